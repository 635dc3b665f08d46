"""Reading, overriding, listing, writing and describing one small format that uses every kind of field."""

import json
from enum import StrEnum
from typing import Annotated, Literal

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import Meta

from klarsignal.inputs.yaml import Document, InputError, json_schema, parameters, quoted, suggest, to_yaml
from klarsignal.inputs.yaml.conversion import MAX_PROBLEMS
from klarsignal.messages.units import KMH, Gradient, Metres, Seconds, Settings, Share, Speed


class Direction(StrEnum):
    UP = "up"
    DOWN = "down"


class Track(Settings, frozen=True):
    length_m: Annotated[Metres, Meta(gt=0), Meta(description="From end to end.")]
    speed_mps: Speed = 160 * KMH
    gradients: dict[Metres, Gradient] = {}  # noqa: RUF012
    direction: Direction = Direction.UP


class Uniform(Settings, frozen=True, tag_field="kind", tag="uniform"):
    min_s: Seconds
    max_s: Seconds

    def __post_init__(self):
        if self.min_s > self.max_s:
            raise ValueError("min is above max. Swap them.")


class Normal(Settings, frozen=True, tag_field="kind", tag="normal"):
    mean_s: Seconds = 1.0


class Outage(Settings, frozen=True):
    from_: Seconds | Literal["taf", "ma_ack"]
    until: Seconds | str | None = None


class Radio(Settings, frozen=True):
    loss: Share = 0.0
    delay_s: Seconds | Uniform | Normal = 0.5
    outages: tuple[Outage, ...] = ()


class Study(Settings, frozen=True):
    format: Literal[1] = 1
    name: str | None = None
    tracks: dict[str, Track] = {}  # noqa: RUF012
    radio: Radio = Radio()
    spare: Radio | None = None
    ids: tuple[str, ...] = ()
    waits_s: Annotated[tuple[Seconds, ...], Meta(max_length=3)] = ()
    runs: Annotated[int, Meta(ge=1, lt=10_000)] = 1
    factor: float = 1.0
    fitted: bool = True
    pair: tuple[str, Metres] | None = None
    variants: "tuple[Study, ...]" = ()


def read(text, *overrides):
    return Document.parse(text, "a.yaml", overrides).convert(Study)


def problems(text, *overrides):
    with pytest.raises(InputError) as caught:
        read(text, *overrides)
    return str(caught.value).splitlines()


def test_an_id_stays_as_typed():
    ids = ("021", "2/1", "21.10", "NO", "Åby 3", "1e3", "null", "12:30")
    assert read(f"ids: [{', '.join(ids)}]").ids == ids
    assert tuple(read("tracks:\n" + "".join(f"  {name}: {{length: 1}}\n" for name in ids)).tracks) == ids


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Tracks: {A: {LENGTH: 5, direction: Down}}", Study(tracks={"A": Track(5, direction=Direction.DOWN)})),
        ("tracks: {a: {length: 1,2 km, speed: 80}}", Study(tracks={"a": Track(1200, 80 * KMH)})),
        (
            "tracks: {a: {length: 9, gradients: {0: 2,5, 1,2 km: -4}}}",
            Study(tracks={"a": Track(9, gradients={0: 0.0025, 1200: -0.004})}),
        ),
        ("tracks:\nradio:\nids:\nname:", Study()),
        ("spare:", Study(spare=Radio())),
        ("spare: null", Study()),
        ("name: 'null'", Study(name="null")),
        ("ids: 21", Study(ids=("21",))),
        ("ids: [21,31]", Study(ids=("21", "31"))),
        ("waits: [1,2,3]", Study(waits_s=(1, 2, 3))),
        ("runs: 021\nfitted: No\nformat: 1", Study(runs=21, fitted=False)),
        ("runs: 9 999", Study(runs=9999)),
        ("pair: [a, 1 km]", Study(pair=("a", 1000))),
        ("variants: {runs: 2}", Study(variants=(Study(runs=2),))),
        ("radio: {delay: 2s}", Study(radio=Radio(delay_s=2))),
        ("radio: {delay: {Kind: Uniform, min: 1, max: 2}}", Study(radio=Radio(delay_s=Uniform(1, 2)))),
        ("radio: {outages: {from: TAF, until: 1 min}}", Study(radio=Radio(outages=(Outage("taf", 60),)))),
        ("radio: {outages: [{from: 5, until: lto}]}", Study(radio=Radio(outages=(Outage(5, "lto"),)))),
    ],
)
def test_what_people_type(text, expected):
    assert read(text) == expected


