"""The dispatcher: automatic route setting, and the way in for commands."""

from klarsignal.dispatcher.service import Dispatcher, DispatcherConfig

__all__ = ["Dispatcher", "DispatcherConfig"]
