"""The bundled examples come from the designer."""

from klarsignal.engineering.design.bundled import bundled_files


def test_the_bundled_examples_are_what_the_designer_writes():
    """Write them anew with `python -m klarsignal.engineering.design.bundled`."""
    assert [path.name for path, text in bundled_files() if path.read_text(encoding="utf-8") != text] == []
