"""The dispatcher: automatic route setting, and the way in for commands."""

from klarsignal.dispatcher.config import DispatcherConfig, Step, TrainPath
from klarsignal.dispatcher.service import Dispatcher

__all__ = ["Dispatcher", "DispatcherConfig", "Step", "TrainPath"]
