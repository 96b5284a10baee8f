"""Laws that plugins add, and discounted costs, against plain quadrature."""

from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from kofn_pipeline import InputError, Store, evaluate
from tests import exact
from tests.cases import assert_close
from tests.studies import scenario

PLUGIN = """
import numpy as np
from kofn_pipeline import hookimpl
from kofn_pipeline.numerics import HazardLaw

@hookimpl
def kofn_lifetimes():
    return [
        HazardLaw("bathtub", lambda t, s: np.sqrt(t) / 5 + t**s,
                  lambda t, s: 0.1 / np.sqrt(t) + s * t ** (s - 1)),
        HazardLaw("heavy", lambda t, s: s * np.log1p(t), lambda t, s: {factor} * s / (1 + t)),
    ]
"""
UNITS = {
    "weibull": lambda t, s: np.exp(-(t**s)),
    "gompertz": lambda t, s: np.exp(-s * np.expm1(min(t, 500))),
    "bathtub": lambda t, s: np.exp(-np.sqrt(t) / 5 - t**s),
    "exponential": lambda t, s: np.exp(-t),
}
SYSTEM = {"n": 4, "k": 2, "rate": 0.3, "shape": 2.6}
COSTS = {"unit_cost": 3, "failure_cost": 170}


@pytest.fixture(autouse=True)
def plugin(in_empty_folder):
    Path("mine.py").write_text(PLUGIN.format(factor=1))


def result(model, **given):
    return evaluate(model, plugins=["mine.py"], **given).row(0, named=True)


def reliability(time, law):
    return stats.binom._sf(1, 4, UNITS[law](0.3 * time, 2.6))


def cost(age, law, discount):
    uptime = integrate.quad(
        lambda t: np.exp(-discount * t) * reliability(t, law), 0, age, epsabs=0, epsrel=1e-11
    )[0]
    renewal = 1 - discount * uptime
    return (
        12 * renewal + 170 * (renewal - np.exp(-discount * age) * reliability(age, law))
    ) / uptime


@pytest.mark.parametrize("law", UNITS)
def test_a_law_serves_every_model(law):
    life = integrate.quad(reliability, 0, 200, (law,), points=[1, 5, 20], epsrel=1e-11)[0]
    assert result("redundancy.mttf", lifetime=law, **SYSTEM)["mttf"] == approx(life, rel=1e-9)
    fleet = [{"weight": 1, "count": 4, "rate": 0.3, "shape": 2.6, "lifetime": law}]
    assert result("weighted.at_failure", components=fleet, k=2)["mttf"] == approx(life, rel=1e-8)
    found = result("redundancy.reliability", lifetime=law, time=1.7, **SYSTEM)
    assert found["reliability"] == approx(reliability(1.7, law), rel=1e-11)
    given = {"lifetime": law, "k": 2, "shape": 2.6} | COSTS
    every = evaluate("redundancy.cost_rate", given, n=range(2, 200), plugins=["mine.py"])
    assert (
        result("redundancy.optimal_n", **given)["optimal_n"]
        == every["n"][every["cost_rate"].arg_min()]
    )


@pytest.mark.parametrize("discount", [0, 1e-9, 0.08, 1.5])
@pytest.mark.parametrize("law", UNITS)
def test_a_discounted_cost_and_its_best_age(law, discount):
    given = SYSTEM | COSTS | {"lifetime": law, "discount_rate": discount}
    found = result("redundancy.cost_rate", replace_at=1.9, **given)
    assert found["cost_rate"] == approx(cost(1.9, law, discount), rel=1e-8)
    best = optimize.minimize_scalar(
        cost, bounds=(0.01, 4), args=(law, discount), options={"xatol": 1e-7}
    )
    found = result("redundancy.optimal_time", **given)
    assert (found["optimal_time"], found["cost_rate"]) == (
        approx(best.x, rel=1e-4),
        approx(best.fun, rel=1e-8),
    )
    assert found["run_to_failure_cost_rate"] == approx(cost(90, law, discount), rel=1e-7)


