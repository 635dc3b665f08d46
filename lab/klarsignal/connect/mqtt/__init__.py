"""Carries a run's state out to an MQTT broker, and dispatcher commands in. It is never in the safety path."""
