"""A soak's checkpoint, and whether a plan may go on from it."""

import hashlib
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Final, Self

import msgspec
from msgspec import Struct

from klarsignal.inputs.yaml import InputError, Problem
from klarsignal.run.result_kinds import CHECKPOINT, FAILURES, RUNS, SOAK
from klarsignal.runtime.model_id import FIRST_MODEL, is_this_bench
from klarsignal.studies.plan import StudyPlan
from klarsignal.studies.soak.tally import Tally

_CHUNK_BYTES: Final = 1 << 20


class SoakIdentity(Struct, frozen=True):
    """All that decides what each seed gives, apart from the model."""

    name: str
    inputs: dict[str, str]
    """The SHA-256 of each text, by its role."""
    points: tuple[tuple[str, ...], ...]
    mode: str
    replace: dict[str, str]
    first_seed: int
    unit_command: str | None = None
    speed: float | None = None

    @classmethod
    def of(cls, plan: StudyPlan) -> Self:
        job = plan.job
        inputs = {role: hashlib.sha256(text.encode()).hexdigest() for role, text in job.files.items()}
        command, speed = (job.unit.command, job.unit.speed) if job.unit else (None, None)
        return cls(job.name, inputs, job.points, job.mode, job.replace, plan.first_seed, command, speed)

    def changes(self, now: Self) -> Iterator[str]:
        if self.name != now.name:
            yield f"the scenario was {self.name}, and is {now.name}"
        for role in self.inputs | now.inputs:
            if self.inputs.get(role) != now.inputs.get(role):
                yield f"the text of the {role} file has changed"
        for option, was, value in (
            ("--set and --sweep gave", _points(self), _points(now)),
            ("--mode gave", self.mode, now.mode),
            ("--replace gave", _replaced(self), _replaced(now)),
            ("--unit-command gave", self.unit_command or "nothing", now.unit_command or "nothing"),
            ("--speed gave", self.speed or "nothing", now.speed or "nothing"),
            ("the first seed was", self.first_seed, now.first_seed),
        ):
            if was != value:
                yield f"{option} {was}, and now {value}"


class Checkpoint(Struct, frozen=True):
    model: str
    identity: SoakIdentity
    sizes: dict[str, int]
    crcs: dict[str, int]
    """How many bytes of each file of rows the tally has counted, and their CRC-32."""
    tally: Tally
    finished: bool


class _Count(Struct):
    trials: int


class _AnyCheckpoint(Struct):
    """The part that the checkpoint of every model has."""

    tally: _Count
    finished: bool
    model: str = FIRST_MODEL


def read_checkpoint(folder: Path, plan: StudyPlan, resume: bool) -> Checkpoint | None:
    """The one to go on from, or `None` to start anew. It writes nothing."""
    path = folder / CHECKPOINT
    if not path.is_file():
        if resume and _has_rows(folder / RUNS):
            raise _refusal(folder, f"there is no {CHECKPOINT} to resume from. Leave out --resume to start again.")
        return None
    try:
        data = path.read_bytes()
        found = msgspec.msgpack.decode(data, type=_AnyCheckpoint)
        if not resume:
            if (runs := found.tally.trials) and not found.finished:
                remedy = "Add --resume, or use" if is_this_bench(found.model) else "It is of another model, so use"
                raise _refusal(folder, f"it holds an unfinished soak of {runs} runs. {remedy} another folder.")
            return None
        if not is_this_bench(found.model):
            raise _of_another_model(folder, found.model, plan, "Klarsignal's source has changed")
        earlier = msgspec.msgpack.decode(data, type=Checkpoint)
    except (msgspec.DecodeError, UnicodeError, OSError):
        if not resume:
            return None
        raise _refusal(folder, f"{CHECKPOINT} cannot be read. Leave out --resume to start again.") from None
    if changes := "; ".join(earlier.identity.changes(SoakIdentity.of(plan))):
        remedy = "Resume it as it began, or use another folder."
        raise _refusal(folder, f"it holds a soak with other inputs or options: {changes}. {remedy}")
    if earlier.model != plan.job.model:
        raise _of_another_model(folder, earlier.model, plan, "The module of a replaced service has changed")
    for name in (RUNS, FAILURES):
        crc = _crc(folder / name, earlier.sizes[name])
        # Only a soak that was cut short can have left rows of its own beyond the checkpoint.
        if crc != earlier.crcs[name] or (earlier.finished and (folder / name).stat().st_size > earlier.sizes[name]):
            fate = "has lost rows" if crc is None else "has been edited"
            raise _refusal(folder, f"{name} {fate} since the soak stopped. Put it back, or use another folder.")
    return earlier


def _has_rows(path: Path) -> bool:
    if not (path.is_file() and SOAK.wrote(path, RUNS)):
        return False
    with path.open("rb") as file:
        return bool(file.readline() and file.readline())


def _crc(path: Path, size: int) -> int | None:
    """Of the first `size` bytes, if it has so many."""
    if not path.is_file():
        return None
    crc = 0
    with path.open("rb") as file:
        while size and (chunk := file.read(min(size, _CHUNK_BYTES))):
            crc, size = zlib.crc32(chunk, crc), size - len(chunk)
    return None if size else crc


def _of_another_model(folder: Path, model: str, plan: StudyPlan, cause: str) -> InputError:
    return _refusal(
        folder,
        f"it holds a soak of model {model}, and this is model {plan.job.model}. {cause}, so more runs would mix two "
        "models. The folder is left as it is. Resume it with the source that began it, or use another folder.",
    )


def _refusal(folder: Path, text: str) -> InputError:
    return InputError(Problem(os.fspath(folder), None, text))


def _points(identity: SoakIdentity) -> str:
    return " | ".join(" ".join(point) for point in identity.points) or "nothing"


def _replaced(identity: SoakIdentity) -> str:
    return " ".join(f"{kind}={target}" for kind, target in sorted(identity.replace.items())) or "nothing"
