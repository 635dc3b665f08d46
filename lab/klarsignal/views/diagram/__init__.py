"""One schematic track diagram, laid out from a plant's topology.

`lay_out` goes through `pieces` (left and right), `strands` (what is straight, and what stands along it), `lanes`
(above and below), `spacing` (how far apart) and `rows` (where to wrap). `draw` turns the result into SVG, and `style`
lists the classes with which a page shows state.
"""

from klarsignal.views.diagram.arrange import lay_out, lay_out_to_fit
from klarsignal.views.diagram.layout import DiagramLayout, Mark
from klarsignal.views.diagram.svg import draw

__all__ = ["DiagramLayout", "Mark", "draw", "lay_out", "lay_out_to_fit"]
