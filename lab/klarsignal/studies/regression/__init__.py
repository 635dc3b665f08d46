"""Runs a folder of scenarios, and compares it with a baseline."""
