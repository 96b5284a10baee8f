"""A file gives the answer that its author meant, or a message. Never a different number."""

import math
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

from kofn_pipeline import InputError, evaluate

FLEET = "weight,unavailability\n100,0.1\n100,0.1\n"
LOAD = "load\n150\n"


def saved(text, name="t.csv", encoding="utf-8"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return name


def adequacy(fleet=FLEET, load=LOAD, **options):
    components = saved(fleet, "fleet.csv") if isinstance(fleet, str) else fleet
    load = saved(load, "load.csv") if isinstance(load, str) else load
    return evaluate("adequacy.loss_of_load", components=components, load=load, **options)


def lole(*arguments, **options):
    return adequacy(*arguments, **options)["lole"].item()


def reliability(fleet, **axes):
    return evaluate("weighted.reliability", components=saved(fleet), **axes)["reliability"].item()


def test_a_failure_rate_column_is_the_rate(kofn):
    saved("n,k,time,failure_rate\n3,2,1,0.001\n")
    result = kofn("eval", "redundancy.reliability", "--points", "t.csv")
    unit = math.exp(-0.001)
    assert f"{3 * unit**2 - 2 * unit**3:.6f}" in result.stdout
    assert "failure_rate" in result.stderr


def test_scale_and_beta_are_a_weibull_life():
    found = reliability("weight,scale,beta\n1,1000,2.5\n", k=1, time=500)
    assert found == approx(math.exp(-(0.5**2.5)))


def test_qty_is_a_count():
    assert reliability("weight,qty,unavailability\n1,3,0.1\n", k=1) == approx(0.999)


def test_an_unused_number_beside_a_default_is_pointed_out(caplog):
    reliability("weight,rate,location\n1,0.001,200\n", k=1, time=500)
    assert "location" in caplog.text


def test_units_in_headers_are_converted():
    saved("n,k,Rate (FIT),Test interval (months),MTTR (h)\n1,1,2000,12,8\n")
    row = evaluate("proof_test.pfd", points="t.csv").row(0, named=True)
    assert (row["pfd_avg"], row["sil"]) == (approx(2e-6 * (8760 / 2 + 8)), 2)


@pytest.mark.parametrize("life", ["mtbf=1000", "scale=1000", "rate=1/1000", "unit_mttf=1000"])
def test_a_life_as_a_datasheet_gives_it(kofn, life):
    (row,) = kofn.rows("eval", "repairable.steady_state", "n=1", "k=1", life, "mttr=24")
    assert row["unavailability"] == approx(24 / 1024)


@pytest.mark.parametrize(
    "fleet",
    [
        "weight,availability\n100,0.9\n100,0.9\n",
        "weight,FOR (%)\n100,10\n100,10\n",
        "weight,FOR [%]\n100,10%\n100,10%\n",
        "weight,FOR（％）\n100,10\n100,10\n",
        "Capacity,EFORd\n100,0.1\n100,0.1\n",
        "weight,mttf,mttr\n100,900,100\n100,900,100\n",
        "weight,MTTF (days),MTTR (h),Qty\n100,37.5,100,2\n",
        "Unit,Capacity,FOR\n,MW,%\nA,100,10\nB,100,10\n",
    ],
)
def test_a_fleet_in_its_owners_words(fleet):
    assert lole(fleet) == approx(0.19)


def test_a_load_is_converted_to_the_unit_of_the_weights():
    row = adequacy("Capacity (MW),FOR\n100,0.1\n100,0.1\n", "Load (GW)\n0.15\n").row(0, named=True)
    assert (row["lole"], row["eens"]) == (approx(0.19), approx(0.18 * 50 + 0.01 * 150))


REGISTER = "Plant,Fuel,MW\nA,gas,100\nB,coal,100\n"
JOIN = "select mw as weight, rate as unavailability from plants join outages using (fuel)"


def joined(rates):
    tables = {"plants": saved(REGISTER, "plants.csv"), "outages": saved(rates, "rates.csv")}
    return lole({"query": JOIN}, tables=tables)


def test_a_register_is_joined_to_outage_rates():
    assert joined("Fuel,Rate\ncoal,20%\ngas,10%\n") == approx(1 - 0.9 * 0.8)


def test_a_plant_that_a_join_drops_or_doubles_is_pointed_out(caplog):
    joined("Fuel,Rate\ngas,10%\n")
    assert "join" in caplog.text
    caplog.clear()
    joined("Fuel,Rate\ngas,10%\ngas,12%\ncoal,20%\n")
    assert "join" in caplog.text


@pytest.mark.parametrize("rate", [0.1, "0.1", "10%", "1 / 10"])
def test_one_outage_rate_for_all(rate):
    fleet = {"file": saved(REGISTER), "columns": {"weight": "MW", "unavailability": rate}}
    assert lole(fleet) == approx(0.19)


def test_hours_that_repeat_are_pointed_out_and_can_be_summed(caplog):
    zones = "hour,zone,load\n1,a,90\n1,b,60\n"
    assert lole(load=zones) == approx(0.02)
    assert "repeat" in caplog.text
    summed = {"query": "select sum(load) as load from zones group by hour"}
    assert lole(load=summed, tables={"zones": saved(zones)}) == approx(0.19)


@pytest.mark.parametrize(
    "days",
    [
        ("31/01/2024", "15/03/2024"),
        ("01/31/2024", "03/15/2024"),
        ("31.01.2024", "15.03.2024"),
        ("2024-01-31", "2024-03-15"),
        ("2024/1/31 00:00", "2024/3/15 13:00"),
        ("31 Jan 2024", "15 March 2024"),
        ("31-JAN-24", "15-MAR-24"),
        ('"Jan 31, 2024"', '"March 15, 2024"'),
        ("45322", "45366"),
    ],
)
def test_dates_are_compared_as_dates(days):
    text = "day,load\n{},50\n{},150\n".format(*days)
    assert lole(load={"file": saved(text), "where": "day >= '2024-03-01'"}) == approx(0.19)


def test_an_ambiguous_date_is_an_error_only_if_something_depends_on_it():
    load = {"file": saved("day,load\n01/03/2024,150\n03/01/2024,50\n")}
    assert lole(load=load) == approx(0.2)
    load["where"] = "day >= '2024-03-01'"
    with pytest.raises(InputError, match=r"t\.csv.*day.*dates = "):
        lole(load=load)
    assert lole(load=load | {"dates": "day first"}) == approx(0.19)
    assert lole(load=load | {"dates": "month first"}) == approx(0.01)


def test_quoted_cells_are_filtered_as_values():
    text = '"zone","load"\n"a","90"\n"b","150"\n"b","1000"\n'
    load = {"file": saved(text), "where": "zone = 'b' and load < 200"}
    assert lole(load=load) == approx(0.19)


@pytest.mark.parametrize("name", ["System total", "All units", ""])
def test_a_row_of_totals_in_a_fleet(name):
    with pytest.raises(InputError, match=r"fleet\.csv.*total"):
        lole(f"unit,weight,unavailability\nA,100,0.1\nB,70,0.1\nC,20,0.1\n{name},190,0.1\n")


def test_peak_and_average_under_a_load():
    with pytest.raises(InputError, match=r"load\.csv.*total"):
        lole(load="hour,load\n1,150\n2,90\nPeak,150\nAverage,120\n")


@pytest.mark.parametrize(
    "load", ["load\n1.200\n1.350\n900\n", "hour\tload\n1\t1.200\n2\t1.350\n3\t900\n"]
)
def test_points_that_may_mark_thousands(load, caplog):
    lole(load=load)
    assert "decimal" in caplog.text


def test_one_stray_byte_does_not_garble_the_rest(caplog):
    text = "site,n,k\nZürich,3,2\nMálaga,3,2\n".encode() + b"B\xe9ziers,3,2\n"
    sites = evaluate("redundancy.mttf", points=saved(text))["site"].to_list()
    assert sites[:2] == ["Zürich", "Málaga"]
    assert "UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("encoding", "sites"),
    [
        ("gbk", ["北京第一热电厂", "上海外高桥发电厂", "三峡水电站"]),
        ("shift_jis", ["東京の火力発電所", "おおさかポンプ場", "黒部ダム発電所"]),
        ("cp1251", ["Московская станция", "Саяно-Шушенская", "Красноярская насосная"]),
        ("cp1252", ["Zürich", "Málaga", "Béziers"]),
    ],
)
def test_the_likely_encoding_is_used_and_named(encoding, sites, caplog):
    saved("site,n,k\n" + "".join(f"{site},3,2\n" for site in sites), encoding=encoding)
    assert evaluate("redundancy.mttf", points="t.csv")["site"].to_list() == sites
    assert "encoding" in caplog.text


@pytest.mark.parametrize("text", ['x"; drop table t; --', "a' or '1'='1", "read_csv('s.csv')"])
def test_a_header_or_a_cell_never_becomes_sql(text):
    quoted = '"' + text.replace('"', '""') + '"'
    saved(f"{quoted},zone,other\n150,{quoted},1\n")
    found = adequacy(load={"file": "t.csv", "columns": {"load": text}, "by": "zone"})
    assert found.select("zone", "lole").row(0) == (text, approx(0.19))
    summed = {"file": "t.csv", "columns": {"load": "sum_of('x*', 'a*', 'r*')"}}
    assert lole(load=summed) == approx(0.19)


@pytest.mark.parametrize(
    "kind", [pl.UInt8, pl.Int16, pl.Int32, pl.UInt64, pl.Float32, pl.Decimal(9, 2)]
)
def test_numbers_of_any_width_in_parquet(kind):
    pl.DataFrame({"load": [150]}).cast(kind).write_parquet("t.parquet")
    assert lole(load={"file": "t.parquet"}) == approx(0.19)
