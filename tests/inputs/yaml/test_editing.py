"""Changes to a user's text leave the rest of it alone."""

import pytest

from klarsignal.inputs import examples
from klarsignal.inputs.schema.plant import read_plant
from klarsignal.inputs.yaml import Document, InputError
from klarsignal.inputs.yaml.editing import Edit, edited


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("a:\n    021: {x: 1}  # Å\n# end\nb: 2", "a:\n    021: {x: 1, y: [p]}  # Å  # why\n# end\nb: 2\n"),
        ("a:\r\n  021:\r\n    x: 1\r\n\r\nb: 2\r\n", "a:\r\n  021:\r\n    x: 1\r\n    y: [p]  # why\r\n\r\nb: 2\r\n"),
        ("a:\n  021:\n    y:\n    - q\n    x: 1\n", "a:\n  021:\n    y: [p]  # why\n    x: 1\n"),
        ("a:  # none yet\nb: 2\n", "a:  # none yet\n  021:\n    y: [p]  # why\nb: 2\n"),
        ("a: {}\n", "a:\n  021:\n    y: [p]  # why\n"),
        ("b: 2\n", "b: 2\n\na:\n  021:\n    y: [p]  # why\n"),
        ('{"b": 2}\n', '{"b": 2, a: {021: {y: [p]}}}  # why\n'),
    ],
)
def test_a_value_is_set_in_any_style(text, wanted):
    assert edited(text, {("a", "021", "y"): Edit(["p"], "why")}) == wanted


def test_a_plants_errors_come_in_one_round():
    text = examples.plants()["h-line-2a"].read_text(encoding="utf-8")
    for old, new in (("roles: LTO} ", "rols: LTO} "), ("line@4830", "line@9830"), ("1@950 up", "1@700 up")):
        text = text.replace(old, new)
    with pytest.raises(InputError) as raised:
        read_plant(Document.parse(text, "plant.yaml"))
    said = [each.text for each in raised.value.problems]
    assert len(said) == 3
    assert all(words in each for words, each in zip(("signal 31", '"rols"', "board O1"), said, strict=True))


@pytest.mark.parametrize(
    "first",
    [
        ("speed: 80 km/h", "speed: fast"),
        ("2: {length:", "2: {lenght:"),
        ("101 reverse", "101 revrse"),
        ("2@250..950", "2@250..9500"),
        ("system: H", "system: Q"),
    ],
)
def test_an_error_in_the_track_hides_none_of_the_lineside_and_makes_up_none(first):
    text = given = examples.plants()["h-station-1"].read_text(encoding="utf-8")
    for old, new in (first, ("P1: {at: 1@850", "P1: {at: 1@8500"), ("P3: {at: east", "P3: {at: eats")):
        text = new.join(text.rsplit(old, 1))
    changed = {n for n, (old, new) in enumerate(zip(given.split("\n"), text.split("\n"), strict=True), 1) if old != new}
    with pytest.raises(InputError) as raised:
        read_plant(Document.parse(text, "plant.yaml"))
    assert len(changed) == 3
    assert {each.line for each in raised.value.problems if "lack a track" not in each.text} == changed
