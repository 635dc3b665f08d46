"""The objects of a design, each with the clause that put it where it is.

Positions are metres from the first marker board: negative on the neighbour's side.
"""

from collections.abc import Iterator
from typing import Final, Literal, NamedTuple

Group = Literal["signals", "auxiliaries", "balises", "atc", "boards"]
BEFORE_THE_LTO: Final = "LTA2"


class PlacedObject(NamedTuple):
    group: Group
    id: str
    role: str
    """In the standard's abbreviations. A balise group with several has them joined by `+`."""
    m: float
    inbound: bool
    keys: str
    """What the plant file says of it, apart from its place."""
    clause: str
    track: str | None
    """`None` is the main line."""

    @property
    def roles(self) -> list[str]:
        return self.role.split("+")


class Sheet:
    def __init__(self) -> None:
        self.items: list[PlacedObject] = []

    def signal(
        self, name: str, m: float, inbound: bool, keys: str = "", clause: str = "", track: str | None = None
    ) -> None:
        role = "block signal" if "kind: block" in keys else "exit signal" if "exit block" in keys else "marker board"
        self.items.append(PlacedObject("signals", name, role, m, inbound, keys, clause, track))

    def balises(
        self,
        name: str,
        m: float,
        inbound: bool,
        roles: list[str],
        clause: str = "",
        signal: str = "",
        track: str | None = None,
    ) -> None:
        keys = [f"roles: [{', '.join(roles)}]"] * bool(roles) + [f"signal: {signal}"] * bool(signal)
        self.items.append(
            PlacedObject("balises", name, "+".join(roles) or "Pos", m, inbound, ", ".join(keys), clause, track)
        )

    def atc(
        self, name: str, m: float, inbound: bool, kind: str, keys: str = "", clause: str = "", track: str | None = None
    ) -> None:
        role = f"fixed-{kind}" if kind == "Hsi" and not keys else kind
        self.items.append(
            PlacedObject("atc", name, role, m, inbound, ", ".join(filter(None, (f"kind: {kind}", keys))), clause, track)
        )

    def board(
        self, name: str, m: float, inbound: bool, kind: str, clause: str, keys: str = "", track: str | None = None
    ) -> None:
        keys = ", ".join(filter(None, (f"kind: {kind}", keys)))
        self.items.append(PlacedObject("boards", name, f"{kind} board", m, inbound, keys, clause, track))

    def distant(self, name: str, m: float, inbound: bool, clause: str) -> None:
        self.items.append(
            PlacedObject("auxiliaries", name, "distant signal", m, inbound, "kind: distant", clause, None)
        )

    def in_order(self, inbound: bool) -> list[PlacedObject]:
        """As a train meets them."""
        return sorted((item for item in self.items if item.inbound == inbound), key=lambda i: i.m if inbound else -i.m)

    def of(self, group: Group) -> Iterator[PlacedObject]:
        """A file's order numbers its balise groups. One that only some speeds need goes last, and moves no other."""
        items = (item for inbound in (True, False) for item in self.in_order(inbound) if item.group == group)
        return iter(sorted(items, key=lambda item: item.id == BEFORE_THE_LTO))
