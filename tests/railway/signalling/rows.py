"""A row of signals on one track, each with a section of its own."""

from itertools import accumulate, pairwise

from interlocking.box import Box

FORMS = {
    "light": "kind: main",
    "plain": "kind: main, expect: nothing",
    "dwarf": "kind: main, dwarf: true",
    "two": "kind: main, two_light: true",
    "two dwarf": "kind: main, two_light: true, dwarf: true",
    "lamp": "kind: stop lamp",
}
FIRST_M = 1000


def row(*items, speed=100, end="open", more=""):
    """Forms and the distances after them, in turn. The signals are A, B, C and so on, and the track ends at Z."""
    forms, at_m = items[::2], list(accumulate(items[1::2], initial=FIRST_M))
    sections = ", ".join(f"T{n}: t@{low}..{high}" for n, (low, high) in enumerate(pairwise([0, *at_m])))
    signals = ", ".join(f"{chr(65 + n)}: {{at: t@{at_m[n]} up, {FORMS[form]}}}" for n, form in enumerate(forms))
    track = f"t: {{length: {at_m[-1]}, speed: {speed} km/h, from: open W, to: {end} Z}}"
    return f"tracks: {{{track}}}\nsections: {{{sections}}}\nsignals: {{{signals}}}\n{more}\n"


def box(*items, locked=(), changes=(), **options):
    return Box(row(*items, **options), *changes).lock(*locked)
