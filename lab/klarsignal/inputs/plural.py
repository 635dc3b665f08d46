"""A count with its noun, for all that the lab tells a user."""


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
