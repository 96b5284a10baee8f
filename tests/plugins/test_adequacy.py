import itertools
from fractions import Fraction
from math import prod
from pathlib import Path

import pytest

from kofn_adequacy import loss_of_load
from kofn_pipeline import evaluate
from tests.cases import assert_close, seeded

RTS = Path(__file__).parents[2] / "scenarios/data/rts79"


@seeded(12)
def test_against_enumeration_in_fractions(case):
    fleet = [(case.pick(0, 0.1, 0.7, 1.5, 2), case.pick(0, 1, 0.02, 1e-60)) for _ in range(5)]
    loads = [case.whole(1, 50) / 10 for _ in range(48)]
    factor = Fraction(case.whole(1, 30), 10)
    scaled = [Fraction(repr(load)) * factor for load in loads]
    fates = [[(Fraction(repr(w)), 1 - Fraction(q)), (0, Fraction(q))] for w, q in fleet]
    states = [
        (sum(w for w, _ in fate), prod(p for _, p in fate)) for fate in itertools.product(*fates)
    ]

    def lost(loads):
        return sum(p for load in loads for capacity, p in states if capacity < load)

    computed = loss_of_load(
        components=[{"weight": w, "unavailability": q} for w, q in fleet],
        load={"load": loads},
        peak=float(max(scaled)),
    )
    assert_close(computed.lole, lost(scaled))
    assert_close(computed.lolp, lost(scaled) / 48)
    assert_close(computed.lole_days, lost([max(scaled[:24]), max(scaled[24:])]))
    assert_close(
        computed.eens, sum(p * max(load - capacity, 0) for load in scaled for capacity, p in states)
    )


def test_the_published_indices_of_the_ieee_test_system():
    found = evaluate("adequacy.loss_of_load", components=RTS / "units.csv", load=RTS / "load.csv")
    assert found["lole"][0] == pytest.approx(9.39418, abs=5e-6)
    assert found["lole_days"][0] == pytest.approx(1.36886, abs=5e-6)
    assert found["eens"][0] == pytest.approx(1176, abs=0.5)
    columns = {name: name for name in ("weight", "count", "unavailability")}
    at_peak = evaluate(
        "weighted.reliability", components={"file": RTS / "units.csv", "columns": columns}, k=2850
    )
    assert at_peak["unreliability"][0] == pytest.approx(0.0845780608, abs=5e-11)
