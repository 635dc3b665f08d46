"""Lineside signalling: aspects, what each means to ATC, and the advance distance."""
