"""Named tables, expressions, queries, `by` and cells that take a variable."""

from pathlib import Path

import pytest
from pytest import approx

from kofn_pipeline import InputError, Store, evaluate
from tests.studies import scenario

FLEET = [{"weight": 100, "count": 2, "unavailability": 0.1}]
ZONES = "year,north,south,Wind MW\n2023,40,30,20\n2024,90,80,20\n2024,150,90,10\n"


@pytest.fixture(autouse=True)
def zones(in_empty_folder):
    Path("zones.csv").write_text(ZONES)


def adequacy(load, components=FLEET, **options):
    options["tables"] = {"zones": "zones.csv", **options.get("tables", {})}
    return evaluate("adequacy.loss_of_load", components=components, load=load, **options)


def test_by_makes_an_axis_of_tables():
    columns = {"load": 'north + south - "Wind MW"'}
    found = adequacy({"file": "zones.csv", "columns": columns, "by": "year"})
    assert found.select("year", "lole").rows() == [(2023, approx(0.01)), (2024, approx(1.19))]


def test_columns_are_added_up_by_a_pattern():
    found = adequacy({"table": "zones", "columns": {"load": "sum_of('*th')"}})
    assert found["lole"].item() == approx(0.01 + 0.19 + 1)


@pytest.mark.parametrize(
    ("query", "lole"),
    [
        ("select sum_of('*th', 'x*') as load from zones join more using (year)", 0.19),
        ("select sum_of('n*') as load from zones union all select sum_of('x*') from more", 0.22),
    ],
)
def test_a_pattern_covers_the_tables_of_its_select(query, lole):
    Path("more.csv").write_text("year,x1,x2\n2023,20,30\n")
    assert adequacy({"query": query}, tables={"more": "more.csv"})["lole"].item() == approx(lole)


def test_a_query_keeps_the_order_of_rows():
    Path("many.csv").write_text("n,g\n" + "".join(f"{n},g{n * 7 % 101}\n" for n in range(2, 300)))
    points = {"query": "select min(n) as n from many group by g"}
    found = evaluate("redundancy.mttf", points=points, k=2, tables={"many": "many.csv"})
    assert found["n"].to_list() == list(range(2, 103))


@pytest.mark.parametrize("source", ["read_csv('zones.csv')", "'zones.csv'", "zone"])
def test_a_query_reads_no_file(source):
    with pytest.raises(InputError, match="file"):
        adequacy({"query": f"select north as load from {source}"})


def test_a_query_does_not_add_gigawatts_to_megawatts():
    Path("zones.csv").write_text("north (MW),south (GW)\n90,0.06\n")
    fleet = [{"weight": "100 MW", "count": 2, "unavailability": 0.1}]
    with pytest.raises(InputError, match=r"in MW together with numbers in GW"):
        adequacy({"query": 'select "north (MW)" + "south (GW)" as load from zones'}, fleet)
    load = {"query": 'select "north (MW)" + 1000 * "south (GW)" as "load (MW)" from zones'}
    assert adequacy(load, fleet)["lole"].item() == approx(0.19)


def test_a_cell_takes_the_value_of_a_variable():
    fleet = [{"weight": "{size}", "count": "{pumps}", "unavailability": 0.1}]
    found = adequacy([{"load": 150}], fleet, pumps=[2, 3], derive={"size": "300 / pumps"})
    assert found["lole"].to_list() == approx([0.01, 0.028])


def test_a_cell_in_a_file_takes_a_drawn_variable():
    Path("fleet.csv").write_text("weight,count,FOR\n100,2,{q}\n")
    uncertain = {"q": {"distribution": "uniform", "low": "1%", "high": "20%"}}
    found = adequacy([{"load": 150}], "fleet.csv", uncertain=uncertain, draws=8)
    assert found["lole"].to_list() == approx((1 - (1 - found["q"]) ** 2).to_list())


@pytest.mark.parametrize(("axes", "message"), [({}, "pumps"), ({"pumps": 1.5}, "whole")])
def test_a_cell_with_no_fitting_value(axes, message):
    with pytest.raises(InputError, match=message):
        adequacy([{"load": 150}], [{**FLEET[0], "count": "{pumps}"}], **axes)


def test_a_new_value_for_a_cell_is_computed_and_the_old_ones_are_reused(kofn):
    fleet = 'components.rows = [{ weight = 100, count = "{pumps}", unavailability = 0.1 }]'
    for pumps in [2], [2, 3]:
        summary = kofn.run(scenario(f"k = 150, pumps = {pumps}, {fleet}", "weighted.reliability"))
    assert (summary["computed"], summary["reused"]) == (1, 1)
    assert Store().scan("s").collect()["reliability"].to_list() == approx([0.81, 0.972])
