"""Passage control (0632 chapter 8): proof that a train has passed the joint from section A to section B."""

from enum import Enum, auto


class Passage(Enum):
    RESET = auto()
    APPROACHING = auto()
    """A is occupied and B clear."""
    FRONT = auto()
    """Then both are occupied: a front passage (8.1)."""
    REAR = auto()
    """Then A is clear and B occupied: a rear passage (8.2)."""

    def after(self, a_occupied: bool, b_occupied: bool) -> "Passage":
        """The states count only in this order (8.3). A completed passage stays until its part releases."""
        if self is Passage.REAR:
            return self
        match a_occupied, b_occupied:
            case True, False:
                return Passage.APPROACHING
            case True, True if self is not Passage.RESET:
                return Passage.FRONT
            case False, True if self is Passage.FRONT:
                return Passage.REAR
        return Passage.RESET
