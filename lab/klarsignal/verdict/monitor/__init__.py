"""The judge. It checks what the services claim and promise against the world's truth, and shares no logic with them."""

from klarsignal.verdict.monitor.hazards import Hazard, Rule
from klarsignal.verdict.monitor.monitor import Monitor
from klarsignal.verdict.monitor.truth import TrainFacts

__all__ = ["Hazard", "Monitor", "Rule", "TrainFacts"]
