"""Keeps a set in step with a condition."""

from typing import TypeVar

Member = TypeVar("Member")


def include(members: set[Member], member: Member, wanted: object) -> None:
    """Afterwards `member` is in the set if `wanted` is true, and not otherwise."""
    if wanted:
        members.add(member)
    else:
        members.discard(member)
