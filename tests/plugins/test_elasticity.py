import mpmath as mp
import numpy as np
import pytest

from kofn_elasticity import mttf, reliability, round_off
from tests import exact
from tests.cases import assert_close, seeded


@seeded(30)
def test_elasticity_is_the_gain_from_one_more_unit(case):
    n, k = case.system(10**6)
    r = case.pick(
        case.log(1e-300, 0.5), 1 - case.log(1e-16, 0.5), min(k / n * case.log(0.99, 1.01), 0.999)
    )
    computed = reliability(n=n, k=k, unit_reliability=r)
    p, q = mp.mpf(r), mp.fsub(1, r, exact=True)
    (works, fails), (then_works, then_fails) = (exact.at_least(k, m, p, q) for m in (n, n + 1))
    elasticity = n * (then_works - works if works < 0.5 else fails - then_fails) / works
    assert_close(computed.reliability, works)
    assert_close(computed.unreliability, fails)
    if r > 1e-20 or works < 0.5:
        assert_close(computed.elasticity, elasticity)
        assert float(computed.log10_elasticity) == pytest.approx(
            mp.log10(elasticity), rel=1e-10, abs=1e-11
        )
    if k == 1:
        log_q = mp.log1p(-p)
        assert_close(
            computed.continuous_elasticity, n * mp.exp(n * log_q) * log_q / mp.expm1(n * log_q)
        )
    else:
        assert np.ma.is_masked(computed.continuous_elasticity)


def test_the_edges():
    edges = reliability(n=3, k=1, unit_reliability=[0, 1])
    assert edges.reliability.tolist() == [0, 1]
    assert edges.elasticity.tolist() == edges.continuous_elasticity.tolist() == [None, 0]
    assert edges.log10_elasticity.tolist() == [None, -np.inf]


@seeded(20)
def test_mttf_elasticity_and_its_bounds(case):
    (n, k), rate = case.system(10**6), case.log(1e-9, 1e6)
    life, longer = (mp.harmonic(m) - mp.harmonic(k - 1) for m in (n, n + 1))
    computed, gain = mttf(n=n, k=k, rate=rate), mp.mpf(n) / (n + 1)
    assert_close(computed.mttf, life / rate)
    assert_close(computed.elasticity, n * (longer - life) / life)
    assert_close(computed.upper_bound, gain / mp.log(mp.mpf(n + 1) / k))
    assert_close(computed.lower_bound, gain / mp.log(mp.mpf(n) / (k - 1)) if k > 1 else 0)
    assert computed.lower_bound < computed.elasticity < computed.upper_bound


def test_the_printed_formula_is_right_for_poor_units_and_noise_for_good_ones():
    poor, good = ({"n": np.arange(50, 101), "k": 50, "unit_reliability": r} for r in (0.5, 0.99))
    assert round_off(**poor).as_printed == pytest.approx(reliability(**poor).elasticity, rel=1e-9)
    assert (round_off(**good).as_printed < 0).any()
    assert reliability(**good).elasticity[-1] == pytest.approx(5.98430e-72, rel=1e-5)
