"""A layout as one self-contained SVG."""

import re
from collections.abc import Iterator
from html import escape
from math import dist

from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.railway.plant.model import Plant
from klarsignal.views.diagram.arrange import lay_out
from klarsignal.views.diagram.layout import Box, DiagramLayout, Mark, Point, pixels
from klarsignal.views.diagram.legend import LEAST_WIDTH, legend
from klarsignal.views.diagram.spacing import BLADE
from klarsignal.views.diagram.style import ROOT_CLASS, STYLE
from klarsignal.views.diagram.symbols import LINE_PX, SYMBOLS

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def draw(plant: Plant, layout: DiagramLayout | None = None, *, key: bool = True) -> str:
    """The diagram, fit for a file or for a page's body. Without `key`, the page makes its own legend."""
    layout = layout or lay_out(plant)
    width = max(layout.width, LEAST_WIDTH)
    below, height = legend(plant, layout, width) if key else ("", layout.height)
    size = f'width="{pixels(width)}" height="{pixels(height)}"'
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" class="{ROOT_CLASS}" {size}'
            f' viewBox="0 0 {pixels(width)} {pixels(height)}">',
            f"<title>{_text(plant.name)}</title>",
            f"<style>{STYLE}</style>",
            f'<rect class="paper" {size}/>',
            '<g class="underlays"></g>',
            *_rails(plant, layout),
            '<g class="overlays"></g>',
            *(_points(plant, layout, mark) for mark in layout.marks if mark.kind == "points"),
            *(_mark(mark) for mark in layout.marks if mark.kind != "points"),
            '<g class="trains"></g>',
            below,
            "</svg>\n",
        ]
    )


def _rails(plant: Plant, layout: DiagramLayout) -> Iterator[str]:
    for track in plant.tracks.values():
        yield f'<path {_names("track", track.id)} d="{layout.path(Stretch(track.id, 0.0, track.length_m))}"/>'
    for section in plant.sections.values():
        title = f"<title>{_text(section.id)}</title>"
        yield f'<path {_names("section", section.id)} d="{layout.path(*section.stretches)}">{title}</path>'


def _points(plant: Plant, layout: DiagramLayout, mark: Mark) -> str:
    here = _xy((mark.x, mark.y))
    legs = {lie: plant.points[mark.id].leg(lie) for lie in Lie}
    wedge = "L".join(_xy(_along(layout, leg, 0.75 * BLADE)) for leg in legs.values())
    parts = [f'<path class="wedge" d="M{here}L{wedge}Z"/>']
    for lie, leg in legs.items():
        parts.append(f'<path {_names("leg", mark.id)} data-leg="{lie}" d="M{here}L{_xy(_along(layout, leg, BLADE))}"/>')
    return f"<g {_names('points', mark.id)}>{''.join(parts)}{_hit(mark)}{_label(mark)}</g>"


def _along(layout: DiagramLayout, leg: Place, length: float) -> Point:
    runs = layout.tracks[leg.track]
    start, onward = runs[0][:2] if leg.up else (runs[-1][-1], runs[-1][-2])
    share = length / dist(start[1:], onward[1:])
    return start.x + share * (onward.x - start.x), start.y + share * (onward.y - start.y)


def _mark(mark: Mark) -> str:
    angle = mark.angle + (180 if mark.facing < 0 else 0)
    transform = f"translate({_xy((mark.x, mark.y))})" + (f" rotate({angle:g})" if angle else "")
    shape = SYMBOLS[mark.symbol].shape
    if not mark.lines:
        return f'<g class="{mark.kind}" transform="{transform}">{shape}</g>'
    shape = shape and f'<g transform="{transform}">{shape}</g>'
    behind = _rect("tab", mark.label_box) if mark.kind == "boundary" else _hit(mark)
    return f"<g {_names(mark.kind, mark.id)}>{behind}{shape}{_label(mark)}</g>"


def _hit(mark: Mark) -> str:
    """Lets a click land anywhere on the symbol or its label."""
    return _rect("hit", mark.box)


def _rect(classes: str, box: Box) -> str:
    left, top, right, bottom = box
    size = f'width="{pixels(right - left)}" height="{pixels(bottom - top)}"'
    return f'<rect class="{classes}" x="{pixels(left)}" y="{pixels(top)}" {size}/>'


def _label(mark: Mark) -> str:
    box = mark.label_box
    x = pixels((box.left + box.right) / 2)
    return "".join(
        f'<text class="{"note" if row else "name"}" x="{x}" y="{pixels(box.top + 9 + row * LINE_PX)}">'
        f"{_text(line)}</text>"
        for row, line in enumerate(mark.lines)
    )


def _names(kind: str, name: str) -> str:
    return f'class="{kind}" data-kind="{kind}" data-id="{_text(name)}"'


def _xy(point: Point) -> str:
    return " ".join(map(pixels, point))


def _text(text: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", text))
