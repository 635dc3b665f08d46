"""The table that `routes` prints."""

import csv
import io
import json

from typer.testing import CliRunner

from klarsignal.cli.app import app


def test_the_route_table_is_the_same_as_text_json_and_csv():
    text, as_json, as_csv = (
        CliRunner().invoke(app, ["routes", "h-line-2a", *options]).stdout
        for options in ([], ["--json"], ["--format", "csv"])
    )
    rows = json.loads(as_json)["routes"]
    assert {"id": "21-31", "kind": "train", "start": "21", "end": "31"}.items() <= rows[0].items()
    assert rows[0]["conflicts"] == ["21-33", "22-32", "32-U2", "34-U2", "U2-H"]
    assert [row["id"] for row in csv.DictReader(io.StringIO(as_csv))] == [row["id"] for row in rows]
    assert all("max(180, 30 + 2330 x 3.6 / 70 + 60) = 209.8 s" in each for each in (text, as_json, as_csv))
