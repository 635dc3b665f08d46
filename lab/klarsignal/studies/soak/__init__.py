"""Runs a scenario with many seeds, and gives rates with their bounds."""
