from pathlib import Path

import polars as pl

from kofn_pipeline import Store
from tests.studies import LAB, assert_squares, lab, points_evaluated, scenario


def test_a_failing_point_costs_only_its_row_and_is_tried_again(kofn):
    first = kofn.run(lab(5000, "fails_at = 1234"), *LAB, code=1)
    assert (first["points"], first["failed"]) == (5000, 1)
    failed = Store().scan("s").filter(pl.col("y").is_null()).collect()
    assert failed["x", "error"].rows() == [(1234, "ValueError: bad point")]

    again = kofn.run("s.toml", *LAB, code=1)
    assert (again["snapshot"], again["computed"], again["failed"]) == (1, 1, 1)
    Path("mended").touch()
    mended = kofn.run("s.toml", *LAB)
    assert (mended["snapshot"], mended["computed"], mended["failed"]) == (2, 1, 0)
    assert_squares(5000)
    assert points_evaluated() == 5000


def test_a_model_that_fails_everywhere_is_stopped_and_the_next_study_runs(kofn):
    kofn.run(lab(10), *LAB)
    lab(10**9, "fails_below = 2_000_000_000")
    log = kofn.error(
        "run", "s.toml", scenario("n = 3, k = 2", name="next", path="next.toml"), *LAB, code=1
    )
    assert "stopped early" in log
    assert "bad point" in log
    assert_squares(10)
    assert Store().scan("next").collect().height == 1
    assert Store().runs()["status"].to_list() == ["ok", "failed"]


def test_a_model_that_fails_only_at_first_is_not_stopped(kofn):
    study = kofn.run(lab(10_000, "fails_below = 2000"), "--workers", 1, *LAB, code=1)
    assert (study["points"], study["failed"]) == (10_000, 2000)


def test_a_small_study_keeps_its_rows_even_if_all_fail(kofn):
    assert kofn.run(lab(100, "fails_below = 100"), *LAB, code=1)["failed"] == 100