def test_floats_come_out_as_floats():
    study = read("factor: 2\nwaits: 3")
    assert (repr(study.factor), repr(study.waits_s)) == ("2.0", "(3.0,)")


def test_own_keys_win_over_merged_ones_and_the_first_merged_over_the_next():
    tracks = read("""tracks:
      a: &a {length: 1, speed: 40}
      b: &b {length: 2, speed: 80, direction: down}
      c: {Length: 3, <<: [*a, *b]}
    """).tracks
    assert tracks["c"] == Track(3, 40 * KMH, direction=Direction.DOWN)


def test_all_of_a_files_problems_come_at_once():
    text = """tracks:
      a: {lenght: 5}
      b:
        speed: 601
      a: {length: 0, direction: dwon}
radio:
      delay:
        kind: uniform
        min: 3
        max: 2
      loss: 10
      Loss: 0
    """
    assert problems(text) == [
        'a.yaml:2: unknown key "lenght". Did you mean "length"?',
        'a.yaml:3: b: the key "length" is missing. Add it, with a length such as "1200 m".',
        "a.yaml:4: speed: must be at most 600 km/h, not 601 km/h.",
        'a.yaml:5: "a" is already given on line 2. Remove or rename one.',
        "a.yaml:5: length: must be more than 0 m, not 0 m.",
        'a.yaml:5: direction: expected "up" or "down", not "dwon". Did you mean "down"?',
        "a.yaml:7: min is above max. Swap them.",
        "a.yaml:11: loss: must be at most 100 %, not 1000 %.",
        'a.yaml:12: "Loss" is already given on line 11. Remove or rename one.',
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("- a", 'expected "key: value" pairs, not a list.'),
        ("format: 2", 'format: expected "1", not "2".'),
        ("runs:", "runs: the value is missing. Give a whole number."),
        ("runs: 1.5", '"1.5" is not a whole number.'),
        ("runs: 0", "must be at least 1, not 0."),
        ("runs: 10000", "must be less than 10000, not 10000."),
        ("factor: .nan", '".nan" is not a number.'),
        ("fitted: maybe", "expected true or false"),
        ("pair: [a]", "expected a list of 2 values, not 1."),
        ("waits: [1, 2, 3, 4]", "may have at most 3 items, but has 4."),
        ("waits: [1,5 s]", '"1,5 s" in a list can be read in two ways. Write "1.5 s" or "1, 5 s".'),
        ("waits: [1,5, 2]", '"1,5" in a list can be read in two ways.'),
        ("tracks: {a: {length: 1,200 m}}", 'Write "1200 m" or "1.2 m".'),
        ("tracks: {a: {length: 1, gradients: {1 km: 1, 1000: 2}}}", '"1000" is already given'),
        ("radio: {loss:0.1}", "Put a space after the colon."),
        ("radio: {xyz: 1}", 'unknown key "xyz". Use loss, delay or outages.'),
        ("radio: {delay: [1]}", 'expected a time such as "15 s" or "key: value" pairs, not a list.'),
        ("radio: {delay: {mean: 1}}", 'the key "kind" is missing. Add it, with "uniform" or "normal".'),
        ("radio: {delay: {kind: nromal}}", 'Did you mean "normal"?'),
        ("radio: {outages: {from: ma_ak}}", 'Did you mean "ma_ack"?'),
        ("radio: {outages: {from: 1, until: -5 s}}", "until: must be at least 0 s, not -5 s."),
    ],
)
def test_one_mistake_gives_one_message(text, message):
    (problem,) = problems(text)
    assert message in problem


