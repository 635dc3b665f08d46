"""A result's parameters as a reader wants them: what holds for every train is said once."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Final

from msgspec.structs import replace

from klarsignal.verdict.results.result import Parameter

_TRAINS: Final = "trains."


def merged(parameters: Sequence[Parameter], trains: Collection[str]) -> Iterator[Parameter]:
    """A key with the same value and source for each of several trains becomes `trains.*.KEY`."""
    counts, told = Counter(_for_any_train(each, trains) for each in parameters), set[Parameter]()
    for each in parameters:
        common = _for_any_train(each, trains)
        if len(trains) < 2 or counts[common] < len(trains):
            yield each
        elif common not in told:
            told.add(common)
            yield common


def _for_any_train(parameter: Parameter, trains: Collection[str]) -> Parameter:
    """An id may hold dots itself."""
    train = rest = parameter.key.removeprefix(_TRAINS)
    while train and parameter.key.startswith(_TRAINS):
        train = train.rpartition(".")[0]
        if train in trains:
            return replace(parameter, key=f"{_TRAINS}*{rest.removeprefix(train)}")
    return parameter
