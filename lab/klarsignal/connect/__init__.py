"""Joins a run to programs outside it: an on-board unit through the gateway, and an MQTT broker."""
