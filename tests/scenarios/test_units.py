"""Numbers with units: what a study's plain numbers are in, and where that shows."""

import json
import math
from datetime import timedelta
from pathlib import Path

import polars as pl
import pyarrow.parquet
import pytest
from pytest import approx
from scipy import special

from kofn_pipeline import InputError, Store, evaluate
from kofn_redundancy.survival import mttf as direct_mttf
from tests.studies import scenario

TWO_OF_THREE = 1 / 3 + 1 / 2  # its mean life, in lives of a unit


def mttf(**options):
    return evaluate("redundancy.mttf", n=3, k=2, **options)["mttf"].to_list()


def times(time, **options):
    found = evaluate("redundancy.reliability", n=3, k=2, rate="2e-5/h", time=time, **options)
    return found["time"].to_list()


@pytest.mark.parametrize(
    ("rate", "per_hour"),
    [
        ("500 FIT", 5e-7),
        ("2%/y", 0.02 / 8760),
        ("3e-6/h", 3e-6),
        ("0.4 per million hours", 4e-7),
        ("1/8760", 1 / 8760),
        ("3 per month", 3 / 730),
    ],
)
def test_a_rate_in_any_unit(rate, per_hour):
    assert mttf(rate=rate, time_unit="h") == [approx(TWO_OF_THREE / per_hour, rel=1e-14)]


def test_outputs_are_in_the_one_unit_named_or_else_in_hours():
    assert mttf(mtbf="6 y") == [approx(5)]
    assert mttf(mtbf=["6 y", "72 months"]) == [approx(5 * 8760)] * 2
    assert mttf(mtbf=["6 y", 12, "8760 h"], time_unit="months") == approx([60, 10, 10])


def test_a_unit_on_one_value_and_none_on_another():
    with pytest.raises(InputError, match=r"rate.*time.*time_unit"):
        times(5)


def test_a_default_rate_is_a_bare_number_too():
    with pytest.raises(InputError, match=r"time.*rate.*default"):
        evaluate("redundancy.reliability", n=3, k=2, time="5 y")


def test_units_in_headers_that_agree_run_with_a_warning(caplog):
    Path("p.csv").write_text("n,k,time (h)\n1,1,200\n")
    found = evaluate("redundancy.reliability", points="p.csv", rate=0.003)
    assert found["reliability"].item() == approx(math.exp(-0.6))
    assert "rate is read per h" in caplog.text


@pytest.mark.parametrize("given", [{"rate": "5 y"}, {"shape": "2 h"}, {"mtbf": "3 MW"}])
def test_a_unit_of_the_wrong_dimension(given):
    with pytest.raises(InputError, match=f"{next(iter(given))}.*is the unit of"):
        mttf(**given)


def test_an_unknown_unit_is_an_error_in_a_value_and_a_warning_in_a_header(caplog):
    with pytest.raises(InputError, match="fortnights"):
        mttf(mtbf="3 fortnights")
    Path("p.csv").write_text("mtbf (cycles)\n6\n")
    assert mttf(points="p.csv") == [approx(5)]
    assert "cycles" in caplog.text


def test_ranges_and_timedeltas():
    assert times({"from": "1 y", "to": "3 y"}) == [8760, 17520, 26280]
    assert times({"from": "6 months", "to": "1 y", "step": "3 months"}) == [4380, 6570, 8760]
    assert times([timedelta(days=2), timedelta(minutes=90)]) == [48, 1.5]


def test_a_distribution_with_units_gives_the_same_draws():
    def drawn(low, high):
        uncertain = {"mtbf": {"distribution": "uniform", "low": low, "high": high}}
        return mttf(uncertain=uncertain, draws=8, time_unit="h")

    assert drawn("1 y", "18 months") == approx(drawn(8760, 13140))


def test_cells_in_several_units():
    Path("p.csv").write_text("mtbf\n6 y\n12 months\n600h\n")
    assert mttf(points="p.csv") == approx([43800, 7300, 500])


