"""Checks a plant against the design rules of TDOK 2013:0629, 0632 and 0625, along every way through it."""

from klarsignal.engineering.check.checker import check
from klarsignal.engineering.check.findings import Finding, Report

__all__ = ["Finding", "Report", "check"]
