"""Turns a scenario into a deployment, and directs the run."""
