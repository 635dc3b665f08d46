"""The radio between the trains and the RBC: registration, calls, delay, loss and outages."""

from klarsignal.radio.distributions import Duration, Exponential, LogNormal, Measured, Normal, Uniform
from klarsignal.radio.fault_text import describe
from klarsignal.radio.faults import Fault, as_listed
from klarsignal.radio.profiles import PROFILES
from klarsignal.radio.service import Radio, RadioConfig
from klarsignal.radio.settings import Burst, RadioSettings, TrainOverrides, WayOverrides, nominal

__all__ = [
    "PROFILES",
    "Burst",
    "Duration",
    "Exponential",
    "Fault",
    "LogNormal",
    "Measured",
    "Normal",
    "Radio",
    "RadioConfig",
    "RadioSettings",
    "TrainOverrides",
    "Uniform",
    "WayOverrides",
    "as_listed",
    "describe",
    "nominal",
]
