"""The diagram's style sheet. A page shows state by setting these classes; each changes shape as well as colour.

| `data-kind` | Classes |
| --- | --- |
| `section` | `occupied`, `locked`, `failed` |
| `points` | `normal`, `reverse`, `undetected` |
| `leg`, with `data-leg` | `locked`, `occupied` |
| `signal` | `stop`, `expect-stop`, `expect-proceed` for lamps; `proceed` for a marker board |
| any object | `failed`, `selected` |

A path added to the group `.overlays` takes `route`, `ma` or `train`. The colours are CSS variables on the root.
"""

from typing import Final

_ROOT = (
    "--ink:#1b2430;--paper:#fff;--faint:#5c6878;--blue:#1553a8;--yellow:#ffd23f;--red:#c8202b;--green:#0b8043;"
    "font:10px Helvetica,Arial,'Liberation Sans',sans-serif"
)
_RULES = {
    "path": "fill:none;stroke:var(--ink);stroke-width:1.3;stroke-linejoin:round",
    "rect,circle": "fill:var(--paper);stroke:var(--ink);stroke-width:1.3",
    "text": "fill:var(--ink);text-anchor:middle",
    ".paper": "stroke:none",
    ".note": "fill:var(--faint)",
    ".section-name text": "fill:var(--faint);font-style:italic",
    ".signal .name,.end text": "font-weight:bold",
    ".legend .caption": "text-anchor:start",
    ".legend .rule": "stroke:var(--faint);stroke-width:.5",
    ".track": "stroke-width:1.3",
    ".section,.leg": "stroke-width:3",
    ".leg": "stroke:none",
    ".heavy": "stroke-width:2.6",
    ".solid,.wedge": "fill:var(--ink);stroke:none",
    ".open": "fill:var(--paper)",
    ".etcs": "fill:var(--yellow)",
    ".plate": "fill:var(--blue)",
    ".arrow": "fill:var(--yellow);stroke:none",
    ".gap": "stroke:var(--paper);stroke-width:4.5",
    ".bar": "display:none;stroke:var(--red);stroke-width:5",
    ".stop .bar": "display:inline",
    ".stop .second,.stop rect+.first,.expect-stop .second": "display:none",
    ".stop .lamp": "fill:var(--red)",
    ".expect-stop .first,.expect-proceed .lamp,.proceed .lamp": "fill:var(--green);stroke:var(--green)",
    ".proceed .plate": "fill:var(--green);stroke:var(--green);stroke-width:4;stroke-linejoin:round",
    ".section.locked,.leg.locked,.route": "stroke:var(--green);stroke-width:6",
    ".section.occupied,.leg.occupied": "stroke:var(--red);stroke-width:9;stroke-dasharray:7 2",
    ".section.failed": "stroke:var(--red);stroke-width:9;stroke-dasharray:2 3",
    ".ma": "stroke:var(--blue);stroke-width:13;stroke-dasharray:1.5 7",
    ".train": "stroke:var(--ink);stroke-width:12;stroke-linecap:round",
    ".normal .wedge,.reverse .wedge,.undetected .wedge": "display:none",
    ".normal [data-leg=reverse],.reverse [data-leg=normal],.undetected .leg": (
        "stroke:var(--paper);stroke-width:10;stroke-dasharray:0 9 99"
    ),
    ".failed text": "fill:var(--red);text-decoration:line-through",
    ".selected text": "fill:var(--blue);text-decoration:underline",
    ".hit": "fill:transparent;stroke:none",
    ".selected .hit": "stroke:var(--blue);stroke-dasharray:3 2",
}

ROOT_CLASS: Final = "klarsignal-diagram"
STYLE: Final = f".{ROOT_CLASS}{{{_ROOT}}}" + "".join(
    ",".join(f".{ROOT_CLASS} {selector}" for selector in selectors.split(",")) + f"{{{rule}}}"
    for selectors, rule in _RULES.items()
)
