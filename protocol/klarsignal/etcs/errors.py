"""The errors that the codec raises."""


class CodecError(ValueError):
    """Bits that are not ETCS, or values that cannot become bits.

    `offset` counts bits from the start of the decoded input. It is None for an error in building or encoding.
    """

    def __init__(self, cause: str, offset: int | None = None) -> None:
        super().__init__(cause, offset)
        self.cause = cause
        self.offset = offset

    def __str__(self) -> str:
        return self.cause if self.offset is None else f"bit {self.offset}: {self.cause}"

    def within(self, place: str) -> "CodecError":
        """The same error, saying which message, packet or loop it was found in."""
        return type(self)(f"{place}: {self.cause}", self.offset)


class UntranslatableError(CodecError):
    """Content that the other system version cannot express."""
