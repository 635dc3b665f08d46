"""Checks a plant against the design rules of TDOK 2013:0629, 0632 and 0625, along every way through it."""

from klarsignal.rules.checker import check
from klarsignal.rules.report import Finding, Report

__all__ = ["Finding", "Report", "check"]
