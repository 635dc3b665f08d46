"""Whether two runs are in the same state, as far as it can affect the future.

That is all of an object's state, unless its class has a `future` method that leaves out counters and history. The
order of a dictionary counts, since a service may act in that order. That of a set cannot: it differs between processes.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any, Final, cast

from msgspec import Struct, structs

from klarsignal.runtime.snapshot import never_changes

_VALUES: Final = (str, bytes, bytearray, int, bool, float, type(None), set, frozenset, range)
_CODE: Final = (FunctionType, BuiltinFunctionType, ModuleType)
_compared_as_values: set[type] = set(_VALUES)


def same(one: object, other: object) -> bool:
    """Both must be copyable."""
    paired: dict[int, tuple[object, object]] = {}

    def alike(one: Any, other: Any) -> bool:
        """They are of one type, which is not yet known to be compared as a value."""
        kind: Any = type(one)
        if kind is dict:
            return list(one) == list(other) and all_alike(one.values(), other.values())
        if kind is tuple or kind is list:
            return len(one) == len(other) and all_alike(one, other)
        parts = _parts_of(cast("Any", kind))
        if parts is None:
            _compared_as_values.add(kind)
            return bool(one == other)
        if met := paired.get(id(one)):
            return met[1] is other
        paired[id(one)] = one, other
        return all_alike((parts(one),), (parts(other),))

    def all_alike(ones: Iterable[object], others: Iterable[object]) -> bool:
        for one, other in zip(ones, others):  # noqa: B905 - each caller has compared the lengths
            if one is not other:
                kind = type(one)
                if kind is not type(other) or not (one == other if kind in _compared_as_values else alike(one, other)):
                    return False
        return True

    return all_alike((one,), (other,))


@cache
def _parts_of(kind: type) -> Callable[[Any], object] | None:
    """`None` if two of them are compared as values."""
    if hasattr(kind, "future"):
        return lambda each: each.future()
    if never_changes(kind) or kind in _CODE:
        return None
    if issubclass(kind, Struct):
        return structs.astuple
    if kind is MethodType:
        return lambda each: (each.__func__, each.__self__)
    if kind is defaultdict:
        return dict
    if kind is deque or (issubclass(kind, tuple) and hasattr(kind, "_fields")):
        return list
    if all(_keeps_all_in_vars(base) for base in kind.__mro__[:-1]):
        return vars
    return _as_pickled


def _keeps_all_in_vars(kind: type) -> bool:
    return kind.__module__.startswith("klarsignal.") and "__slots__" not in vars(kind)


def _as_pickled(value: Any) -> object:
    return [list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(4)]
