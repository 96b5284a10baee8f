import mpmath as mp

from kofn_ccf_replacement import optimal_stage, stage
from tests.cases import assert_close, seeded


def draw(case):
    rate = case.log(1e-9, 1e6)
    return {
        "cost_ratio": case.pick(case.log(0.1, 10), case.log(1, 1e9)),
        "ccf_rate": case.pick(0, rate * case.log(1e-3, 1e3)),
        "rate": rate,
        "growth": case.log(1.05, 3),
        "salvage_scale": case.log(0.1, 100),
        "old_upkeep": case.log(0.1, 20),
        "new_upkeep": case.log(0.1, 20),
    }


def cost_rates(n, cost_ratio, ccf_rate, rate, growth, salvage_scale, old_upkeep, new_upkeep):
    def mean_life(stage):
        return 1 / (rate * mp.mpf(growth) ** (stage - 1) + ccf_rate)

    old = 1 + mp.exp(-mp.mpf(old_upkeep) / (n + 1)) - mp.exp(-mp.mpf(n) / salvage_scale)
    return old / mean_life(n + 1), cost_ratio * (1 + mp.exp(-new_upkeep)) / mean_life(1)


@seeded(15)
def test_a_stage_is_equations_2_to_6(case):
    inputs, n = draw(case), case.pick(0, case.whole(1, 300))
    (old, new), (following, _) = cost_rates(n, **inputs), cost_rates(n + 1, **inputs)
    expected = (old, new, abs(old - new), (old + following) / (2 * new) * inputs["cost_ratio"])
    for computed, value in zip(stage(failures=n, **inputs), expected, strict=True):
        assert_close(computed, value)


@seeded(10)
def test_the_optimal_stage_minimises_the_gap(case):
    inputs = draw(case)
    gaps = [mp.fsub(*cost_rates(n, **inputs)) for n in range(700)]
    best = optimal_stage(**inputs)
    assert best.optimal_failures == min(range(700), key=lambda n: abs(gaps[n]))
    assert best.break_even_failures == next(n for n, gap in enumerate(gaps) if gap >= 0)


def test_a_system_that_does_not_age_may_never_be_replaced():
    assert optimal_stage(
        cost_ratio=[1.5, 3], ccf_rate=0, growth=1
    ).optimal_failures.mask.tolist() == [False, True]
