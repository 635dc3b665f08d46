"""Runs a scenario: joins director, scheduler, host, trace and judge."""
