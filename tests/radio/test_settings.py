from pathlib import Path

import msgspec
import pytest

from klarsignal.inputs.yaml import Document, InputError, to_yaml
from klarsignal.radio import PROFILES, RadioSettings, TrainOverrides, nominal
from radio.bench import Bench

MANUAL = (Path(__file__).parents[2] / "docs" / "radio.md").read_text(encoding="utf-8")


def read(text, cls=RadioSettings):
    return Document.parse(text, "radio.yaml").convert(cls)


EXAMPLE = read(MANUAL.split("```yaml\nradio:\n")[1].split("```")[0])


@pytest.mark.parametrize("radio", [EXAMPLE, nominal(EXAMPLE), *PROFILES.values()])
def test_settings_survive_the_wire_and_a_file(radio):
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(radio), type=RadioSettings) == radio
    assert read(to_yaml(radio)) == radio


def test_the_manual_names_every_setting():
    assert [key for key in RadioSettings.__struct_encode_fields__ if f"`{key}`" not in MANUAL] == []


def test_a_train_can_override_every_figure():
    assert set(RadioSettings.__struct_fields__) - set(TrainOverrides.__struct_fields__) == {"trains", "faults"}


def test_the_most_specific_override_wins():
    bench = Bench(
        read("{delay: 1, up: {delay: 2}, trains: {b: {delay: 3}, c: {delay: 3, down: {delay: 4}, setup: 5}}}")
    )
    for train in "abc":
        bench.call(train=train).up(10, ord(train), train).down(10, train=train)
    assert bench.run().arrivals("rbc") == [(12, ord("a")), (13, ord("b")), (13, ord("c"))]
    assert [bench.arrivals(f"obu/{train}")[0][0] for train in "abc"] == [11, 13, 14]
    assert bench.ups("rbc") == [5, 8, 8]


def test_nominal_takes_medians_and_keeps_a_subclasses_fields():
    class Section(RadioSettings, frozen=True):
        profile: str = ""

    radio = read("{profile: x, loss: 0.1, delay: {distribution: uniform, min: 1, max: 2}}", Section)
    assert nominal(radio) == Section(profile="x", delay_s=1.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("delay: {distribution: uniform, min: 2 s, max: 1 s}", r'"min" \(2 s\) is more than "max"'),
        ("delay: {distribution: lognormal, median: 0 s, p95: 1 s}", "more than 0 s"),
        ("delay: {distribution: measured, samples: []}", "samples"),
        ("frame_repeat: 0 s", "frame_repeat"),
        ("faults: [{train: 1, call: 1, fault: setup}]", 'needs "by"'),
        ("faults: [{train: 1, call: 1, way: up, fault: setup_failure}]", 'takes no "way"'),
        ("faults: [{train: 1, way: up, message: 3, occurrence: 1, fault: reorder, by: -1 s}]", "negative"),
    ],
)
def test_a_mistake_is_explained(text, words):
    with pytest.raises(InputError, match=words):
        read(text)
