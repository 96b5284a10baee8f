"""A workbook is read as a person sees it."""

from contextlib import contextmanager
from datetime import date

import pytest
import xlsxwriter
from pytest import approx

from kofn_pipeline import InputError, evaluate


@contextmanager
def workbook(*rows):
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet("Units")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        yield book, sheet


def lole(**options):
    fleet = {"file": "t.xlsx", **options}
    return evaluate("adequacy.loss_of_load", components=fleet, load=[{"load": 150}])["lole"].item()


def test_a_formula_that_was_never_calculated():
    with workbook(["weight", "unavailability"], [100, "=1/10"], [100, "=1/10"]):
        pass
    with pytest.raises(InputError, match=r"t\.xlsx.*never calculated"):
        lole()


def test_a_formula_with_its_result():
    with workbook(["weight", "unavailability"], [100], [100, 0.1]) as (_, sheet):
        sheet.write_formula(1, 1, "=1/10", None, 0.1)
    assert lole() == approx(0.19)


def test_a_value_merged_over_two_rows_is_in_both():
    with workbook(["weight", "unavailability"], [100], [100]) as (book, sheet):
        sheet.merge_range(1, 1, 2, 1, 0.1, book.add_format())
    assert lole() == approx(0.19)


def test_a_count_merged_over_two_rows_does_not_fall_to_one(caplog):
    rows = ["weight", "unavailability", "count"], [50, 0.1], [50, 0.1]
    with workbook(*rows) as (book, sheet):
        sheet.merge_range(1, 2, 2, 2, 2, book.add_format())
    assert lole() == approx(1 - 0.9**4 - 4 * 0.9**3 * 0.1)
    assert "merged" in caplog.text


def test_a_header_of_two_rows():
    with workbook(["Capacity", "FOR"], ["(GW)", "(%)"], [0.1, 10], [0.1, 10]):
        pass
    found = evaluate("adequacy.loss_of_load", components="t.xlsx", load=[{"load": "150 MW"}])
    assert found["lole"].item() == approx(0.19)


def test_a_header_merged_over_two_rows_beside_a_group():
    with workbook([], [None, "unavailability", "count"], [100, 0.1, 2]) as (book, sheet):
        sheet.merge_range(0, 0, 1, 0, "weight", book.add_format())
        sheet.merge_range(0, 1, 0, 2, "Outage data", book.add_format())
    assert lole() == approx(0.19)


@pytest.mark.parametrize(("form", "value"), [(r"0.0\%", 0.5), ('0.0"%"', 0.5), ("0.0%", 0.005)])
def test_a_percent_sign_in_a_format(form, value):
    with workbook(["weight", "count", "unavailability"], [100, 2]) as (book, sheet):
        sheet.write(1, 2, value, book.add_format({"num_format": form}))
    assert lole() == approx(1 - 0.995**2)


def test_a_hidden_sheet_is_not_read():
    with xlsxwriter.Workbook("t.xlsx") as book:
        for name, chance in ("Old", 0.5), ("Units", 0.1):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["weight", "count", "unavailability"])
            sheet.write_row(1, 0, [100, 2, chance])
        sheet.activate()
        book.get_worksheet_by_name("Old").hide()
    assert lole() == approx(0.19)
    assert lole(sheet="Old") == approx(0.75)


def test_hidden_rows_need_a_word():
    with workbook(["weight", "unavailability"], [100, 0.1], [500, 0.5], [100, 0.1]) as (_, sheet):
        sheet.set_row(2, None, None, {"hidden": True})
    with pytest.raises(InputError, match=r"t\.xlsx.*hidden_rows"):
        lole()
    assert lole(hidden_rows="skip") == approx(0.19)
    assert lole(hidden_rows="keep") == approx(0.095)


def test_text_that_looks_like_a_number_stays_text():
    with workbook(["version", "n", "k"], ["1.10", 3, 2], ["1.20", 3, 2]):
        pass
    assert evaluate("redundancy.mttf", points="t.xlsx")["version"].to_list() == ["1.10", "1.20"]


def test_date_cells_are_dates():
    with workbook(["day", "load"], [None, 50], [None, 150]) as (book, sheet):
        form = book.add_format({"num_format": "dd/mm/yyyy"})
        sheet.write_column(1, 0, [date(2024, 1, 3), date(2024, 3, 1)], form)
    fleet = [{"weight": 100, "count": 2, "unavailability": 0.1}]
    load = {"file": "t.xlsx", "where": "day >= '2024-03-01'"}
    found = evaluate("adequacy.loss_of_load", components=fleet, load=load)
    assert found["lole"].item() == approx(0.19)
