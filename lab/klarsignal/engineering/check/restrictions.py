"""Temporary speed restrictions: where a train's protection supervises one, and where only its driver does."""

from collections.abc import Iterator

from klarsignal.engineering.check.checked_plant import CheckedPlant
from klarsignal.engineering.check.ruling import Keyed, Ruling, rule
from klarsignal.messages.track import Stretch
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.objects import Role, System
from klarsignal.railway.plant.path import Path
from klarsignal.railway.routes.ways import fan


@rule("0625-11.1", lambda checked: checked.plant.restrictions)
def kept_by_the_driver(name: str, say: Ruling) -> None:
    over, key = say.plant.restrictions[name].stretch, Keyed("restrictions", name)
    remedy = "Give every driver a written order for it, and put up its boards."
    if _lies_outside_etcs(say.checked, over):
        text = f"Restriction {name} lies outside ETCS, and no ATC group gives it. Only the driver sees to it there."
        say.require(False, key, text, remedy, "warning")
    elif lto := next(_exits_within_a_train(say.checked, over), None):
        text = (
            f"A train's rear can still be on restriction {name} when ATC takes over at {lto}. "
            "Only the driver sees to it from there."
        )
        say.require(False, key, text, remedy, "warning", ["distances.train_length"])
    else:
        text = (
            f"Restriction {name} is supervised under an MA. Only the driver sees to it in Staff Responsible, "
            "while shunting, and when a mission starts with it behind the train's last balise group."
        )
        say.require(False, key, text, "", "note")


def _lies_outside_etcs(checked: CheckedPlant, over: Stretch) -> bool:
    spans = survey.sections(checked.plant, Path([over]))
    for at_m in [(span.from_m + span.to_m) / 2 for span in spans] or [over.length_m / 2]:
        line = checked.line_at(place := over.place(at_m))
        if not (line.system is System.E1 if line else checked.in_level_2(place)):
            return True
    return False


def _exits_within_a_train(checked: CheckedPlant, over: Stretch) -> Iterator[str]:
    plant = checked.plant
    for group in plant.balises.values():
        behind = fan(plant, group.place.turned(), plant.distances.train_length_m) if Role.LTO_STM in group.roles else ()
        if any(stretch.overlap_m(over) > 0 for stretch in behind):
            yield group.id
