"""What the plant reader says of a bad file."""

import pytest

from interlocking.plants import plant_of
from klarsignal.inputs.yaml import InputError


@pytest.mark.parametrize(
    ("plant", "override", "text"),
    [
        ("station", "tracks.west.to=101 tipp", "a loose track end"),
        ("station", "tracks.w2.from=101 normal", "A leg has one track"),
        ("station", "sections.W1=west@0..1300", "sections W1 and W2 overlap"),
        ("station", "signals.11.at=west@5200 up", 'is at 5 200 m, but track "west" is 3 000 m long'),
        ("station", "signals.11.at=west@600 up", "no track circuit begins within 30 m after signal 11"),
        ("station", "dwarfs.D61.at=lead@150 up", "begins just after dwarf D61"),
        ("station", "derailers.Sp1.at=lead@40 up", "with no direction"),
        ("station", "derailers.Sp1.at=lead@60", "must lie inside one of the interlocking's sections"),
        ("station", "derailers.101={at: lead@100}", 'a set of points is also called "101"'),
        ("station", "coupled.104=[1066]", 'no set of points or derailer "1066". Did you mean "106"'),
        ("station", "coupled.106=[101]", "in one coupling only"),
        ("station", "points.104={lie: reverse}", "must start with the same lie"),
        ("station", "coupled.109=[101]", "which area Yard does not release"),
        ("station", "areas.Yard.sections=[Y2]", 'no interlocking\'s section "Y2"'),
        ("station", "routes.21-32={omit: true}", 'there is no route "21-32"'),
        ("station", "routes.21-31={parts: [T2]}", 'route 21-31 has no section "T2"'),
        ("station", "routes.21-31={flank: {102: {}}}", 'no points or crossing "102"'),
        ("station", "routes.21-31={front: {signals: [99]}}", 'signal or dwarf "99"'),
        ("station", "routes.21-31={release: {T1: []}}", "at least one way of release"),
        ("station", "routes.21-31={release: {T1: [standstill]}}", "no area for a standstill"),
        ("station", "routes.21-31={release_delay: 59 s}", "needs a longer delay"),
        ("diamond", "crossings.X.at=[m@3100, n@800]", "are in different sections"),
        ("diamond", "crossings.X.at=[m@3100, m@3100]", "the same place twice"),
        ("slip", "tracks.d.from=buffer", '0 tracks end at "S d"'),
    ],
)
def test_a_bad_plant_is_told_what_is_wrong(plant, override, text):
    with pytest.raises(InputError) as error:
        plant_of(plant, override)
    assert text in str(error.value)
