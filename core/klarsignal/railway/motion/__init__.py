"""Motion without a tick: when a segment reaches a place, a speed or a braking curve."""
