"""Scenarios for a designed boundary: in, out, and the traffic cases B and C of TDOK 2013:0629 8.1."""

from typing import Final, NamedTuple

from klarsignal.engineering.design.brief import Kind

TITLES: Final[dict[Kind, str]] = {
    "m": "system M (0629 chapter 7)",
    "h-line-1": "system H on the line, alternative 1 (0629 chapter 8)",
    "h-line-2a": "system H on the line, alternative 2a (0629 chapter 8)",
    "h-line-2b": "system H on the line, alternative 2b (0629 chapter 8)",
    "h-line-2c": "system H on the line, alternative 2c (0629 chapter 8)",
    "h-station-1": "system H at a station, alternative 1 (0629 chapter 9)",
    "h-station-2": "system H at a station, alternative 2 (0629 chapter 9)",
    "e1": "system E1 (0629 chapter 10)",
    "s-main": "system S, main alternative (0629 11.1)",
    "s-simple": "system S, simplified (0629 11.2)",
}
_HELD: Final = "12 min"


class DesignedPlaces(NamedTuple):
    """What the scenarios need to know of the plant."""

    kind: Kind
    plant: str
    inbound_at: str
    outbound_at: str
    line: str
    last_signal: str | None
    length_m: float = 160.0
    atc: bool = False
    direct_exit: bool = False


def scenario_texts(places: DesignedPlaces) -> dict[str, str]:
    """By the suffix of the example's name."""
    title = TITLES[places.kind] + ", with ATC on the line" * places.atc + ", with the exit of 9.2" * places.direct_exit
    stock = f", stock: {{length: {places.length_m:g} m}}" * (places.length_m != 160)
    coming, going = f"at: {places.inbound_at}{stock}", f"at: {places.outbound_at}{stock}"

    def text(description: str, *trains: str, expect: str = "") -> str:
        head = f"format: 1\ndescription: {description}\nplant: {places.plant}\n\ntrains:\n"
        return head + "".join(f"  {train}\n" for train in trains) + (f"\nexpect:\n  {expect}\n" if expect else "")

    if places.kind == "s-simple":
        return {
            "": text(
                f"In from {title}.", f"8421: {{{coming}, level: 2, shunting: true, to: 21, then: [{{to: East}}]}}"
            ),
            "-out": text(f"Out to {title}.", f"8422: {{{going}, to: 12, then: [{{shunting: true, to: West}}]}}"),
        }
    texts = {
        "": text(f"In from {title}.", f"8421: {{{coming}, to: East}}"),
        "-out": text(f"Out to {title}.", f"8422: {{{going}, to: {places.line}}}"),
    }
    if places.last_signal:
        leader = f"8421: {{{coming}, to: East, stops: {{21: {_HELD}}}}}  # held at the boundary"
        followers = (f"{name}: {{{coming}, to: East}}" for name in (8423, 8425))
        texts["-dense"] = text(f"Traffic case B, a train in each block, from {title}.", leader, *followers)
        texts["-stop-passed"] = text(
            f"Traffic case C, the last signal passed at stop, from {title}.",
            leader,
            f"8423: {{{coming}, to: East, passes_stop_at: [{places.last_signal}]}}",
            expect="8423: {mode: OS}",
        )
    return texts
