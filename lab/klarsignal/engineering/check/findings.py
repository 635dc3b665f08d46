"""What a check finds, as `check --json` prints it."""

from typing import Literal

from msgspec import Struct

from klarsignal.inputs.yaml import ListedValue

Severity = Literal["error", "warning", "note"]
Status = Literal["failed", "not checked", "warned", "dispensed", "passed", "not applicable"]
"""Of a requirement: the first that holds for any object."""


class Finding(Struct, frozen=True):
    requirement: str
    severity: Severity
    object: str
    file: str
    line: int | None
    text: str
    remedy: str = ""
    actual: float | None = None
    required: float | None = None
    unit: str | None = None
    assumed: tuple[str, ...] = ()
    """The figures that it rests on, and that neither the standard nor the plant fixes."""
    dispensation: str | None = None


class Unchecked(Struct, frozen=True):
    requirement: str
    objects: list[str]
    lacks: str


class Report(Struct, frozen=True):
    format: int
    plant: str
    verdict: Literal["pass", "fail"]
    findings: list[Finding]
    """Errors, then warnings."""
    notes: list[Finding]
    dispensed: list[Finding]
    not_checked: list[Unchecked]
    requirements: dict[str, Status]
    version: str
    plant_sha256: str
    overrides: list[str]
    parameters: list[ListedValue]
