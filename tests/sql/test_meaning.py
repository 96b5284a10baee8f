"""SQL means what a person means: no word is dropped, and no whole number wraps."""

import duckdb
import polars as pl
import pytest

from kofn_pipeline import InputError, Store, evaluate
from tests.studies import scenario


@pytest.fixture
def store(kofn):
    kofn.run(scenario("n = [3, 1000000000], k = 2", "elasticity.mttf"))
    return Store()


def derived(text):
    return evaluate("elasticity.mttf", n=5, k=2, derive={"value": text})["value"][0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("10_000", 1e4),
        ("1_000.5e0", 1000.5),
        ("floor(-log10(1e-3))", 3),
        ("floor(log(243, 3))", 5),
        ("log10(1000.001)", pytest.approx(3.000000434294265, rel=1e-15)),
        ("pow(10, 12)", 1e12),
        ("n * 5% + 1", 1.25),
        ("n % 3", 2),
        ("cast(n * 20000 as int) * cast(n * 20000 as int)", 1e10),
        ("(n > 9) + (n > 9) - (n > 1) - (n > 1)", -2),
        ("round(n / 3, 2) as rounded;", 1.67),
        ("left('pump', 2)", "pu"),
        ("(1 < n) = (k < 3)", True),
    ],
)
def test_an_expression_has_its_meant_value(text, value):
    assert derived(text) == value


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("n <= 2k", r"Write 2 \* k"),
        ("1e-3 n", "operator .* may be missing"),
        ("n k", "operator .* may be missing"),
        ("n > 2 order by k", "operator .* may be missing"),
        ("n > 2, k > 1", "comma"),
        ("n) + (k", "too many"),
        ("(n", "never closed"),
        ("1 < n < 3", "1 < n and n < 5"),
        ("n = null", "is null"),
        ("n ^ 2", r"pow\(x, y\)"),
        ("(" * 200 + "n" + ")" * 200, "nested"),
        ("log10(" * 12 + "n" + ")" * 12, "too many logarithms"),
    ],
)
def test_an_expression_that_would_mislead_is_refused(text, cure):
    with pytest.raises(InputError, match=cure):
        derived(text)


def test_a_condition_drops_no_word(kofn):
    assert "2 * k" in kofn.error("eval", "redundancy.mttf", "n=2:9", "k=2", "--where", "n <= 2k")


@pytest.mark.parametrize(
    "text",
    [
        "pow(10, 12)",
        "pow(n, 3)",
        "pow(10, -2)",
        "floor(-log10(1e-3))",
        "n * n * n",
        "n * n * n * n * n * n",
        "count(*) filter (where n > 3) - count(*)",
        "sum(n > 3) - sum(n > 0)",
        "-sum(n > 3)",
        "sum(case when n > 0 then 2000000000 else 1 end)",
        "sum(distinct k)",
        "case when n > 3 then 100000 else 1 end * 100000",
        "9223372036854775807 + n",
        "7 / 2 + n - 10_000",
    ],
)
def test_a_query_agrees_with_duckdb_in_128_bits(store, text):
    s = store.scan("s").collect().to_arrow()  # noqa: F841
    wide = text.replace("100000 ", "100000::double ").replace(
        "n * n * n * n", "1e0 * n * n * n * n"
    )
    expected = duckdb.sql(f"select {wide} from (select n::hugeint as n, k from s)").fetchall()
    found = store.sql(f"select {text} from s").collect().to_series().to_list()
    assert found == pytest.approx([row[0] for row in expected], rel=1e-15)


def test_whole_results_stay_whole_and_keep_their_names(store):
    rows = store.sql("select n * 2, sum(k) over () as total, k + 1 as next from s").collect()
    assert rows.schema == {"n": pl.Int64, "total": pl.Int64, "next": pl.Int64}


def test_durations_are_not_widened(store):
    query = "select date '2024-03-01' - date '2024-02-01' + interval '1 day' * 2 from s"
    assert store.sql(query).collect().item(0, 0).days == 31


def test_a_check_computes_in_the_same_way(kofn):
    check = '[[check]]\nname = "c"\nquery = "select * from s where mttf < pow(10, 12)"'
    kofn.run(scenario("n = 3, k = 2", more=check), code=3)


@pytest.mark.parametrize(("text", "hint"), [("1e-3 n", "1e-3 * n"), ("log(10, n)", "log10(x)")])
def test_a_query_that_may_mislead_is_pointed_out(kofn, store, text, hint):
    assert hint in kofn("query", f"select {text} from s").stderr
