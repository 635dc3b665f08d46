"""Lays out a boundary of TDOK 2013:0629 for a given speed, with a small station inside it."""

from klarsignal.engineering.design.brief import KINDS, Brief, CannotFit, Kind
from klarsignal.engineering.design.designer import Design, design

__all__ = ["KINDS", "Brief", "CannotFit", "Design", "Kind", "design"]
