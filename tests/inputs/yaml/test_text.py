import pickle
from pathlib import Path

import pytest

from klarsignal.inputs.yaml import InputError, Problem, read_text
from klarsignal.inputs.yaml.text import MAX_FILE_BYTES

TEXT = "name: Åby 3\ngradient: 10 ‰\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_the_text_is_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "plant.yaml").touch()
    with pytest.raises(InputError, match=r'plant.yml: no such file. Did you mean "plant.yaml"\?'):
        read_text(tmp_path / "plant.yml")


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="this is a folder"):
        read_text(tmp_path)


def test_an_unreadable_file_gives_the_reason(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(InputError, match="cannot read the file: Permission denied"):
        read_text(tmp_path / "a")


@pytest.mark.parametrize("data", [b"PK\x03\x04\x14\x00", b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", bytes(100)])
def test_a_binary_file_is_refused(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "a")


def test_the_size_limit(tmp_path):
    (tmp_path / "a").write_bytes(b"#" * MAX_FILE_BYTES)
    assert len(read_text(tmp_path / "a")) == MAX_FILE_BYTES
    (tmp_path / "a").write_bytes(b"#" * (MAX_FILE_BYTES + 1))
    with pytest.raises(InputError, match="limit of 10 MB"):
        read_text(tmp_path / "a")


def test_an_error_survives_the_trip_from_a_worker():
    error = pickle.loads(pickle.dumps(InputError([Problem("a.yaml", 4, "one."), Problem("b.yaml", None, "two.")])))
    assert str(error) == "a.yaml:4: one.\nb.yaml: two."
    assert error.problems[0].line == 4
