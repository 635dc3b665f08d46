"""Templates, styles and scripts, put together as one file."""

import base64
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any, Final

import jinja2
import msgspec
from markupsafe import Markup

from klarsignal.railway.plant.model import Plant
from klarsignal.run.quoting import command_line
from klarsignal.views.diagram import DiagramLayout, draw
from klarsignal.views.diagram.legend import LEAST_WIDTH, NOTE, state_entries, symbol_entries
from klarsignal.views.diagram.style import STATE_STYLE
from klarsignal.views.report.parameters import merged

HERE: Final = Path(__file__).parent
REPORT_STYLE: Final = HERE / "assets/report.css"
SCENE_SCRIPTS: Final = [HERE / "assets" / name for name in ("dom.js", "scene.js", "messages.js")]
_SMALL_BYTES: Final = 1 << 19
"""A larger page is put together on disk, since a buffer that grows takes twice its size."""
_DATA: Final = Markup("<data>")
"""Stands in for the data, which is large and is not to be copied as text. No user's text is left with a `<`."""


@cache
def _templates(folder: Path) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, HERE / "templates"]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["shell"], environment.filters["merged"] = command_line, merged
    return environment


def render(
    template: Path,
    values: dict[str, Any],
    *,
    data: dict[str, Any] | None = None,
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
    pieces = page.generate(
        values,
        policy=policy + "; connect-src 'self'" * connects,
        style=Markup(texts[".css"]),
        script=Markup(texts[".js"]),
        data=_DATA,
    )
    with SpooledTemporaryFile(_SMALL_BYTES) as written:
        for piece in pieces:
            if piece == _DATA:
                for each in _as_json(data or {}):
                    written.write(each.replace(b"<", b"\\u003c"))
            else:
                written.write(piece.encode(errors="replace"))
        written.seek(0)
        return written.read()


def render_part(name: str, values: dict[str, Any]) -> Markup:
    return Markup(_templates(HERE / "templates").get_template(f"boundary/{name}.html").render(values, is_alone=False))


def _as_json(data: dict[str, Any]) -> Iterator[bytes]:
    """A value that is an iterator becomes a list, of which only one item exists at a time."""
    encode = msgspec.json.Encoder(enc_hook=str).encode
    yield b"{"
    for index, (key, value) in enumerate(data.items()):
        yield b"," * bool(index) + encode(key) + b":"
        if isinstance(value, Iterator):
            yield b"["
            yield from (b"," * bool(number) + encode(item) for number, item in enumerate(value))
            yield b"]"
        else:
            yield encode(value)
    yield b"}"


def diagram_values(plant: Plant, layout: DiagramLayout, is_still: bool = False) -> dict[str, Any]:
    """For the `diagram` and `key` macros. A still drawing shows no states, and so its key has none."""
    entries = (*(() if is_still else state_entries(plant, layout)), *symbol_entries(plant, layout))
    return {
        "svg": Markup(f"{draw(plant, layout, key=False)}<style>{STATE_STYLE}</style>"),
        "width": max(layout.width, LEAST_WIDTH),
        "height": layout.height,
        "key": [(Markup(sample), caption) for sample, caption in entries],
        "note": NOTE if is_still else f"Rays mean that a lamp flashes. {NOTE}",
    }
