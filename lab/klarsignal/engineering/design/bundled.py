"""The bundled boundary examples come from the designer.

`python -m klarsignal.engineering.design.bundled` writes them anew.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Final

from klarsignal.engineering.design.brief import KINDS, Brief, Kind
from klarsignal.engineering.design.designer import design
from klarsignal.engineering.design.scenario_text import DesignedPlaces, scenario_texts
from klarsignal.inputs import examples
from klarsignal.messages.units import KMH

_SPEEDS_KMH: Final[dict[Kind, int]] = {"m": 100, "s-main": 40, "s-simple": 40, "h-line-2b": 200}
_VARIANTS: Final[dict[str, Kind]] = {
    "m-atc": "m",
    "h-station-1-direct": "h-station-1",
    "h-station-2-direct": "h-station-2",
}
_FIRST_EXAMPLE: Final = DesignedPlaces("h-line-2a", "h-line-2a", "line@600 up", "east@4450 down", "H", "L3")
"""Its plant and its first two scenarios are written by hand, to be read."""


def bundled_files() -> Iterator[tuple[Path, str]]:
    root = Path(examples.__file__).parent
    for name, kind in (*((kind, kind) for kind in KINDS), *_VARIANTS.items()):
        if kind == _FIRST_EXAMPLE.kind:
            texts = {
                suffix: text for suffix, text in scenario_texts(_FIRST_EXAMPLE).items() if suffix not in ("", "-out")
            }
        else:
            speed_mps = _SPEEDS_KMH.get(kind, 160) * KMH
            made = design(Brief(kind, speed_mps, atc=name.endswith("-atc"), direct_exit=name.endswith("-direct")), name)
            texts = made.scenarios
            yield root / "plants" / f"{name}.yaml", made.plant
        for suffix, text in texts.items():
            yield root / "scenarios" / f"{name}{suffix}.yaml", text


if __name__ == "__main__":
    for path, text in bundled_files():
        path.write_text(text, encoding="utf-8", newline="\n")
