"""Runs a scenario with many seeds: rates and their bounds, shrinking, and the design times that a radio needs."""
