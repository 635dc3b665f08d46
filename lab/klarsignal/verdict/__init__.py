"""What a run came to: the monitor finds hazards, and the results say what each train went through."""
