"""Puts the times of each file that a scenario names in the place of its name."""

from os import fspath
from pathlib import Path
from typing import Any, Final, TypeVar, cast

from msgspec import Struct, structs

from klarsignal.inputs.schema.problem_list import ProblemList
from klarsignal.inputs.schema.times_csv import read_times
from klarsignal.inputs.yaml import InputError, KeyPath, read_text
from klarsignal.radio import Measured

ROLE_PREFIX: Final = "measured "

S = TypeVar("S", bound=Struct)


def with_samples(settings: S, at: KeyPath, files: dict[str, str], folder: Path | None, findings: ProblemList) -> S:
    """A text that `files` lacks is read from `folder` and added, so that it travels in the trace."""

    def filled(value: Any, path: KeyPath) -> Any:
        if isinstance(value, Measured) and value.file is not None:
            return Measured(samples_s=times(value, value.file, (*path, "file")))
        if isinstance(value, Struct):
            keys = zip(value.__struct_fields__, value.__struct_encode_fields__, strict=True)
            return structs.replace(value, **{name: filled(getattr(value, name), (*path, key)) for name, key in keys})
        if isinstance(value, dict):
            return {key: filled(item, (*path, key)) for key, item in value.items()}
        if isinstance(value, tuple):
            return tuple(filled(item, (*path, index)) for index, item in enumerate(value))
        return value

    def times(measured: Measured, name: str, path: KeyPath) -> tuple[float, ...]:
        role = ROLE_PREFIX + name
        if role not in files:
            if folder is None:
                raise InputError(findings.document.problem(path, f"{name} is not among the run's inputs."))
            try:
                files[role] = read_text(folder / name)
            except InputError as error:
                raise InputError(findings.document.problem(path, str(error))) from None
        return read_times(files[role], fspath(folder / name) if folder else name, measured.column, measured.unit)

    return cast("S", filled(settings, at))
