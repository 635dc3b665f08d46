"""Numbers and quantities as people type them, to SI floats and back."""

import math
import re
from decimal import Decimal
from typing import Final, NamedTuple

from klarsignal.inputs.yaml.problems import either, quoted
from klarsignal.messages.units import KMH


class WrongKindError(ValueError):
    """The text is not an attempt at this kind of value, so another member of a union may take it."""


class Unit(NamedTuple):
    """A power of ten moves the decimal point rather than multiplying, so that 1.1 km is exactly 1100 m."""

    power: int = 0
    factor: float = 1.0


class Dimension(NamedTuple):
    noun: str
    example: str
    units: dict[str, Unit]
    """The first is the one shown."""
    bare: Unit = Unit()

    @property
    def shown(self) -> str:
        return next(iter(self.units))


KINDS: Final = {
    "length": Dimension("a length", "1200 m", {"m": Unit(), "km": Unit(3), "cm": Unit(-2), "mm": Unit(-3)}),
    "time": Dimension("a time", "15 s", {"s": Unit(), "ms": Unit(-3), "min": Unit(0, 60), "h": Unit(0, 3600)}),
    "speed": Dimension("a speed", "160 km/h", {"km/h": Unit(0, KMH), "m/s": Unit()}, bare=Unit(0, KMH)),
    "acceleration": Dimension("an acceleration", "0.5 m/s2", {"m/s2": Unit()}),
    "gradient": Dimension("a gradient", "10 ‰", {"‰": Unit(-3), "permille": Unit(-3), "%": Unit(-2)}, bare=Unit(-3)),
    "share": Dimension("a share", "10 %", {"%": Unit(-2)}),
}
_SPELLINGS = {
    "m/s²": "m/s2",
    "m/s^2": "m/s2",
    "kmh": "km/h",
    "kph": "km/h",
    "km/tim": "km/h",
    "sec": "s",
    "sek": "s",
    "promille": "permille",
}

_LONGEST_NUMBER = 100
_TYPOGRAPHY = str.maketrans(dict.fromkeys("\t\u00a0\u2007\u2009\u202f", " ") | dict.fromkeys("\u2212\u2013", "-"))
_NUMBER = re.compile(r"([+-]?) ?([.,]?[0-9](?:[0-9., ]*[0-9])?\.?)(?:[eE]([+-]?[0-9]{1,4}))? *(.*)", re.DOTALL)
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_UNGROUPED = re.compile(r"[0-9]*[.,]?[0-9]*")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([ .,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")


def parse_quantity(text: str, kind: str) -> float:
    """The SI value of a text such as `160 km/h`. A ValueError says what to write instead."""
    quantity = KINDS[kind]
    advice = f'Write it like "{quantity.example}", in {either(quantity.units)}.'
    typed = _split(text)
    if typed is None:
        raise WrongKindError(f"{quoted(text)} is not {quantity.noun}. {advice}")
    name = typed.unit.replace(" ", "").lower()
    unit = quantity.units.get(_SPELLINGS.get(name, name)) if name else quantity.bare
    if unit is None:
        raise WrongKindError(f"{quoted(text)} is not {quantity.noun}. {advice}")
    return _value(typed, unit)


def parse_number(text: str) -> float:
    """A finite number without a unit, with a decimal point or comma."""
    typed = _split(text)
    if typed is None or typed.unit:
        raise WrongKindError(f"{quoted(text)} is not a number. Write it like 2.5, without a unit.")
    return _value(typed, Unit())


def parse_integer(text: str) -> int:
    """A whole number in base ten, whatever zeros lead it."""
    typed = _split(text)
    if typed is not None and not typed.unit:
        _value(typed, Unit())
        number = Decimal(f"{typed.sign}{_plain_digits(typed)}e{typed.exponent}")
        if number == number.to_integral_value():
            return int(number)
    raise WrongKindError(f"{quoted(text)} is not a whole number.")


def show_quantity(value: float, kind: str) -> str:
    """An SI value in the user's unit, such as `160 km/h`, to twelve digits."""
    quantity = KINDS[kind]
    unit = quantity.units[quantity.shown]
    return f"{_shifted(f'{value / unit.factor:.12g}', -unit.power)} {quantity.shown}"


def exact_quantity(value: float, kind: str) -> str:
    """A text that `parse_quantity` reads as exactly this value."""
    shown = show_quantity(value, kind)
    if not math.isfinite(value) or parse_quantity(shown, kind) == value:
        return shown
    name, unit = next((name, unit) for name, unit in KINDS[kind].units.items() if unit.factor == 1)
    return f"{_shifted(repr(value), -unit.power)} {name}"


def bare_number(value: float, kind: str) -> float:
    """The number that means this SI value when it is typed without a unit."""
    unit = KINDS[kind].bare
    return float(_shifted(f"{value / unit.factor:.12g}", -unit.power))


class _Typed(NamedTuple):
    text: str
    sign: str
    digits: str
    exponent: int
    unit: str


def _split(text: str) -> _Typed | None:
    match = _NUMBER.fullmatch(text.translate(_TYPOGRAPHY).strip()) if len(text) <= _LONGEST_NUMBER else None
    return _Typed(text, match[1], match[2], int(match[3] or 0), match[4]) if match else None


def _value(typed: _Typed, unit: Unit) -> float:
    value = float(f"{typed.sign}{_plain_digits(typed)}e{typed.exponent + unit.power}") * unit.factor
    if not math.isfinite(value):
        raise ValueError(f"{quoted(typed.text)} is too large.")
    return value + 0.0  # -0 becomes 0, so that equal inputs encode to equal bytes


def _plain_digits(typed: _Typed) -> str:
    digits = typed.digits
    if _AMBIGUOUS.fullmatch(digits):
        readings = (digits.replace(",", ""), digits.replace(",", ".").rstrip("0").rstrip("."))
        large, small = (quoted(f"{typed.sign}{reading} {typed.unit}".strip()) for reading in readings)
        raise ValueError(f"{quoted(typed.text)} can be read in two ways. Write {large} or {small}.")
    if _UNGROUPED.fullmatch(digits):
        return digits.replace(",", ".")
    if grouped := _GROUPED.fullmatch(digits):
        return digits.replace(grouped[1], "").replace(",", ".")
    raise WrongKindError(f"{quoted(typed.text)} is not one number. Write its digits like 1200.5 or 1 200,5.")


def _shifted(number: str, power: int) -> str:
    decimal = Decimal(number).scaleb(power).normalize()
    return format(decimal, "f" if -10 < decimal.adjusted() < 16 else "e")
