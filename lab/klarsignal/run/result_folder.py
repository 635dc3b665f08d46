"""The one way that results are written. docs/stored-files.md has the rules.

A command replaces only its own earlier result of the same kind, and never a soak. All else that is in its way is
moved aside inside the folder, and a single file that is not ours is refused.
"""

import errno
import itertools
import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from klarsignal.inputs.yaml import InputError, Problem
from klarsignal.run.folder_lock import held
from klarsignal.run.output import writable, write_file
from klarsignal.run.result_kinds import EARLIER, RESULT, RUN, ResultKind, belongings, kind_in

SET_ASIDE: Final = "set-aside-"
"""Begins the name of each folder that files are moved into. A number follows."""


@contextmanager
def results_in(folder: Path | None, kind: ResultKind) -> Iterator[None]:
    """Holds the folder, if there is one, and clears the way for the files of `kind`.

    An earlier result has other names until this one is whole, so that a stale verdict is never taken for a new one.
    """
    with held(folder):
        if folder:
            clear_way(folder, kind)
            with writable(folder):
                for name in kind.files if (folder / RESULT).is_file() else ():
                    if (folder / name).is_file():
                        (folder / name).replace(folder / f"{name}{EARLIER}")
        yield
        if folder:
            with writable(folder):
                for name in kind.files:
                    (folder / f"{name}{EARLIER}").unlink(missing_ok=True)


def clear_way(folder: Path, kind: ResultKind, goes_on: bool = False) -> None:
    """In a folder that is held. With `goes_on`, the result that is there is being extended, and stays."""
    with writable(folder):
        found = kind_in(folder)
        stays = goes_on or (kind.is_renewed and found in (kind, None))
        paths = ((name, folder / f"{name}{ending}") for name in kind.files for ending in ("", EARLIER))
        taken = [path for name, path in paths if _is_taken(path) and not (stays and _is_own(path, name, kind))]
        if found and not stays:
            _set_aside(folder, {*taken, *belongings(folder, found)}, f"the results of {found.noun}")
        elif taken:
            _set_aside(folder, taken)


def write_texts(folder: Path, texts: Mapping[str, str], inputs: Collection[str] = ()) -> None:
    """For files that cannot be told from a user's own. One that is there and differs is moved aside.

    `inputs` are plants and scenarios among them, which are refused instead: other files may name them.
    """
    contents = {folder / name: text.encode() for name, text in texts.items()}
    with held(folder):
        with writable(folder):
            taken = [path for path, content in contents.items() if _is_taken(path) and not _holds(path, content)]
            if refused := [os.fspath(path) for path in taken if path.name in inputs]:
                text = "is already there. Move it, or choose another folder."
                raise InputError(Problem(name, None, text) for name in refused)
            if taken:
                _set_aside(folder, taken)
        for path, content in contents.items():
            if not _holds(path, content):
                write_file(path, content)


def write_single(path: Path, content: bytes, may_replace: Callable[[Path], bool], remedy: str) -> None:
    """`may_replace` is asked about a file that is there already, and holds something else."""
    check_single(path, lambda there: may_replace(there) or _holds(there, content), remedy)
    write_file(path, content)


def check_single(path: Path, may_replace: Callable[[Path], bool], remedy: str) -> None:
    """Refuses a file that `write_single` would, for a command that has long work to do first. It makes nothing."""
    with writable(path):
        if path.is_file() and path.stat().st_size and not may_replace(path):
            raise InputError(Problem(os.fspath(path), None, f"is already there, and is left as it is. {remedy}"))
        nearest = next(folder for folder in path.absolute().parents if folder.exists())
        if not nearest.is_dir():
            raise NotADirectoryError
        if not os.access(nearest, os.W_OK) and (path.is_file() or not path.exists()):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def _is_taken(path: Path) -> bool:
    """A device or a named pipe was put there to be written to, and an empty file holds nobody's work."""
    if path.is_file():
        return path.is_symlink() or path.stat().st_size > 0
    return path.is_dir() or (path.is_symlink() and not path.exists())


def _holds(path: Path, content: bytes) -> bool:
    """With either kind of line end, since Git may have changed them."""
    if not path.is_file() or path.stat().st_size > 2 * len(content):
        return False
    return path.read_bytes().replace(b"\r\n", b"\n") == content.replace(b"\r\n", b"\n")


def _is_own(path: Path, name: str, kind: ResultKind) -> bool:
    return path.is_file() and not path.is_symlink() and kind.wrote(path, name)


def _set_aside(folder: Path, paths: Iterable[Path], what: str | None = None) -> None:
    aside = next(path for n in itertools.count(1) if not os.path.lexists(path := folder / f"{SET_ASIDE}{n}"))
    names = sorted(path.relative_to(folder) for path in paths)
    for name in names:
        (aside / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).rename(aside / name)
    print(f"Moved {what or ', '.join(map(str, names))} aside, into {aside}", file=sys.stderr)


def forget_run(out: Path | None) -> None:
    """An earlier run's files must not pass for those of one that never began."""
    if out and out.is_dir():
        with results_in(out, RUN):
            pass
