"""Each model against the physical system that it describes, played out unit by unit."""

import numpy as np
import pytest

import kofn_ccf_replacement as ccf
import kofn_elasticity as elasticity
import kofn_redundancy as redundancy
import kofn_repairable as repairable
import kofn_two_modes as two_modes
import kofn_weighted as weighted
from kofn_proof_test import pfd
from tests.cases import assert_within_noise

RUNS = 100_000


@pytest.fixture
def rng():
    return np.random.default_rng(2017)


def lives(rng, lifetime, rate, shape, size):
    draw = {
        "weibull": rng.weibull,
        "gamma": rng.standard_gamma,
        "lognormal": lambda s, n: rng.lognormal(0, s, n),
    }
    return draw[lifetime](shape, size) / rate


@pytest.mark.parametrize("lifetime", ["weibull", "gamma", "lognormal"])
@pytest.mark.parametrize("k_law", ["fixed", "poisson", "uniform"])
def test_age_replacement(rng, lifetime, k_law):
    life = {"lifetime": lifetime, "rate": 0.5, "shape": 1.5}
    needed = {
        "fixed": np.full(RUNS, 3),
        "poisson": 1 + rng.poisson(2, RUNS),
        "uniform": rng.integers(1, 8, RUNS),
    }[k_law]
    longest_first = -np.sort(-lives(rng, **life, size=(RUNS, 7)), axis=1)
    ends = np.where(needed > 7, 0, longest_first[np.arange(RUNS), np.minimum(needed, 7) - 1])
    system = {"n": 7, "k": 3, "k_law": k_law, **life}
    assert_within_noise(redundancy.mttf(**system).mttf, ends)
    assert_within_noise(redundancy.reliability(time=2, **system).reliability, ends > 2)
    rate = redundancy.cost_rate(unit_cost=1, failure_cost=30, replace_at=2, **system).cost_rate
    assert_within_noise(0, 7 + 30 * (ends < 2) - rate * np.minimum(ends, 2))


def test_switches_with_two_failure_modes(rng):
    times, opened = np.sort(rng.exponential(10, (RUNS, 9)), axis=1), rng.random((RUNS, 9)) < 0.7
    opens, closes = opened.cumsum(axis=1), (~opened).cumsum(axis=1)
    last = np.arange(RUNS), ((opens >= 6) | (closes >= 9 - 6 + 1)).argmax(axis=1)
    system = {"n": 9, "k": 6, "p_open": 0.7, "rate": 0.1}
    cycle = two_modes.cost_rate(fixed_cost=1, open_cost=2, close_cost=10, **system)
    assert_within_noise(cycle.mttf, times[last])
    assert_within_noise(cycle.cycle_cost, 1 + 2 * opens[last] + 10 * closes[last])
    state = two_modes.reliability(time=12, **system)
    assert_within_noise(state.reliability, times[last] > 12)
    assert_within_noise(state.open_failure, (times[last] <= 12) & opened[last])


def test_an_old_system_under_common_causes(rng):
    # After two failures, its own failure races a common cause.
    life = np.minimum(rng.exponential(1 / 1.1**2, RUNS), rng.exponential(1 / 0.4, RUNS))
    cost = 1 + np.exp(-2 / 3) - np.exp(-2 / 3)
    assert_within_noise(
        cost / ccf.stage(failures=2, cost_ratio=2, ccf_rate=0.4).old_cost_rate, life
    )


def test_one_more_unit(rng):
    units = -np.sort(-(raw := rng.exponential(1, (RUNS, 6)))[:, :5], axis=1), -np.sort(-raw, axis=1)
    before, after = (ordered[:, 2] for ordered in units)
    gain = elasticity.mttf(n=5, k=3).elasticity
    assert_within_noise(0, 5 * (after - before) - gain * before)
    gain = elasticity.reliability(n=5, k=3, unit_reliability=np.exp(-0.5)).elasticity
    assert_within_noise(0, 5 * ((after > 0.5) & (before <= 0.5)) - gain * (before > 0.5))


def test_a_weighted_fleet(rng):
    weights = np.array([1, 2, 2.5, 4, 3])
    laws = [
        {"lifetime": law, "rate": 0.3, "shape": 1.4}
        for law in ("weibull", "gamma", "lognormal", "weibull", "gamma")
    ]
    ends = np.column_stack([lives(rng, **law, size=RUNS) for law in laws])
    system = {
        "components": [{"weight": w, **law} for w, law in zip(weights, laws, strict=True)],
        "k": 6,
    }
    after_each = (ends[:, None, :] > ends[:, :, None]) @ weights
    failure = np.where(after_each < 6, ends, np.inf).min(axis=1)
    early, late = ((ends > time) @ weights for time in (1, 3))
    found = weighted.at_failure(**system)
    assert_within_noise(found.mttf, failure)
    assert_within_noise(found.mean_capacity_after_failure, (ends > failure[:, None]) @ weights)
    assert_within_noise(
        weighted.reliability(time=3, **system).mean_residual_capacity, late[failure > 3]
    )
    assert_within_noise(
        weighted.capacity_loss(start=1, time=3, **system).mean_capacity_loss,
        (early - late)[failure > 3],
    )


def test_a_repaired_system_with_warm_spares_and_shocks(rng):
    """Two of four units must work; each unit, crew and the shock has a clock of its own."""
    runs, slot = 20_000, np.arange(4)
    failed, clock, first_failure = np.zeros(runs, dtype=int), np.zeros(runs), np.full(runs, np.inf)
    down_at_the_end = np.zeros(runs, dtype=bool)
    while (clock < 25).any() or np.isinf(first_failure).any():
        units = np.where(slot < 4 - failed[:, None], np.where(slot < 2, 0.9, 0.9 * 0.5), 0)
        crews = np.where(slot[:2] < failed[:, None], 2.0, 0)
        with np.errstate(divide="ignore"):
            waits = rng.exponential(1, (runs, 7)) / np.column_stack(
                [units, crews, np.full(runs, 0.1)]
            )
        event, later = waits.argmin(axis=1), clock + waits.min(axis=1)
        down_at_the_end |= (clock < 25) & (later >= 25) & (failed > 2)
        failed, clock = np.select([event < 4, event < 6], [failed + 1, failed - 1], 4), later
        first_failure = np.where(failed > 2, np.minimum(first_failure, clock), first_failure)
    system = {"n": 4, "k": 2, "rate": 1, "repair_rate": 2, "crews": 2, "standby": 0.5, "beta": 0.1}
    assert_within_noise(repairable.steady_state(**system).mttf, first_failure)
    assert_within_noise(repairable.steady_state(**system).unavailability, down_at_the_end)
    assert_within_noise(repairable.mission(time=2, **system).unreliability, first_failure < 2)


def test_a_demand_between_proof_tests(rng):
    demand = rng.uniform(0, 1, (10 * RUNS, 1))
    failed = rng.exponential(1 / 0.02, (10 * RUNS, 3)) < demand
    assert_within_noise(
        pfd(n=3, k=2, rate=0.02, test_interval=1, mttr=0).pfd_avg, failed.sum(axis=1) >= 2
    )
