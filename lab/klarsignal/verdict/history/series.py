"""A value over time."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class Series(Generic[T]):
    __slots__ = ("times_us", "values")

    def __init__(self) -> None:
        self.times_us: list[int] = []
        self.values: list[T] = []

    def add(self, at_us: int, value: T) -> None:
        self.times_us.append(at_us)
        self.values.append(value)

    def at(self, at_us: int) -> T | None:
        index = bisect_right(self.times_us, at_us)
        return self.values[index - 1] if index else None

    def back(self, at_us: int) -> Iterator[tuple[int, T]]:
        """From the value in force then, to the first."""
        for index in reversed(range(bisect_right(self.times_us, at_us))):
            yield self.times_us[index], self.values[index]

    def between(self, from_us: int, to_us: int) -> Iterator[tuple[int, T]]:
        """Those that were added from one time to the other."""
        for index in range(bisect_right(self.times_us, from_us - 1), bisect_right(self.times_us, to_us)):
            yield self.times_us[index], self.values[index]
