import mpmath as mp
import numpy as np
import pytest
from scipy import special

from kofn_pipeline.numerics import Chance, binomial_tails, harmonic_sum, log_binomial, log_poisson
from tests import exact
from tests.cases import assert_close, seeded


@seeded(40)
def test_tails_match_the_sum_of_their_terms(case):
    n, k = case.system(10**6)
    p = float(np.nan_to_num(special.betaincinv(k, n - k + 1, case.tail())))
    tails = binomial_tails(np.array([k]), np.array([n]), Chance.of(np.array([p])))
    upper, lower = exact.at_least(k, n, mp.mpf(p), 1 - mp.mpf(p))
    assert_close(tails.at_least[0], upper)
    assert_close(tails.below[0], lower)


@pytest.mark.parametrize(("n", "k", "p"), [(268, 247, 0.047124974761810184), (529, 519, 0.24155)])
def test_tails_are_right_where_the_incomplete_beta_is_not(n, k, p):
    tails = binomial_tails(np.array([k]), np.array([n]), Chance.of(np.array([p])))
    assert abs(tails.at_least[0] / exact.at_least(k, n, mp.mpf(p), 1 - mp.mpf(p))[0] - 1) < 1e-11


@seeded(20)
def test_single_terms(case):
    n, j = case.system(10**6)
    p = min(j / n * case.log(0.9, 1.1), 0.999)
    computed = log_binomial(np.array([j]), np.array([n]), Chance.of(np.array([p])))[0]
    assert_close(np.exp(computed), exact.binomial(j, n, mp.mpf(p), 1 - mp.mpf(p)))
    mean = mp.mpf(n * p)
    assert_close(
        np.exp(log_poisson(np.array([j]), np.array([n * p]))[0]),
        mp.exp(-mean) * mean**j / mp.factorial(j),
    )


@seeded(30)
def test_harmonic_sums(case):
    n, k = case.system(10**9)
    assert_close(
        harmonic_sum(np.array([k]), np.array([n]))[0], mp.harmonic(n) - mp.harmonic(k - 1), 1e-14
    )
