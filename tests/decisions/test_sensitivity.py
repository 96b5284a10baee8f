import math

import mpmath
import pytest
from pytest import approx

from kofn_pipeline import InputError, evaluate


def elasticities(model, output, **given):
    row = evaluate(model, sensitivity=output, **given).row(0, named=True)
    return {name[12:]: value for name, value in row.items() if name.startswith("sensitivity_")}


def test_a_mean_life_against_rushdi():
    found = elasticities("redundancy.mttf", "mttf", n=7, k=3, rate=0.02)
    assert found["rate"] == approx(-1, rel=1e-9)
    assert found["n"] == approx(evaluate("elasticity.mttf", n=7, k=3)["elasticity"].item())
    assert found["k"] == approx(-1 / sum(1 / j for j in range(3, 8)))  # one more loses 1/k


@pytest.mark.parametrize("time", [1e-9, 300, 5000])
def test_real_inputs_against_mpmath(time):
    def log_reliability(time, scale, shape):
        unit = mpmath.exp(-((time / scale) ** shape))
        return mpmath.log(3 * unit**2 - 2 * unit**3)

    given = {"time": time, "scale": 900, "shape": 2.5}
    found = elasticities("redundancy.reliability", "reliability", n=3, k=2, **given)
    for name, value in given.items():
        slope = mpmath.diff(lambda x, name=name: log_reliability(**given | {name: x}), value)
        assert found[name] == approx(float(slope * value), rel=1e-7, abs=1e-11)


def test_a_domains_edge_is_one_sided_and_a_steep_slope_is_followed():
    found = elasticities("elasticity.reliability", "reliability", n=4, k=4, unit_reliability=1)
    assert (found["unit_reliability"], found["k"]) == (approx(4), 0)
    found = elasticities(
        "elasticity.reliability", "unreliability", n=2, k=1, unit_reliability=0.99999
    )
    assert found["unit_reliability"] == approx(-2 * 0.99999 / 1e-5, rel=1e-6)


def test_what_is_made_from_an_input_moves_with_it():
    given = {"k": 1, "spares": 0, "derive": {"n": "k + spares"}, "rate": 1e-6, "price": 30}
    given |= {"test_interval": 1984, "mttr": 8, "outputs": {"loss": "price * price * pfd_avg"}}
    found = elasticities("proof_test.pfd", "loss", **given)
    assert (found["mttr"], found["price"]) == (approx(8 / 1000), approx(2))


def test_a_jump_has_none():
    fleet = [{"weight": 100, "count": 2, "unavailability": 0.1}]
    found = evaluate(
        "weighted.reliability", components=fleet, k=[100, 150], sensitivity="reliability"
    )
    assert found["sensitivity_k"].to_list() == [None, 0]


def test_at_a_chosen_design():
    choose = {"maximize": "time", "subject_to": "reliability >= 0.9", "between": {"time": [1, 99]}}
    found = elasticities(
        "redundancy.reliability", "reliability", n=1, k=1, rate=0.01, choose=choose
    )
    assert found["time"] == approx(math.log(0.9))


def test_it_must_name_an_output():
    with pytest.raises(InputError, match="Did you mean 'mttf'"):
        evaluate("redundancy.mttf", n=3, k=2, sensitivity="mtff")