def test_quantities_in_where_and_derive():
    assert times(["1 y", "3 y"], where="time > 18 months") == [26280]
    found = evaluate("redundancy.mttf", n=[3, 4], k=2, derive={"mtbf": "n * 2 y"})
    assert found["mttf"][0] == approx(5)


@pytest.mark.parametrize(
    ("lifetime", "shape", "mean_at_unit_rate"),
    [("weibull", 2.5, special.gamma(1.4)), ("gamma", 3, 3), ("lognormal", 0.8, math.exp(0.32))],
)
def test_a_mean_life_holds_under_any_law(lifetime, shape, mean_at_unit_rate):
    found = evaluate("redundancy.mttf", n=1, k=1, mttf=700, lifetime=lifetime, shape=shape)
    row = found.row(0, named=True)
    assert (row["unit_mttf"], row["mttf"]) == (700, approx(700))
    assert row["rate"] == approx(mean_at_unit_rate / 700)


def test_an_annual_failure_rate():
    assert mttf(afr="2%", time_unit="h") == [approx(TWO_OF_THREE * 8760 / 0.02)]


def test_a_unit_reliability_stands_for_a_life_and_a_time():
    found = evaluate("redundancy.reliability", n=3, k=2, unit_reliability="90%")
    assert found.select("reliability", "hazard").row(0) == (approx(0.972), None)


def test_two_spellings_of_one_input_are_refused():
    with pytest.raises(InputError, match=r"mtbf|scale"):
        mttf(mtbf=5, scale=7)


def test_a_model_called_directly_takes_units_and_spellings():
    assert direct_mttf(n=3, k=2, mtbf="6 y", time_unit="months").mttf == approx(60)


def test_units_are_stored_and_shown(kofn):
    kofn.run(scenario('n = [3, 4], k = 2, mtbf = "6 y"'))
    (part,) = Path("results").glob("**/s/**/*.parquet")
    schema = pyarrow.parquet.read_schema(part)
    units = {field.name: (field.metadata or {}).get(b"unit") for field in schema}
    assert (units["mttf"], units["rate"], units["n"]) == (b"y", b"1/y", None)
    assert "mttf (y)" in kofn("query", "select n, mttf from s").stdout
    assert "(y)" not in kofn("query", "select n, mttf * 8760 as mttf from s").stdout
    assert kofn("query", "select mttf from s", "--format", "csv").stdout.startswith("mttf\n")
    kofn("plot", "s", "--x", "n", "--y", "mttf", "-o", "p.svg")
    assert "(mttf, y)" in Path("p.svg").read_text()
    kofn("report", "s", "-o", "r.html")
    assert "mttf (y)" in Path("r.html").read_text()


def test_a_new_time_unit_is_a_new_result(kofn):
    path = Path(scenario('n = 3, k = 2, mtbf = "6 y"'))
    kofn.run(path)
    path.write_text('time_unit = "months"\n' + path.read_text())
    kofn.run(path)
    assert Store().scan("s").collect()["mttf"].item() == approx(60)


def test_models_and_the_schema_show_units_and_spellings(kofn):
    shown = kofn("models", "repairable.steady_state").stdout
    assert all(word in shown for word in ("mttr", "mtbf", "afr"))
    assert '"mttr"' in json.dumps(json.loads(kofn("schema").stdout))


def test_a_spreadsheet_of_cases_comes_back_with_its_answers(kofn):
    Path("cases.csv").write_text("Tag;Qty spare;n;k;MTBF (y)\n007;1;3;2;6\n=A1;2;3;2;1,2\n")
    options = "--points", "cases.csv", "--derive", "cost=400 * n"
    kofn("eval", "redundancy.mttf", *options, "-o", "out.parquet")
    found = pl.read_parquet("out.parquet").select("Tag", "Qty spare", "cost", "mttf")
    assert found.rows() == [("007", 1, 1200, approx(5)), ("=A1", 2, 1200, approx(1))]
    assert "would be lost" in kofn.error("eval", "redundancy.mttf", *options, "-o", "cases.csv")
