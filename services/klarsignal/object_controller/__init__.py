"""An object controller: one cabinet's points, signals, track circuits and ATC coders."""

from klarsignal.object_controller.service import ObjectController, ObjectsConfig

__all__ = ["ObjectController", "ObjectsConfig"]
