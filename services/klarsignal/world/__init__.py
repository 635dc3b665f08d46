"""The truth: trains and their drivers, point blades, lamps, and what lies between the rails."""

from klarsignal.world.config import DriverSettings, Movement, TrainSetup, WorldConfig
from klarsignal.world.service import World

__all__ = ["DriverSettings", "Movement", "TrainSetup", "World", "WorldConfig"]