def test_a_value_at_its_bound_is_taken():
    assert read("tracks: {a: {length: 1 mm, speed: 600}}\nradio: {loss: 100 %}").tracks["a"] == Track(0.001, 600 * KMH)


def test_the_limit_on_problems():
    text = "".join(f"x{n}: 1\n" for n in range(MAX_PROBLEMS))
    assert problems(text)[-1].startswith(f"a.yaml:{MAX_PROBLEMS}: unknown key")
    assert problems(text + "y: 1")[MAX_PROBLEMS:] == ["a.yaml: stopped after 1000 problems. Is it the right file?"]


def test_a_suggestion_is_made_only_when_one_is_near():
    assert suggest("taf1", ["TAF1", "RE1"]) == ' Did you mean "TAF1"?'
    assert suggest("zebra", ["TAF1", "RE1"]) == ""


def test_an_override_creates_what_is_missing_and_the_last_wins():
    study = read("runs: 1", "radio.loss=0.2", "Radio.Loss=10%", "radio.outages=[{from: ma_ack}]")
    assert study.radio == Radio(0.1, outages=(Outage("ma_ack"),))


@pytest.mark.parametrize("outages", ["[{from: 1}]", "{from: 1}"])
def test_an_override_indexes_a_list_even_a_lone_item(outages):
    study = read(f"radio: {{outages: {outages}}}", "radio.outages.0.until=2", "radio.outages.1.from=3")
    assert study.radio.outages == (Outage(1, 2), Outage(3))


def test_an_override_starts_a_list_or_adds_to_a_lone_value():
    assert read("ids: a", "ids.1=b", "waits.0=5") == Study(ids=("a", "b"), waits_s=(5,))


def test_an_override_finds_an_id_with_dots_and_leaves_its_alias_alone():
    study = read("tracks: {21: &a {length: 1}, 21.10: *a}", "tracks.21.10.length=2", 'tracks."3.1".length=3')
    assert study.tracks == {"21": Track(1), "21.10": Track(2), "3.1": Track(3)}


@pytest.mark.parametrize("name", ["a=b", 'a"b', '"', '"=".', "a\\b", "Åby 3"])
def test_an_override_can_name_any_id(name):
    assert read("runs: 1", f"tracks.{quoted(name)}.length=3").tracks == {name: Track(3)}


@pytest.mark.parametrize(
    ("override", "start"),
    [
        ("radio.loss=2", "--set radio.loss: loss: must be at most 100 %"),
        ("radio.los=0", '--set radio.los: unknown key "los". Did you mean "loss"?'),
        ("radio.loss", "--set radio.loss: write it as KEY=VALUE"),
        ("radio..loss=0", "--set radio..loss: write it as KEY=VALUE"),
        ("ids=[a", '--set ids: the "[" here is not closed'),
        ("ids.2=b", '--set ids.2: there is no item "2" in a list of 1.'),
        ("waits.1=5", '--set waits.1: there is no item "1" in a list of 0.'),
    ],
)
def test_a_bad_override_is_blamed_on_its_option(override, start):
    (problem,) = problems("ids: [a]\nradio: {loss: 0}", override)
    assert problem.startswith(start)


def test_the_prefix_is_shown_in_an_overrides_problem():
    document = Document.parse("runs: 1", "a.yaml", ["runs=2"], prefix="plant.")
    assert str(document.problem(("runs",), "too few.")) == "--set plant.runs: too few."


