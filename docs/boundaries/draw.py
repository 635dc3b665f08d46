"""Draws each kind of boundary from its bundled plant. Run it when a plant or the diagram has changed."""

from collections.abc import Iterator
from pathlib import Path

from klarsignal.engineering.design.brief import KINDS
from klarsignal.scenario.compile.load import load_plant
from klarsignal.views.diagram import draw, lay_out

WIDTH = 1250


def drawings() -> Iterator[tuple[Path, str]]:
    for kind in (*KINDS, "m-atc", "h-station-1-direct", "h-station-2-direct"):
        plant = load_plant(kind).plant
        yield Path(__file__).with_name(f"{kind}.svg"), draw(plant, lay_out(plant, WIDTH))


if __name__ == "__main__":
    for path, svg in drawings():
        path.write_text(svg, encoding="utf-8", newline="\n")
