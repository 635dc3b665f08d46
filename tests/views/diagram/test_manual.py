import runpy
from pathlib import Path

DOCS = Path(__file__).parents[3] / "docs"


def test_the_manual_has_a_true_drawing_of_each_kind() -> None:
    drawings = dict(runpy.run_path(str(DOCS / "boundaries/draw.py"))["drawings"]())
    assert set(drawings) == set(DOCS.glob("boundaries/*.svg"))
    for path, svg in drawings.items():
        assert path.read_text(encoding="utf-8") == svg, "run python docs/boundaries/draw.py"
        assert f"(boundaries/{path.name})" in (DOCS / "boundaries.md").read_text(encoding="utf-8")
