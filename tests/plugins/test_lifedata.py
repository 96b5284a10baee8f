"""From records to a law: known fits, coverage, the forms that records take, and bad ones."""

import base64
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from kofn_pipeline import InputError, Store, evaluate, report
from tests.studies import ROOT

NIST = [54, 187, 216, 240, 244, 335, 361, 373, 375, 386]  # NIST/SEMATECH e-Handbook, 8.4.1.3


def fitted(text, table=None, **options):
    Path("r.csv").write_text(text)
    return evaluate("lifedata.fit", data={"file": "r.csv", **(table or {})}, **options).row(
        0, named=True
    )


@pytest.mark.parametrize(
    ("header", "failed", "running"),
    [
        ("failed", "yes", "no"),
        ("Event", "1.0", "0.0"),
        ("status", "F", "s"),
        ("censored", "0", "1"),
    ],
)
def test_the_nist_example(header, failed, running):
    rows = "".join(f"{time},{failed},1\n" for time in NIST)
    row = fitted(f"time,{header},qty\n{rows}500,{running},10\n")
    assert (row["shape"], row["scale"], row["log_likelihood"]) == approx(
        (1.72080, 606.528, -75.1346), rel=3e-6
    )


@pytest.mark.parametrize("law", [stats.weibull_min, stats.gamma, stats.lognorm, stats.gompertz])
@pytest.mark.parametrize(("shape", "scale"), [(0.4, 1e-4), (3, 1e6)])
def test_against_scipys_censored_fit(law, shape, scale):
    lives = law.rvs(shape, size=300, random_state=1)
    end = np.quantile(lives, 0.7)
    expected = law.fit(
        stats.CensoredData.right_censored(np.minimum(lives, end), lives > end),
        shape,
        floc=0,
        scale=1,
    )
    name = {"weibull_min": "weibull", "lognorm": "lognormal"}.get(law.name, law.name)
    data = pl.DataFrame({"time": np.minimum(lives, end) * scale, "failed": lives <= end})
    found = evaluate("lifedata.fit", data=data, lifetime=name)
    assert found.select("shape", "scale").row(0) == approx(
        (expected[0], expected[2] * scale), rel=2e-3
    )


@pytest.mark.parametrize("lifetime", ["weibull", "lognormal"])
def test_a_90_percent_bound_covers_90_percent(lifetime):
    draws = np.random.default_rng(3)
    law = (stats.weibull_min if lifetime == "weibull" else stats.lognorm)(1.8, scale=10)
    entry = draws.uniform(0, 4, 500 * 50)
    lives = law.isf(draws.uniform(size=len(entry)) * law.sf(entry))
    data = {"site": np.arange(len(entry)) // 50, "entry": entry, "failed": lives < 14}
    pl.DataFrame(data | {"time": np.minimum(lives, 14)}).write_parquet("r.parquet")
    found = evaluate("lifedata.fit", data={"file": "r.parquet", "by": "site"}, lifetime=lifetime)
    for name, truth in ("rate", 0.1), ("shape", 1.8):
        covers = (found[f"{name}_low"] < truth) & (truth < found[f"{name}_high"])
        assert covers.mean() == approx(0.9, abs=0.04)


def test_an_exponential_rate_has_chi_square_bounds_also_with_no_failure():
    row = fitted("time,failed,entry\n30,1,0\n70,1,20\n120,0,0\n", lifetime="exponential")
    bounds = stats.chi2.ppf([0.05, 0.95], [4, 6]) / 400
    assert (row["rate"], row["rate_low"], row["rate_high"]) == approx((0.01, *bounds))
    row = fitted("time,failed,count\n50,0,4\n", lifetime="exponential")
    assert (row["rate"], row["rate_low"], row["rate_high"]) == approx((0, 0, -np.log(0.05) / 200))


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("5,0,\n7,0,", "no failure"),
        ("5,1,\n5,1,", "one age"),
        ("5,1,1\n6,1,2", "no peak"),
        ("5,1,\n5.000001,1,", "no peak"),
    ],
)
def test_records_that_cannot_fix_a_shape(rows, reason):
    row = fitted(f"time,failed,after\n{rows}\n")
    assert (row["shape"], reason in row["error"]) == (None, True)


@pytest.mark.parametrize("last", ["-1,F,0", "4,F,6", "4,broken,0", "4,,0", "0,F,0"])
def test_a_bad_record_names_its_row(last):
    with pytest.raises(InputError, match=r"r\.csv.*row 4"):
        fitted(f"time,status,entry\n3,F,0\n5,S,1\n{last}\n")


def test_ages_from_two_dates():
    text = "installed,removed\n13/01/2020,23/01/2020\n01/02/2020,02/03/2020\n21/12/2020,\n"
    columns = {
        "time": "coalesce(removed, date '2020-12-31') - installed",
        "failed": "removed is not null",
    }
    assert fitted(text, {"columns": columns}, lifetime="exponential", time_unit="d")[
        "scale"
    ] == approx(25)
    with pytest.raises(InputError, match="row 3"):
        fitted(text.replace("02/03", "31/02"), {"columns": columns})


def test_kaplan_meier_with_late_entries():
    data = [{"time": 2}, {"time": 5, "entry": 2}, {"time": 6, "entry": 1}, {"time": 8, "entry": 5}]
    data = [row | {"failed": row["time"] < 8} for row in data]
    found = evaluate("lifedata.survival", data=data, time=[1, 2, 5, 6, 9])
    assert found["reliability"].to_list() == [1, 0.5, approx(0.25), approx(0.125), None]
    assert found["at_risk"].to_list() == [1, 2, 2, 2, 0]


def test_from_records_to_a_decision(kofn):
    kofn.run(ROOT / "scenarios/from_records.toml")
    page = report(output="r.html").read_text(encoding="utf-8")
    assert re.search(r"Choose n = \d, replace_at = [\d.]+ y", page)
    image = re.search(r'base64,([^"]*)" alt="Probability plot', page)[1]
    assert "lognormal, AIC" in base64.b64decode(image).decode()
    draws = Store().scan("doubtful_pumps_candidates").collect()
    fit = Store().scan("pump_errors").collect().row(0, named=True)
    correlation = fit["shape_shift"] / np.hypot(fit["shape_shift"], fit["shape_error"])
    assert np.corrcoef(draws["rate"].log(), draws["shape"].log())[0, 1] == approx(
        correlation, abs=0.03
    )


def test_a_fault_is_placed_in_its_own_group():
    Path("sites.csv").write_text("site,time,entry\na,5,0\na,7,1\nb,4,0\nb,6,9\nb,8,0\n")
    with pytest.raises(InputError, match=r"row 5, column 'entry'"):
        evaluate("lifedata.fit", data={"file": "sites.csv", "by": "site"})
