import mpmath as mp
import pytest

from kofn_proof_test import pfd
from tests.cases import assert_close, seeded

YEAR = 8760


def test_table_b3_of_the_standard():
    found = pfd(n=[1, 2, 3], k=[1, 1, 2], rate=5e-6, beta=0.02, test_interval=YEAR, mttr=8)
    assert [f"{value:.1e}" for value in found.pfd_avg] == ["2.2e-02", "1.1e-03", "2.3e-03"]
    assert found.sil.tolist() == [1, 2, 2]


@seeded(20)
def test_any_vote_against_the_formula_in_high_precision(case):
    (n, k), rate = case.system(case.pick(6, 300)), case.log(1e-9, 1e6)
    interval = case.log(1e-6, 0.1) / (n * rate)
    mttr, mrt = (interval * case.log(1e-4, 0.1) for _ in range(2))
    coverage, beta, beta_detected = (case.pick(0, 1, case.rng.random()) for _ in range(3))
    detected, undetected = mp.mpf(coverage) * rate, (1 - mp.mpf(coverage)) * rate
    times = [
        (undetected * (mp.mpf(interval) / (i + 1) + mrt) + detected * mttr) / rate
        for i in range(1, n - k + 2)
    ]
    expected = n * rate * times[0]
    if k < n:
        alone = (1 - mp.mpf(beta_detected)) * detected + (1 - mp.mpf(beta)) * undetected
        expected = mp.factorial(n) / mp.factorial(k - 1) * alone ** len(times) * mp.fprod(times)
        expected += beta_detected * detected * mttr + beta * undetected * (interval / 2 + mrt)
    shares = {"coverage": coverage, "beta": beta, "beta_detected": beta_detected}
    assert_close(
        pfd(n=n, k=k, rate=rate, test_interval=interval, mttr=mttr, mrt=mrt, **shares).pfd_avg,
        expected,
    )


@pytest.mark.parametrize(("n", "k"), [(1, 1), (2, 1), (3, 2), (4, 2), (8, 5), (3, 3)])
def test_it_is_the_first_order_of_the_time_average(n, k):
    def down(time):
        return mp.betainc(n - k + 1, k, 0, -mp.expm1(-1e-4 * time), regularized=True)

    assert_close(
        pfd(n=n, k=k, rate=1e-4, test_interval=1, mttr=0).pfd_avg, mp.quad(down, [0, 1]), 1e-3
    )


def test_there_is_no_sil_where_the_formula_does_not_hold():
    found = pfd(n=2, k=1, rate=[1e-6, 1e-4, 1e-2], test_interval=YEAR, mttr=8)
    assert found.approximation_holds.tolist() == [True, False, False]
    assert found.sil.tolist() == [4, None, None]
    assert found.pfd_avg.mask.tolist() == [False, False, True]


@pytest.mark.parametrize("level", [1, 2, 3, 4])
def test_each_sil_starts_just_below_its_limit(level):
    shares = [0.999, 1, 1.001]
    found = pfd(
        n=2, k=2, rate=[10.0**-level * share / 20 for share in shares], test_interval=20, mttr=0
    )
    assert found.sil.tolist()[:2] == [level, level - 1]
    assert found.sil.tolist()[2] in (level - 1, None)
