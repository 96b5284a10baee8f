import csv
import io
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kofn_pipeline import InputError, evaluate
from kofn_pipeline.scenarios.tabular.numbers import Readings

CLEAN = "name,weight,unavailability\nÜ1,1200.5,0.07\n007,50,0.125\n"
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": "name;weight;unavailability\nÜ1;1.200,5;0,07\n007;50;0,125",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles and blanks": "Our fleet, by weight\nMay 2024,,\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "headers": ' Name , "WEIGHT (MW)",Unavailability ,\nÜ1, 1200.5 ,0.07,\n007,50,0.125,\n',
    "percent and thousands": 'name,weight,unavailability\nÜ1,"1,200.5",7%\n007,50,12.5 %\n',
    "spaces in numbers": "name;weight;unavailability\nÜ1;1\u202f200,5;7,0%\n007;5e1;,125\n",
}


def write(content, name="f.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def outages(source):
    return evaluate("weighted.reliability", components=source, k=[50, 1200.5, 1250.5])[
        "unreliability"
    ].to_list()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("f.xlsx")
    return "f.xlsx"


def test_a_clean_file():
    assert outages(write(CLEAN)) == pytest.approx([0.07 * 0.125, 0.07, 1 - 0.93 * 0.875], rel=1e-15)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_gives_the_same_result(form):
    assert outages(write(FORMS[form])) == outages(write(CLEAN))


def test_parquet_and_workbooks():
    expected = outages(write(CLEAN))
    pl.read_csv("f.csv").cast({"unavailability": pl.Float32}).write_parquet("f.parquet")
    assert outages("f.parquet") == expected
    fleet = [
        ["Fleet"],
        [],
        ["Name", "Weight", "Unavailability"],
        ["Ü1", 1200.5, "7%"],
        ["007", 50, 0.125],
    ]
    assert outages(workbook(notes=[["Read me"]], fleet=fleet)) == expected
    with pytest.raises(InputError, match="several sheets"):
        outages(workbook(old=fleet, new=fleet))
    assert outages({"file": "f.xlsx", "sheet": "new"}) == expected
    with pytest.raises(InputError, match=r"row 2, column 'count'.*not calculated"):
        outages(workbook(a=[["weight", "count", "unavailability"], [1, "=1+1", 0.1]]))


def test_columns_and_where_see_the_files_own_names():
    write(
        "Fuel,PMax MW,FOR,rate,Note\nOil,1200.5,0.07,9,NA\nWind,n/a,,9,\n"
        "Coal,50,0.125,9,x\nTotal,1250.5,,,\n",
        "gen.csv",
    )
    source = {"file": "gen.csv", "columns": {"weight": "PMax MW", "unavailability": "FOR"}}
    assert outages(source | {"where": "Fuel in ('Oil', 'Coal') and \"PMax MW\" > 1"}) == outages(
        write(CLEAN)
    )


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ('a,"1,234",0\n', "row 2, column 'weight': '1,234' is ambiguous"),
        ("a,10,5\n", "row 2, column 'unavailability'.*write 5%"),
        ("a,10,0.1\n\nb,,0.1\n", "row 4, column 'weight': weight is empty"),
        ("a,10,\n", "row 2.*unavailability"),
        ("a,10,0.1\nTotal,10,0.1\n", "row 3, column 'name'.*totals"),
        ("a,10,0.1\nTotal capacity:,10,\n", "row 3, column 'name'.*totals"),
        ("a,1,200,0.1\nb,5,0.1\n", "row 2 has 4 cells"),
        ("a,ten,0.1\n", "row 2, column 'weight': 'ten' is not a number"),
        ("a,NaN,0.1\n", "row 2, column 'weight'"),
        ('"a,10,0.1\nb,10,0.1\n', "row 2 opens a quote"),
        ("", "no row under the header"),
    ],
)
def test_a_doubtful_cell_is_named(rows, expected):
    with pytest.raises(InputError, match=f"f.csv: .*{expected}"):
        outages(write("name,weight,unavailability\n" + rows))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("weight;unavailability\n1.234;0\n", "ambiguous"),
        ("weight,Weight,unavailability\n1,2,0\n", "columns 1 and 2"),
        ("wieght,unavailability\n1,0\n", "Did you mean 'wieght'"),
        (b"PK\x03\x04 cut short", "no readable workbook"),
        (b"PAR1\x00 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
    ],
)
def test_a_doubtful_file_is_refused(content, expected):
    with pytest.raises(InputError, match=expected):
        outages(write(content))


def test_the_decimal_mark_can_be_given_or_shown_by_the_file(caplog):
    def capacity(content, **options):
        found = evaluate(
            "weighted.reliability", components={"file": write(content), **options}, k=1
        )
        return found["mean_residual_capacity"].item()

    assert capacity("weight;unavailability\n1,234;0\n", decimal=",") == 1.234
    assert capacity("weight;unavailability\n1,234;0\n", decimal=".") == 1234
    assert capacity("weight,unavailability\n1.234,0\n") == 1.234
    assert not caplog.text
    assert capacity("weight;unavailability\n1.234;0,5\n") == 1234
    assert "row 2, column 'weight': '1.234' is read as 1234" in caplog.text


def test_a_single_column_with_decimal_commas_and_a_gap(caplog):
    fleet = {"rows": [{"weight": 10, "unavailability": 0}]}
    found = evaluate(
        "adequacy.loss_of_load", components=fleet, load=write("Hourly load\nLoad\n10,5\n\n12,25\n")
    )
    assert found["eens"].item() == 2.75
    assert "row 4, column 'Load' is blank" in caplog.text


def test_a_misspelt_optional_column_is_pointed_out(caplog):
    outages(write("weight,cout,unavailability\n1,5,0\n"))
    assert "Did you mean 'count'" in caplog.text


def test_labels_keep_their_text():
    points = write("site,edition,code,floor,share,n\n007,1.1,12E3,2,5%,3\n12,1.10,1,-1,7%,4\n")
    found = evaluate("redundancy.mttf", points=points, k=1, derive={"rate": "share"})
    assert found.select(pl.nth(range(5))).rows() == [
        ("007", "1.1", "12E3", 2, 0.05),
        ("12", "1.10", "1", -1, 0.07),
    ]


def test_files_past_the_limits_are_refused():
    with Path("f.csv").open("wb") as file:
        file.truncate(101 << 20)
    with pytest.raises(InputError, match="100 MiB"):
        outages("f.csv")
    with pytest.raises(InputError, match="1,000,000 rows"):
        outages(write("weight,unavailability\n" + "1,0\n" * 1_000_001))


@given(st.decimals(-(10**9), 10**9, places=4), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_number_in_any_convention(value, marks):
    text = f"{value:,f}".translate(str.maketrans(",.", marks))
    assert Readings.of(pl.Series([text])).by(marks[1]).item() == float(value)


def test_a_label_may_hold_quotes_separators_and_line_breaks():
    label, text = 'a "b", c;\nd', io.StringIO()
    csv.writer(text).writerows([["site", "n"], [label, 3]])
    assert evaluate("redundancy.mttf", points=write(text.getvalue()), k=1)["site"].item() == label
