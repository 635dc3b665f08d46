"""Gives a plant file's errors in one round.

A plant is read in stages, and an error in one hides those of the next. So the entries that have errors are left out,
and the rest is read again. What may then be wrong only for the lack of them is not told.
"""

import re
from collections.abc import Callable
from typing import Final

from msgspec.structs import replace

from klarsignal.inputs.schema.plant_file import PlantFile
from klarsignal.inputs.yaml import Document, InputError, Problem
from klarsignal.inputs.yaml.tree import Items, Mapping, MappingEntry, Node, Scalar

_NOT_FOUND: Final = "leads to no|next signal|ahead of|coder of|stands at no|no route|follows"
_NO_SECTION: Final = "section|track circuit|line's|no route|area"
_FOR_THE_LACK_OF: Final = {
    "tracks": "set of points|slip|no track",
    "slips": "track|points",
    "sections": _NO_SECTION,
    "lines": _NO_SECTION,
    "controllers": _NO_SECTION,
    "distances": _NO_SECTION,
    "signals": _NOT_FOUND,
    "dwarfs": _NOT_FOUND,
    "balises": _NOT_FOUND,
}
"""By the part of the file that an entry was left out of: what may then be said of others."""
_STANDS_ALONE: Final = re.compile('there is no (track|section) "|is not on track "|, but track "')
"""These depend on nothing but what they name."""
_WHERE_IT_LIES: Final = ("length", "from", "to", "km", "km_runs")
_ROUNDS: Final = 6
LeftOut = set[tuple[str, str]]
"""Each a part of the file, and an entry's name."""


def with_hidden_problems(document: Document, error: InputError, read: Callable[[Document], object]) -> InputError:
    known, latest, gone = list(error.problems), list(error.problems), LeftOut()
    for _ in range(_ROUNDS):
        lesser = _without(document, {each.line for each in latest if each.line}, gone)
        if lesser.root == document.root:
            break
        try:
            read(document := lesser)
            break
        except InputError as later:
            latest, lines = list(later.problems), {each.line for each in known}
            known += [each for each in latest if each.line not in lines and not _may_follow(each, gone)]
    return InputError(sorted(known, key=lambda each: each.line or 0)) if len(known) > len(error.problems) else error


def _may_follow(problem: Problem, gone: LeftOut) -> bool:
    phrases = [_FOR_THE_LACK_OF[part] for part in {part for part, _ in gone} & _FOR_THE_LACK_OF.keys()]
    if phrases and re.search("|".join(phrases), problem.text, re.IGNORECASE) and not _STANDS_ALONE.search(problem.text):
        return True
    return any(name in problem.text and _is_named(name, problem.text) for _, name in gone)


def _is_named(name: str, text: str) -> bool:
    return bool(re.search(rf"(?<![\w@]){re.escape(name)}(?![\w@])", text.partition(" Did you mean")[0]))


def _without(document: Document, lines: set[int], gone: LeftOut) -> Document:
    """Adds to `gone` what it leaves out."""
    root = document.root
    for part in root.entries if isinstance(root, Mapping) else ():
        if part.key in PlantFile.__struct_fields__ and isinstance(part.value, Mapping) and isinstance(root, Mapping):
            kept = []
            for entry in part.value.entries:
                if entry.place.line not in lines and not _is_on(entry.value, lines):
                    kept.append(entry)
                elif part.key == "tracks" and (bare := _bare_track(entry)) != entry:
                    kept.append(bare)
                else:
                    gone.update((part.key, name) for name in (entry.key, *_ends(entry)))
            root = root.with_entry(replace(part, value=replace(part.value, entries=tuple(kept))))
    return replace(document, root=root)


def _ends(entry: MappingEntry) -> list[str]:
    ends = [entry.value.get(key) for key in ("from", "to")] if isinstance(entry.value, Mapping) else []
    return [each.text.strip() for each in ends if isinstance(each, Scalar) and each.text.strip()]


def _bare_track(track: MappingEntry) -> MappingEntry:
    """With a wrong speed or gradient it can still carry what lies on it. A misspelt key may have been any of those."""
    if not isinstance(track.value, Mapping):
        return track
    if any(each.key not in (*_WHERE_IT_LIES, "speed", "gradient", "adjacent") for each in track.value.entries):
        return track
    kept = [each for each in track.value.entries if each.key in _WHERE_IT_LIES]
    speed = MappingEntry("speed", track.place, Scalar(track.place, "40 km/h"))
    return replace(track, value=replace(track.value, entries=(*kept, speed)))


def _is_on(node: Node, lines: set[int]) -> bool:
    if isinstance(node, Mapping) and any(
        line in lines for e in node.entries for line in (e.place.line, e.value.place.line)
    ):
        return True
    return node.place.line in lines or (isinstance(node, Items) and any(e.place.line in lines for e in node.items))
