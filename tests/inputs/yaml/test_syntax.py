import pytest

from klarsignal.inputs.yaml import Document, InputError, syntax
from klarsignal.inputs.yaml.syntax import MAX_DEPTH


def parse(text):
    return Document.parse(text, "a.yaml")


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("", "a.yaml: the file is empty."),
        ("---\n# nothing\n", "a.yaml: the file is empty."),
        ("a: 1\n---\nb: 2\n", "a.yaml:3: a second document starts here."),
        ("a:\n\tb: 1\n", "a.yaml:2: this line is indented with a tab."),
        ("a:\n  b: 1\n\tc: 2\n", "a.yaml:3: this line is indented with a tab."),
        ("a:\n\u00a0\u00a0b: 1\n", "a.yaml:2: this line is indented with a no-break"),
        ("a:\n    b: 1\n  c: 2\n", "a.yaml:3: this does not line up"),
        ("a: 1\n  b: 2\n", 'a.yaml:2: unexpected ":"'),
        ("a: 1\nb:2\nc: 3\n", "a.yaml:2: this line has no key."),
        ("a: 1\nb: {c: 1\nd: 2\n", 'a.yaml:2: the "{" here is not closed'),
        ("a: [1, 2\nd: 2\n", 'a.yaml:1: the "[" here is not closed'),
        ('a: "x\nd: 2\n', "a.yaml:1: the quote that opens here is not closed."),
        ('a: "C:\\plants"\n', "a.yaml:1: a backslash in double quotes"),
        ("a: @100\n", "a.yaml:1: a value cannot start with @"),
        ("a: 1\nb: \x07\n", "a.yaml:2: the invisible character U+0007"),
        ("a: !metres 5\n", 'a.yaml:1: "!" starts a YAML tag'),
        ("a: *b\n", 'a.yaml:1: the alias "*b" has no anchor'),
        ("a: &a\n  b: *a\n", 'a.yaml:2: the alias "*a" is inside what it stands for.'),
        ("a: &a 1\nb: &a 2\n", 'a.yaml:2: the anchor "&a" is already defined.'),
        ("[a]: 1\n", "a.yaml:1: a list or a mapping cannot be a key."),
        ("a:\n  <<: 5\n", 'a.yaml:2: "<<" copies the keys of a mapping.'),
    ],
)
def test_a_syntax_error_gives_line_and_cause(text, start):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert str(caught.value).startswith(start)


def test_markers_around_one_document_are_harmless():
    assert parse("\ufeff---\na:\t1\n---\n").line(("a",)) == 2


def test_the_depth_limit():
    parse("[" * MAX_DEPTH + "]" * MAX_DEPTH)
    for depth in (MAX_DEPTH + 1, 100_000):
        with pytest.raises(InputError, match="nested deeper"):
            parse("[" * depth + "]" * depth)


def test_depth_is_counted_through_aliases():
    deep = "a: &a " + "[" * (MAX_DEPTH - 1) + "]" * (MAX_DEPTH - 1)
    parse(deep + "\nb: *a")
    with pytest.raises(InputError, match=":2: nested deeper"):
        parse(deep + "\nb: [*a]")


@pytest.mark.parametrize(("limit", "size"), [("MAX_NODES", 10), ("MAX_CHARACTERS", 60)])
def test_the_size_limits_count_an_alias_in_full(monkeypatch, limit, size):
    text = "[&a [aaaaaaaaaa, bbbbbbbbbb], *a, *a]"
    monkeypatch.setattr(syntax, limit, size)
    parse(text)
    monkeypatch.setattr(syntax, limit, size - 1)
    with pytest.raises(InputError, match=f"limit of {size - 1} "):
        parse(text)


def test_exploding_aliases_are_refused_before_they_expand():
    lines = ["a0: &a0 x", *(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]" for n in range(20))]
    with pytest.raises(InputError, match=":7: more than the limit of 500000 keys and values"):
        parse("\n".join(lines))


def test_a_key_path_leads_to_its_line():
    document = parse("tracks:\n  21.10:\n    Length: 5\ntrains:\n  - id: 1\n  - id: 2\nlone: {id: 3}\n")
    assert document.line(("tracks", "21.10", "length")) == 3
    assert document.line(("trains", 1, "id")) == 6
    assert str(document.problem(("tracks", "21.10", "speed"), "too slow.")) == "a.yaml:2: too slow."
    assert document.has(("lone", 0, "id"))
    assert not document.has(("trains", 2))
    assert not document.has(("tracks", "21.10", "length", "unit"))
