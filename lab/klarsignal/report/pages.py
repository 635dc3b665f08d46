"""Templates, styles and scripts, put together as one file."""

import base64
import hashlib
import shlex
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, Final

import jinja2
import msgspec
from markupsafe import Markup

from klarsignal.diagram import Layout, draw
from klarsignal.diagram.legend import LEAST_WIDTH, NOTE, state_entries, symbol_entries
from klarsignal.diagram.style import STATE_STYLE
from klarsignal.plant.model import Plant

HERE: Final = Path(__file__).parent
REPORT_STYLE: Final = HERE / "assets/report.css"
SCENE_SCRIPTS: Final = [HERE / "assets" / name for name in ("dom.js", "scene.js", "messages.js")]


@cache
def _templates(folder: Path) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, HERE / "templates"]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["shell"] = shlex.join
    return environment


def render(
    template: Path,
    values: dict[str, Any],
    *,
    data: object = None,
    assets: Iterable[Path] = (),
    connects: bool = False,
) -> bytes:
    """`data` is for the scripts among `assets`. The page's policy lets no other script run, and loads nothing."""
    texts: dict[str, str] = {".css": "", ".js": ""}
    for path in (HERE / "assets/page.css", *assets):
        texts[path.suffix] += path.read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(texts[".js"].encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    page = _templates(template.parent).get_template(template.name)
    return page.render(
        values,
        policy=policy + "; connect-src 'self'" * connects,
        style=Markup(texts[".css"]),
        script=Markup(texts[".js"]),
        data=Markup(msgspec.json.encode(data).decode().replace("<", "\\u003c")),
    ).encode(errors="replace")


def diagram_values(plant: Plant, layout: Layout) -> dict[str, Any]:
    """For the `diagram` and `key` macros."""
    entries = (*state_entries(plant, layout), *symbol_entries(plant, layout))
    return {
        "svg": Markup(f"{draw(plant, layout, key=False)}<style>{STATE_STYLE}</style>"),
        "width": max(layout.width, LEAST_WIDTH),
        "height": layout.height,
        "key": [(Markup(sample), caption) for sample, caption in entries],
        "note": NOTE,
    }
