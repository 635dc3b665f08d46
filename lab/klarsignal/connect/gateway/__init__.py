"""Lets somebody else's on-board unit take our unit's place. docs/outside-obu.md describes both interfaces."""