@pytest.mark.parametrize("survivors", ["binomial", "poisson"])
def test_a_vanishing_discount_changes_nothing_under_a_random_k(survivors):
    given = {"n": 9, "k": 3, "k_law": "poisson", "shape": 2, "survivors": survivors} | COSTS
    found = evaluate("redundancy.optimal_time", given, discount_rate=[0, 1e-10])
    plain, discounted = found.select("optimal_time", "cost_rate", "run_to_failure_cost_rate").rows()
    assert discounted == approx(plain, rel=1e-8)


def test_known_discounted_ages():
    transformer = {
        "n": 1,
        "k": 1,
        "shape": 3.46597,
        "rate": 0.0122785,
        "unit_cost": 1,
        "failure_cost": 4,
    }
    found = evaluate("redundancy.optimal_time", transformer, discount_rate=[0, 0.04])
    assert found["optimal_time"].to_list() == approx([42.2155, 51.3169], rel=1e-5)
    assert found["cost_rate"][1] == approx(0.0144965, rel=2e-5)
    breaker = {"n": 1, "k": 1, "lifetime": "gompertz", "shape": 0.00390781, "rate": 0.07579546}
    found = result(
        "redundancy.optimal_time", unit_cost=10, failure_cost=890, discount_rate=0.04, **breaker
    )
    assert found["optimal_time"] == approx(20.9186, rel=1e-5)


def test_nothing_is_assumed_of_a_law():
    assert result("redundancy.mttf", n=1, k=1, lifetime="heavy", shape=3)["mttf"] == approx(0.5)
    assert result("redundancy.mttf", n=1, k=1, lifetime="heavy", shape=0.9)["mttf"] is None
    new = result(
        "redundancy.reliability", n=3, k=3, lifetime="gompertz", shape=0.004, rate=2, time=0
    )
    assert new["hazard"] == approx(0.024)
    with pytest.raises(InputError, match=r"shape must be ≥ 0\.05"):
        result("redundancy.mttf", n=1, k=1, shape=0.004)


def test_a_laws_code_counts_in_the_fingerprint_and_reaches_workers(kofn):
    path = scenario('n = 1, k = 1, lifetime = "heavy", shape = 3')
    kofn.run(path, "--plugin", "mine.py")
    assert kofn.run(path, "--plugin", "mine.py")["computed"] == 0
    Path("mine.py").write_text(PLUGIN.format(factor=2).replace("s * np.log1p", "2 * s * np.log1p"))
    kofn.run(path, "--plugin", "mine.py", "--scheduler", "processes", "--workers", 1)
    assert Store().scan("s").collect()["mttf"].item() == approx(0.2)
    assert "heavy" in kofn.error("run", path)


def test_the_check_finds_a_hazard_that_is_not_the_slope(kofn):
    assert "mine: heavy" in kofn("plugins", "check", "--plugin", "mine.py").stdout
    Path("mine.py").write_text(PLUGIN.format(factor=1.01))
    assert "dH/dt" in kofn("plugins", "check", "--plugin", "mine.py", code=3).stdout


@pytest.mark.parametrize(("age", "discount"), [(1e-3, 0.4), (2e-3, 900), (0.8, 300), (2.2, 1e-4)])
def test_a_discounted_cost_that_is_all_in_a_far_tail(age, discount):
    """With free units, only the rare failure costs anything."""
    n, k = 50, 2

    def discounted(part):
        def integrand(t):
            return mp.exp(-discount * t) * exact.system(t, n, {k: 1}, shape=2)[part] / scale

        cuts = np.linspace(0, age, 13) if part == 2 else [0, *np.geomspace(age / 300, age, 5)]
        scale = 1
        scale = max(map(integrand, cuts[1:]))
        return mp.quad(integrand, cuts, method="gauss-legendre", maxdegree=4) * scale

    given = {"n": n, "k": k, "shape": 2, "unit_cost": 0, "failure_cost": 7, "replace_at": age}
    found = result("redundancy.cost_rate", discount_rate=discount, **given)
    assert_close(found["cost_rate"], 7 * discounted(2) / discounted(0), 1e-9)


def test_a_discounted_failure_that_comes_at_the_very_end_of_a_young_units_cycle():
    given = {"n": 1, "k": 1, "shape": 20, "unit_cost": 0, "failure_cost": 7, "replace_at": 2e-12}
    found = result("redundancy.cost_rate", discount_rate=0.4, **given)
    assert_close(found["cost_rate"], 7 * mp.mpf(2e-12) ** 19)
