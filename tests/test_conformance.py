import runpy
from pathlib import Path

GENERATOR = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "conformance" / "generate.py"))
IDS = [row["id"] for row in GENERATOR["rows"](GENERATOR["ROOT"] / "docs" / "requirements.tsv")]


def test_the_conformance_page_is_true():
    is_true = GENERATOR["PAGE"].read_text(encoding="utf-8") == GENERATOR["page"]()
    assert is_true, "docs/conformance.md is stale. Run: python docs/conformance/generate.py"


def test_every_requirement_has_a_test():
    tests = GENERATOR["tests_by_requirement"]()
    assert [each for each in IDS if not tests[each]] == []
