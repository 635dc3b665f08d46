"""How long a route stays locked after a manual release (0632 9.3)."""


def manual_release_delay_s(distance_m: float, mean_speed_kmh: float = 70) -> float:
    """For a train route (0632 9.3.1)."""
    return max(60.0, 20 + distance_m * 3.6 / mean_speed_kmh)


def boundary_release_delay_s(distance_m: float, mean_speed_kmh: float = 70, emergency_braking_s: float = 60) -> float:
    """For a train route that is locked in level 2 and signalled in system H or M (0632 9.3.1)."""
    return max(180.0, 30 + distance_m * 3.6 / mean_speed_kmh + emergency_braking_s)
