"""During a run: lets trains appear, recognises milestones, gives the cues, and ends the run."""
