"""Fits of simulated records, like those of a grid's circuit breakers, against two peers."""

import tempfile

import numpy as np
import polars as pl
from numpy.testing import assert_allclose

from kofn_lifedata import fit, uncertainty
from kofn_pipeline import evaluate
from kofn_redundancy.costs import optimal_time

from .timing import at_most, faster, timed


def records(count, seed=0, *, in_whole_years=True, watched=15):
    """Most enter late, and few fail while they are watched."""
    draws = np.random.default_rng(seed)
    entry = draws.uniform(0, 50, count)
    life = 81 * ((entry / 81) ** 3.7 + draws.exponential(size=count)) ** (1 / 3.7)
    end = entry + draws.uniform(1, watched, count)
    time = np.minimum(life, end)
    if in_whole_years:
        entry, time = np.floor(entry), np.ceil(time)
    return {"time": time, "failed": life < end, "entry": entry}


def by_relife(data):
    from relife.lifetime_models import Weibull

    return Weibull().fit(data["time"], event=data["failed"], entry=data["entry"]).get_params()[0]


def by_surpyval(data):
    import surpyval

    return surpyval.Weibull.fit(data["time"], c=1 - data["failed"], tl=data["entry"]).params[1]


def life_fits():
    data = records(4204)
    peers = {by: timed(lambda _, by=by: by(data), 9) for by in (by_relife, by_surpyval)}
    peer = min(peers, key=lambda by: peers[by][0])
    other, shape = peers[peer]
    name = "ReLife" if peer is by_relife else "SurPyval"
    ours, found = timed(lambda _: uncertainty(data=data), 9)
    assert_allclose(found.fitted_shape, shape, rtol=1e-3)
    yield faster(
        f"Weibull estimate, 4,204 records, against {name}, the faster peer", ours, other, 3
    )
    ours, _ = timed(lambda _: fit(data=data), 9)
    yield at_most("The same with profile bounds", ours, other, 1)

    groups = [records(50, seed, in_whole_years=False, watched=120) for seed in range(1000)]
    with tempfile.TemporaryDirectory() as scratch:
        table = {"file": f"{scratch}/records.parquet", "by": "site"}
        sites = [pl.DataFrame(group | {"site": site}) for site, group in enumerate(groups)]
        pl.concat(sites).write_parquet(table["file"])
        ours, found = timed(lambda _: evaluate(fit, data=table), 3)
    other, shapes = timed(lambda _: [peer(group) for group in groups], 1)
    assert np.median(np.abs(found["shape"].to_numpy() / shapes - 1)) < 1e-3
    yield faster(f"1,000 groups of 50, with bounds, against a loop over {name}", ours, other, 20)

    large, small = (records(count, in_whole_years=False) for count in (10**6, 10**5))
    seconds = [timed(lambda _, data=data: fit(data=data), 3)[0] for data in (large, small)]
    yield at_most("A fit of 10^6 records, against 10^5", *seconds, 12)


def life_discounted():
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    cost = np.random.default_rng(2).uniform(1, 100, 10**4)
    given = {"n": 1, "k": 1, "shape": 2.5, "unit_cost": 1, "discount_rate": 0.4}
    ours, found = timed(lambda _: optimal_time(failure_cost=cost, **given).optimal_time)
    policy = AgeReplacementPolicy(Weibull(2.5, 1.0))
    costs = {"cf": 1 + cost, "cp": np.ones(len(cost)), "discounting_rate": 0.4}
    other, ages = timed(lambda _: np.ravel(policy.compute_optimal_ar(**costs)), 3)
    assert np.isclose(found, ages, rtol=1e-4).mean() > 0.99
    yield faster("Discounted `optimal_time`, 10^4 single units, against ReLife", ours, other, 10)


BENCHMARKS = [life_fits, life_discounted]
