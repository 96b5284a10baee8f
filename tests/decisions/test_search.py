"""The search, against trying everything."""

from typing import Annotated, NamedTuple

import numpy as np
import polars as pl
import pytest
from pytest import approx

from kofn_pipeline import Column, Floats, Ints, evaluate, model, null_where, refuse

CASES = 60
SEED = Annotated[Ints, Column("Picks a curve", ge=0)]


class Curves(NamedTuple):
    cost: Annotated[Floats, Column("To make least")]
    risk: Annotated[Floats, Column("To keep under a half")]


def parameters(seed):
    return np.random.default_rng(0).uniform(0.05, 0.95, (4, CASES))[:, seed]


# Each is of u from 0 to 1, and of four random numbers.
COSTS = {
    "two minima": lambda u, a, b, c, d: np.minimum((u - a) ** 2, 9 * (u - b) ** 2 + (c - 0.5) / 99),
    "ripples": lambda u, a, b, c, d: np.sin(40 * a * u + 9 * b) + (u - c) ** 2,
    "a kink": lambda u, a, b, c, d: 1 + np.abs(u - a),
    "steps": lambda u, a, b, c, d: np.floor(30 * np.abs(u - a)),
    "a saw": lambda u, a, b, c, d: np.floor(90 * b * u) ** 2 / (90 * b) ** 2 - 2 * a * u,
    "a flat stretch": lambda u, a, b, c, d: np.maximum(a - u, 0),
    "nulls": lambda u, a, b, c, d: null_where(np.abs(u - a) < c / 5, (u - b) ** 2),
    "falling": lambda u, a, b, c, d: -u,
}
RISKS = {
    "none": lambda u, a, b, c, d: 0 * u,
    "one edge": lambda u, a, b, c, d: u / d / 2,
    "a step": lambda u, a, b, c, d: np.where(u > d, 1, 0.5),
    "pieces": lambda u, a, b, c, d: 0.9 + np.sin(30 * d * u + 9 * c) / 2,
    "a sliver": lambda u, a, b, c, d: 0.5 - 1e-5 + (u - d) ** 2,
}


def curves(cost, risk, kind, span):
    @model
    def made_up(curve: SEED, x: Annotated[kind, Column("The variable")]) -> Curves:
        return Curves(*(f(x / span, *parameters(curve)) for f in (COSTS[cost], RISKS[risk])))

    return made_up


def chosen(function, span):
    choose = {"minimize": "cost", "subject_to": "risk <= 0.5", "between": {"x": [0, span]}}
    return evaluate(function, curve=range(CASES), choose=choose)


def by_trying(cost, risk, u):
    """For each seed, the least feasible cost, and the first place that has it."""
    numbers = parameters(np.arange(CASES))[:, :, None]
    costs = np.ma.filled(COSTS[cost](u + 0 * numbers[0], *numbers), np.inf)
    costs = np.where(RISKS[risk](u, *numbers) <= 0.5, costs, np.inf)
    return costs.min(axis=1), costs.argmin(axis=1)


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("cost", COSTS)
def test_a_real_search_is_as_good_as_a_dense_grid(cost, risk):
    found = chosen(curves(cost, risk, Floats, 7), 7)
    least, place = by_trying(cost, risk, np.linspace(0, 1, 20_001))
    assert found["feasible"].to_list() == np.isfinite(least).tolist()
    ours = found["cost"].fill_null(np.inf).to_numpy()
    assert (ours <= least + 1e-9).all(), np.flatnonzero(ours > least + 1e-9)
    assert found["risk"].max() <= 0.5
    if cost in ("steps", "a flat stretch"):  # ties go to the first
        tied = np.isfinite(least) & (ours == least)
        assert (found["x"].to_numpy() <= 7 * place / 20_000 + 1e-9)[tied].all()


@pytest.mark.parametrize("span", [900, 20_000])
@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("cost", COSTS)
def test_a_whole_search_is_exact(cost, risk, span):
    found = chosen(curves(cost, risk, Ints, span), span)
    least, place = by_trying(cost, risk, np.arange(span + 1) / span)
    assert found["x"].fill_null(-1).to_list() == np.where(np.isfinite(least), place, -1).tolist()


def test_a_limit_and_a_minimum_are_met_closely():
    *_, edge = parameters(np.arange(CASES))
    assert chosen(curves("falling", "a step", Floats, 7), 7)["x"].to_list() == approx(
        7 * edge, 1e-9
    )
    kink, *_ = parameters(np.arange(CASES))
    assert chosen(curves("a kink", "none", Floats, 7), 7)["x"].to_list() == approx(7 * kink, 1e-12)


@pytest.mark.parametrize(
    ("aim", "answer"),
    [
        ({"minimize": "n", "subject_to": "cost >= 123456789"}, 123456789),
        ({"minimize": "pow(cost - 123456789, 2)"}, 123456789),
    ],
)
def test_one_in_a_billion_takes_tens_of_evaluations(aim, answer):
    calls = []

    @model
    def counting(n: Annotated[Ints, Column("A count", ge=1)]) -> Curves:
        calls.append(len(n))
        return Curves(n * 1.0, n * 0.0)

    assert evaluate(counting, choose={**aim, "between": {"n": [1, 10**9]}})["n"].item() == answer
    assert sum(calls) < 100


def test_a_point_that_fails_in_a_search_is_reported():
    @model
    def brittle(
        x: Annotated[Floats, Column("A number")], top: Annotated[Floats, Column("Its end")]
    ) -> Curves:
        refuse(x > top, "too large")
        return Curves((x - 2) ** 2, 0 * x)

    found = evaluate(brittle, top=[5, 9], choose={"minimize": "cost", "between": {"x": [1, 8]}})
    assert found["x"].to_list() == approx([2, 2])
    assert found.select(pl.col("error").str.contains("x = .*too large")).rows() == [
        (True,),
        (None,),
    ]
