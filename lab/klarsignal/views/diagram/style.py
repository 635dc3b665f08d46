"""The diagram's style sheet. A page shows state by setting these classes; each changes shape as well as colour.

| `data-kind` | Classes |
| --- | --- |
| `section` | `occupied`, `blocked` |
| `points`, `derailer` | `normal`, `reverse`, `undetected` |
| `signal` | `proceed` for a marker board. Lamps are drawn by `faces` |
| `site` | `safe` |
| any object | `failed`, `restricted`, `selected`, `offered` |

A page adds `given` and `held` paths to the group `.underlays`, `route` paths to `.overlays`, and trains to `.trains`.
The colours are CSS variables on the root.
"""

from typing import Final

_ROOT = (
    "--ink:#1b2430;--paper:#fff;--faint:#5c6878;--blue:#1553a8;--yellow:#ffd23f;--red:#c8202b;--green:#0b8043;"
    "--amber:#b26a00;font:10px Helvetica,Arial,'Liberation Sans',sans-serif"
)
_RULES = {
    "path": "fill:none;stroke:var(--ink);stroke-width:1.3;stroke-linejoin:round",
    "rect,circle": "fill:var(--paper);stroke:var(--ink);stroke-width:1.3",
    "text": "fill:var(--ink);text-anchor:middle",
    ".hit": "fill:transparent;stroke:none",
    ".paper": "stroke:none",
    ".note": "fill:var(--faint)",
    ".section-name text": "fill:var(--faint);font-style:italic",
    ".signal .name,.end text": "font-weight:bold",
    ".legend .caption": "text-anchor:start",
    ".legend .rule": "stroke:var(--faint);stroke-width:.5",
    ".track": "stroke-width:1.3",
    ".section,.leg": "stroke-width:3",
    ".leg": "stroke:none",
    ".limit": "stroke:var(--blue);stroke-width:2;stroke-dasharray:7 2 2 2",
    ".boundary text": "fill:var(--blue);font-weight:bold",
    ".boundary .tab": "fill:#e6effb;stroke:none",
    ".board text,.atc text": "fill:var(--faint)",
    ".heavy": "stroke-width:2.6",
    ".solid,.wedge": "fill:var(--ink);stroke:none",
    ".open": "fill:var(--paper)",
    ".etcs": "fill:var(--yellow)",
    ".plate": "fill:var(--blue)",
    ".arrow": "fill:var(--yellow);stroke:none",
    ".gap": "stroke:var(--paper);stroke-width:4.5",
    ".end .note": "font-weight:normal",
}
_STATE_RULES = {
    ".face .red": "fill:var(--red);stroke:none",
    ".face .green": "fill:var(--green);stroke:none",
    ".face .yellow": "fill:var(--yellow);stroke-width:.8",
    ".face .rays": "stroke-width:.9",
    ".face .pair": "stroke-width:2.8;stroke-linecap:round",
    ".face .letters": "font-size:8px;font-weight:bold",
    ".proceed .plate": "fill:var(--green);stroke:var(--green);rx:7px;stroke-width:3.5",
    ".proceed .arrow": "fill:var(--paper)",
    ".section.blocked": "stroke:var(--amber);stroke-width:7;stroke-dasharray:0 9;stroke-linecap:round",
    ".section.occupied": "stroke:var(--red);stroke-width:9;stroke-dasharray:7 2;stroke-linecap:butt",
    ".route": "stroke:var(--green);stroke-width:5.5",
    ".route.shunting": "stroke:var(--amber);stroke-dasharray:12 2 2 2",
    ".route.setting,.route.releasing": "stroke-dasharray:4 4",
    ".given": "stroke:var(--blue);stroke-width:12;stroke-dasharray:1 6",
    ".held": "stroke:#b9d3f5;stroke-width:13",
    ".eoa": "stroke:var(--blue);stroke-width:3",
    ".train .body": "stroke-width:10.5",
    ".train .tag": "fill:var(--ink);stroke:var(--paper);stroke-width:1",
    ".train text": "fill:var(--paper);font-weight:bold",
    ".underlays,.overlays,.trains": "pointer-events:none",
    ".normal .wedge,.reverse .wedge,.undetected .wedge": "display:none",
    ".normal [data-leg=reverse],.reverse [data-leg=normal],.undetected .leg": (
        "stroke:var(--paper);stroke-width:9.5;stroke-dasharray:0 10.5 99"
    ),
    ".derailer.reverse .solid": "fill:var(--paper);stroke:var(--ink)",
    ".derailer.undetected .solid": "fill:none;stroke:var(--ink);stroke-dasharray:1.5 1.5",
    ".site.safe path": "stroke:var(--green);stroke-width:3.5",
    ".restricted .hit": "fill:#ffe9b8;stroke:var(--amber);stroke-width:1.5",
    ".failed .hit": "stroke:var(--red);stroke-width:1.2;stroke-dasharray:1.5 1.5",
    ".failed text": "fill:var(--red);text-decoration:line-through",
    ".offered .hit": "fill:#e6effb;stroke:var(--blue);stroke-width:1.2;stroke-dasharray:4 2",
    ".selected .hit": "fill:#e6effb;stroke:var(--blue);stroke-width:2;stroke-dasharray:none",
}

ROOT_CLASS: Final = "klarsignal-diagram"


def _sheet(rules: dict[str, str]) -> str:
    return "".join(
        ",".join(f".{ROOT_CLASS} {selector}" for selector in selectors.split(",")) + f"{{{rule}}}"
        for selectors, rule in rules.items()
    )


STYLE: Final = f".{ROOT_CLASS}{{{_ROOT}}}{_sheet(_RULES)}"
STATE_STYLE: Final = _sheet(_STATE_RULES)
"""For a page that shows state. It must come after the diagram."""
