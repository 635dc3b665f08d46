"""The bundled plants and scenarios."""

from pathlib import Path

_HERE = Path(__file__).parent


def scenarios() -> dict[str, Path]:
    return _named("scenarios")


def plants() -> dict[str, Path]:
    return _named("plants")


def _named(folder: str) -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in (_HERE / folder).glob("*.yaml")))
