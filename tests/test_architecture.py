"""The map in docs/architecture.md is true: each path on it exists, and each package is on it."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = [ROOT / folder / "klarsignal" for folder in ("protocol", "core", "services", "lab")]
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
A_PATH = re.compile(r"(?<=[` ])[\w/-]+(?:/|\.py|\.md|\.tsv)(?=`)")
A_PACKAGE_ROW = re.compile(r"\| `([\w/]+/)` \|")


def named_paths():
    """In a row of the map, the paths after the first are inside that package."""
    for line in PAGE.splitlines():
        row = A_PACKAGE_ROW.match(line)
        for index, path in enumerate(A_PATH.findall(line)):
            yield row[1] + path if row and index else path


def test_each_path_exists():
    paths = set(named_paths()) - {"service.py"}
    assert {"rbc/entry.py", "runtime/zeromq/", "docs/reference/generate.py"} <= paths
    assert {path for path in paths if not any((base / path).exists() for base in (ROOT, *SOURCES))} == set()


def test_each_package_is_on_the_map():
    packages = {path.parent.name for source in SOURCES for path in source.glob("*/__init__.py")}
    assert packages == {row.partition("/")[0] for row in A_PACKAGE_ROW.findall(PAGE)}
