"""The import contracts must name every package, or one that is left out would go unchecked."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = sorted(path.parent for path in ROOT.glob("*/klarsignal/*/__init__.py"))


def test_import_linter_knows_every_package():
    linter = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"]
    names = {f"klarsignal.{package.name}" for package in PACKAGES}
    layers = next(contract["layers"] for contract in linter["contracts"] if contract["type"] == "layers")
    assert set(linter["root_packages"]) == names
    assert {name.strip() for layer in layers for name in layer.split("|")} == names


def test_every_package_is_typed():
    assert [package.name for package in PACKAGES if not (package / "py.typed").exists()] == []
