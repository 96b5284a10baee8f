from decimal import Decimal
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kofn_pipeline import Store, evaluate
from kofn_pipeline.scenarios.grid_values import GridValues
from kofn_pipeline.units.ledger import Units
from tests.studies import scenario

decimals = st.decimals(-1000, 1000, places=4)


def values(**spec):
    given = {"from": spec.pop("start"), **spec}
    axis = GridValues.read("x", given, None, is_text=False).axis(Units())
    return axis.take(np.arange(axis.size))[0].to_list()


@given(decimals, decimals.filter(bool), st.sampled_from([2, 11, 5000]))
def test_a_range_gives_the_decimals_that_a_user_would_type(start, step, count):
    typed = [float(start + i * step) for i in range(count)]
    assert values(start=typed[0], to=typed[-1], step=float(step)) == typed
    assert values(start=typed[0], to=typed[-1], count=count) == typed


def test_a_log_range_hits_its_round_values():
    assert values(start=1e-30, to=1e5, count=36, log=True) == [
        float(Decimal(10) ** i) for i in range(-30, 6)
    ]
    assert values(start=1, to=1024, count=11, log=True) == [2**i for i in range(11)]


def test_points_grid_where_and_derive_together(kofn):
    Path("sites.csv").write_text("Site,N\n007,2\nB,9\n")
    more = """points = "sites.csv"
        where = "n - k <= 6"
        derive = { rate = "1 / scale", spare = "n / 3.0" }"""
    study = kofn.run(scenario("k = [1, 3], scale = [10, 20]", more=more))
    assert (study["points"], study["skipped"]) == (4, 4)
    assert Store().scan("s").collect()["Site", "n", "k", "scale", "rate", "spare"].rows() == [
        ("007", 2, 1, 10, 0.1, 2 / 3),
        ("007", 2, 1, 20, 0.05, 2 / 3),
        ("B", 9, 3, 10, 0.1, 3),
        ("B", 9, 3, 20, 0.05, 3),
    ]


def test_derived_inputs_use_floats_and_follow_each_other():
    derive = {"n": "k * 1.1", "rate": "pow(10, -n) * round(2000000000 * 2 / 3, 2)"}
    assert evaluate("redundancy.mttf", k=10, derive=derive)["n", "rate"].row(0) == (
        11,
        pytest.approx(0.0133333333333),
    )


def test_an_input_can_default_to_another():
    found = evaluate(
        "repairable.steady_state",
        spares=[1, 2],
        k=2,
        rate=1,
        repair_rate=9,
        derive={"n": "k + spares"},
    )
    assert found["crews"].to_list() == [3, 4]


def test_the_largest_grid_is_planned_without_being_built(kofn):
    grid = "n = 3, k = 2, time = { from = 0, to = 1, count = 10_000_000_000 }"
    assert kofn.run(scenario(grid, "redundancy.reliability"), "--dry-run")["points"] == 10**10


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_scenario_as_windows_saves_it(kofn, encoding):
    path = Path(scenario("n = 3, k = 2", more='points.rows = [{ site = "Zürich" }]'))
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    kofn.run(path)
    assert Store().scan("s").collect()["site"].item() == "Zürich"


def test_a_label_that_is_one_word_of_an_input_is_kept(caplog):
    given = {"n": 3, "k": 2, "unit_cost": 1, "failure_cost": 9}
    assert evaluate("redundancy.cost_rate", given, derive={"theta": "k - 1"})["theta"].item() == 1
    assert "k_theta" in caplog.text


def test_long_stretches_of_a_grid_are_in_the_order_of_nested_loops():
    axes = {
        "lifetime": ["gamma", "weibull"],
        "n": [5, 3, 9],
        "time": range(1, 3002),
        "k": [2, 1, 3],
    }
    found = evaluate("redundancy.reliability", axes)
    assert found[list(axes)].rows() == list(product(*axes.values()))


def test_text_that_ends_as_it_began_is_not_taken_for_constant():
    laws = ["gamma", "weibull", "gamma"]
    found = evaluate("redundancy.reliability", lifetime=laws, n=1, k=1, shape=2, time=[2] * 30)
    by_gamma, by_weibull = 3 * np.exp(-2), np.exp(-4)
    assert found["reliability"][::30].to_list() == pytest.approx([by_gamma, by_weibull, by_gamma])


@pytest.mark.parametrize("name", ["discount_rate", "interest"])
def test_a_variable_that_a_later_input_would_count_twice_is_pointed_out(caplog, name):
    given = {"n": 3, "k": 2, "unit_cost": 1, name: 0.04}
    derive = {"worth": f"1 / (1 + {name})", "failure_cost": "90 * worth"}
    evaluate("redundancy.cost_rate", given, derive=derive)
    assert ("failure_cost is derived from it too" in caplog.text) == (name == "discount_rate")
