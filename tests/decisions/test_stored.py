"""A choice is stored, reused, compared and checked like any other study."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

from kofn_pipeline import Store
from kofn_pipeline.engine import compute
from tests.studies import LAB, lab, points_evaluated, scenario


def nearest_to(target, more=""):
    return f'outputs.gap = "abs(y - {target})"\nchoose = {{ minimize = "gap", over = "x" }}\n{more}'


def table(name="s"):
    return Store().scan(name).collect()


def test_both_tables_are_stored_and_a_new_question_reuses_the_points(kofn):
    check = '[[check]]\nname = "c"\nquery = "select * from s_candidates where not feasible"'
    said = kofn("run", lab(20, "pause = 1e-4", more=nearest_to(50, check)), *LAB).stderr
    assert "Choose x = 7, for gap = 1." in said
    assert (table()["x"].to_list(), table("s_candidates").height) == ([7], 20)
    again = kofn("run", "s.toml", *LAB).stderr
    assert "unchanged" in again
    assert "Choose x = 7" in again
    summary = kofn.run(lab(20, "pause = 1e-4", more=nearest_to(99)), *LAB)
    assert (summary["snapshot"], summary["reused"], points_evaluated()) == (2, 20, 20)
    (change,) = kofn.rows("diff", "s")
    assert (change["change"], change["x_old"], change["x_new"]) == ("changed", 7, 10)
    kofn("verify")


def test_a_failed_design_is_reported_and_tried_again(kofn):
    kofn.run(lab(20, "fails_at = 7", more=nearest_to(50)), *LAB, code=1)
    assert "1 of its designs failed" in table()["error"].item()
    assert kofn.run("s.toml", *LAB, code=1)["snapshot"] == 1
    Path("mended").touch()
    assert kofn.run("s.toml", *LAB)["computed"] == 1
    assert table().select("x", "error").rows() == [(7, None)]


def test_a_run_that_stopped_between_the_two_tables_is_finished(kofn):

    kofn.run(lab(20, more=nearest_to(50)), *LAB)
    shutil.rmtree("results/tables/s")
    assert kofn.run("s.toml", *LAB)["computed"] == 0
    assert table()["x"].to_list() == [7]


@pytest.mark.parametrize(
    "draws", ["", 'draws = 8\nuncertain.rate = { distribution = "uniform", low = 1, high = 2 }']
)
def test_cases_that_straddle_parts(kofn, monkeypatch, draws):
    monkeypatch.setattr(compute, "_CHUNK_POINTS", 13)
    monkeypatch.setattr("kofn_pipeline.store.staging._SMALL_ROWS", 1)
    more = f'choose = {{ minimize = "abs(n - 2 * k)", over = "n" }}\n{draws}'
    kofn.run(scenario("n = { from = 1, to = 11 }, k = [1, 12, 3, 5, 8]", more=more))
    assert table()["n"].to_list() == [2, None, 6, 10, 11]


def searched(rates, limit):
    aim = f'maximize = "time", subject_to = "reliability >= {limit}"'
    more = f"choose = {{ {aim}, between.time = [0.001, 99] }}"
    return scenario(f"n = 1, k = 1, rate = {rates}", "redundancy.reliability", more=more)


def test_a_search_is_reused_for_the_same_question_only(kofn):
    kofn.run(searched([0.1], 0.9))
    assert kofn.run(searched([0.1, 0.2], 0.9))["reused"] == 1
    assert table()["time"].to_list() == approx([1.0536052, 0.5268026])
    assert kofn.run(searched([0.1, 0.2], 0.5))["reused"] == 0
    assert (
        kofn.run(scenario("n = 1, k = 1, rate = 0.1, time = 2", "redundancy.reliability"))["reused"]
        == 0
    )


def test_no_feasible_design_is_an_answer(kofn):
    assert "nearest is time = 0.001" in kofn("run", searched([500], 0.9)).stderr
    assert table().select("time", "feasible", "error").rows() == [(None, False, None)]


def test_a_search_on_dask(kofn):
    kofn.run(searched([0.1, 0.2], 0.9), "--scheduler", "processes", "--workers", 1)
    assert table()["time"].to_list() == approx([1.0536052, 0.5268026])


def test_a_mistake_or_a_taken_name_stops_the_run_before_any_work(kofn):
    assert "gapp" in kofn.error("run", lab(3, more=nearest_to(1).replace('"gap"', '"gapp"')), *LAB)
    other = scenario("n = 1, k = 1", name="s_candidates", path="t.toml")
    assert "already used" in kofn.error("run", lab(3, more=nearest_to(1)), other, *LAB)
    assert not Path("results").exists()
