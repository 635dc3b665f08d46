"""Passage control (0632 chapter 8): proof that a vehicle has passed the joint from section A to section B.

It keeps no memory of a state that has ended, which 8.3 allows but does not ask for: state three counts only
straight after state two.
"""

from typing import Final

Seen = tuple[bool | None, bool | None]
"""Whether A and B are occupied. `None` is not known, and breaks any sequence."""

_ON_A: Final = (True, False)
_ON_BOTH: Final = (True, True)
_ON_B: Final = (False, True)


class PassageControl:
    """Made when its route locks and dropped when that releases (0632-8.3b), so the locking spans every sequence."""

    def __init__(self, seen: Seen) -> None:
        self._seen = seen
        self.front = self.rear = self.rear_back = False

    def see(self, seen: Seen) -> None:
        """A state counts only straight after the one before it (0632-8.3a)."""
        step, self._seen = (self._seen, seen), seen
        if step == (_ON_A, _ON_BOTH):  # 0632-8.1
            self.front = True
        elif step == (_ON_BOTH, _ON_B):  # 0632-8.2
            self.rear, self.rear_back = True, False
        elif step == (_ON_BOTH, _ON_A) and self.rear:  # 0632-8.2, from B to A
            self.rear_back = True

    @property
    def is_passed(self) -> bool:
        return self.front and self.rear and not self.rear_back

    @property
    def is_reset(self) -> bool:
        return not (self.front or self.rear)