def test_parameters_say_what_was_given_and_what_assumed():
    text = "tracks: {a: {length: 1.2 km, gradients: {1 km: 5}}}\nradio: {delay: {kind: normal}, outages: {from: taf}}"
    document = Document.parse(text, "a.yaml", ["radio.loss=0"])
    assert parameters(document.convert(Study), document)[:11] == [
        ("format", "1", False),
        ("name", "none", False),
        ("tracks.a.length", "1200 m", True),
        ("tracks.a.speed", "160 km/h", False),
        ("tracks.a.gradients.1000 m", "5 ‰", True),
        ("tracks.a.direction", "up", False),
        ("radio.loss", "0 %", True),
        ("radio.delay.kind", "normal", True),
        ("radio.delay.mean", "1 s", False),
        ("radio.outages.0.from", "taf", True),
        ("radio.outages.0.until", "none", False),
    ]


def test_yaml_is_written_with_units_and_without_defaults():
    study = Study(tracks={"021": Track(1200.0, 80 * KMH), "Åby": Track(5.5)}, radio=Radio(0.1), fitted=False)
    assert to_yaml(study).splitlines() == [
        "tracks:",
        "  021: {length: 1200 m, speed: 80 km/h}",
        "  Åby: {length: 5.5 m}",
        "radio: {loss: 10 %}",
        "fitted: false",
    ]


SCHEMA = jsonschema.Draft202012Validator(json_schema(Study))


def test_the_schema_gives_descriptions_and_defaults_in_the_users_units():
    SCHEMA.check_schema(json.loads(json.dumps(SCHEMA.schema, allow_nan=False)))
    track = SCHEMA.schema["$defs"]["Track"]["properties"]
    assert track["length"]["description"] == "From end to end."
    assert (track["speed"]["default"], track["speed"]["maximum"]) == ("160 km/h", 600)


@pytest.mark.parametrize(
    ("text", "valid"),
    [
        ("tracks: {a: {length: 1.2 km, speed: 600}}", True),
        ("ids: [21, Åby]\nradio:\nvariants: {runs: 2}", True),
        ("radio: {delay: {kind: normal}, outages: {from: taf}}", True),
        ("tracks: {a: {length: 1, speed: 601}}", False),
        ("tracks: {a: {length: long}}", False),
        ("tracks: {a: {}}", False),
        ("radio: {los: 0}", False),
        ("radio: {delay: {mean: 1}}", False),
        ("radio: {outages: {from: tf}}", False),
    ],
)
def test_the_schema_agrees_with_the_reader(text, valid):
    assert SCHEMA.is_valid(yaml.safe_load(text)) is valid
    assert read(text) if valid else problems(text)


quick = settings(max_examples=150)
WORDS = "radio tracks ids waits delay outages from kind normal length variants a 0 1 1,5 km &a *a << ~ --- ! |".split()  # noqa: SIM905
fragments = st.lists(st.sampled_from([*WORDS, *"{}[],.=\"'?#\t\n ", ": ", "\n  ", "- "])).map("".join)
texts = st.text(st.characters()) | fragments
names = st.text() | fragments
times = st.floats(0, 1e7)
tracks = st.builds(
    Track,
    st.floats(0.001, 1e7),
    st.floats(0, 600 * KMH),
    st.dictionaries(st.floats(0, 1e7), st.floats(-0.254, 0.254), max_size=2),
    st.sampled_from(Direction),
)
studies = st.builds(
    Study,
    name=st.none() | names,
    tracks=st.dictionaries(names, tracks, max_size=2),
    spare=st.none() | st.builds(Radio, st.floats(0, 1), times | st.builds(Normal, times)),
    ids=st.lists(names, max_size=3).map(tuple),
    waits_s=st.lists(times, max_size=3).map(tuple),
    factor=st.floats(allow_nan=False, allow_infinity=False),
    fitted=st.booleans(),
)


@quick
@given(texts | st.just("{}"), st.lists(texts, max_size=1))
def test_any_text_gives_a_value_or_problems(text, overrides):
    try:
        assert isinstance(read(text, *overrides), Study)
    except InputError as error:
        assert error.problems


@quick
@given(studies)
def test_written_yaml_reads_back_equal(study):
    assert read(to_yaml(study)) == study
