import shutil
from collections import Counter
from pathlib import Path

import pytest

import kofn_pipeline
from kofn_pipeline.reproduction.verdicts import judge
from tests.studies import ROOT, finish, start


def test_all_546_cells(kofn):
    cells = kofn.rows("reproduce")
    verdicts = Counter(cell["verdict"] for cell in cells)
    assert list(cells[0]) == ["paper", "table", "cell", "printed", "computed", "verdict"]
    assert (len(cells), verdicts["match"] + verdicts["last_digit"], verdicts["erratum"]) == (
        546,
        536,
        10,
    )
    assert all(
        cell["computed"] == cell["printed"] for cell in cells if cell["paper"] == "elasticity"
    )

    summary = kofn("reproduce").stdout
    assert len(summary.splitlines()) < 24
    assert "the available text of this paper has no table" in summary.lower()
    tables = kofn("reproduce", "two_modes", "--tables").stdout
    assert "44.687† [44.68361]" in tables
    assert "Reading: The paper states no parameters" in tables


def test_every_listed_erratum_is_needed():
    for paper in kofn_pipeline.reproduce().papers:
        for rebuilt in paper.tables:
            assert sum(cell.verdict == "erratum" for cell in rebuilt.cells) == len(
                rebuilt.table.errata
            )


@pytest.mark.parametrize(
    ("plugin", "file", "right"),
    [
        ("two_modes", "models.py", "life / rate,"),
        ("elasticity", "models.py", "gain / life,"),
        ("redundancy", "survival.py", "life[inverse] / rate,"),
        ("ccf_replacement", "models.py", "(new / cost_ratio)"),
    ],
)
def test_a_model_that_is_one_percent_off_gives_mismatches(kofn, tmp_path, plugin, file, right):
    kofn("reproduce", plugin)
    path = Path(shutil.copytree(ROOT / f"plugins/kofn_{plugin}", f"kofn_{plugin}")) / file
    source = path.read_text(encoding="utf-8")
    assert right in source
    path.write_text(source.replace(right, f"1.01 * {right}"), encoding="utf-8")
    out, _ = finish(
        start("reproduce", plugin, "--format", "csv", environment={"PYTHONPATH": str(tmp_path)}), 3
    )
    assert out.count("mismatch") >= 15


@pytest.mark.parametrize(
    ("printed", "computed", "options", "verdict"),
    [
        ("2.26", 2.2649, {}, "match"),
        ("2.26", 2.2651, {}, "last_digit"),
        ("2.26", 2.2701, {}, "mismatch"),
        ("1.7", 1.734, {}, "match"),
        ("1.7", 1.734, {"decimals": 2}, "mismatch"),
        ("1.7", 1.734, {"decimals": 2, "corrected": "1.734"}, "erratum"),
        ("1.7", 1.736, {"decimals": 2, "corrected": "1.734"}, "mismatch"),
        ("1.1e-3", 1.14e-3, {}, "match"),
        ("19", 20, {}, "mismatch"),
        ("4", 4.04, {}, "mismatch"),
        ("5,6", "5,6", {}, "match"),
        ("5,6", "5", {}, "mismatch"),
        ("120/343", 120 / 343, {}, "match"),
        ("120/343", 120 / 343 + 1e-12, {}, "mismatch"),
        ("2.26", None, {}, "mismatch"),
        ("2.26", float("inf"), {}, "mismatch"),
    ],
)
def test_verdicts(printed, computed, options, verdict):
    assert judge(printed, computed, **options) == verdict


def test_a_plugin_without_a_paper(kofn):
    assert "no paper" in kofn.error("reproduce", "adequacy")
