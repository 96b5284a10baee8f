"""Conditions that NumPy decides must come out as they do in Polars."""

from itertools import product

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kofn_pipeline import load_models, sql
from kofn_pipeline.sql.plain import Cells, plain_condition

KINDS = {"a": "number", "b": "number", "law": "string"}
NUMBERS = [None, 0.0, 1.5, 2.0, float("inf")]
FRAME = pl.DataFrame(
    list(product(NUMBERS, NUMBERS, [None, "x", "it's"])), list(KINDS), orient="row"
)
COLUMNS = {column.name: Cells(column.to_numpy(), column.is_null().to_numpy()) for column in FRAME}

numbers = st.sampled_from(["a", "b", "1.5", "2", "floor(a)"])
signs = st.sampled_from(["<", "<=", ">", ">=", "=", "<>"])
null_tests = st.sampled_from(["a is null", "b IS NOT NULL", "law is not null"])
clauses = st.one_of(
    st.builds("{} {} {}".format, st.sampled_from("ab"), signs, numbers),
    st.builds("({}) <> ({})".format, null_tests, null_tests),
    st.sampled_from(["law = 'x'", "law <> 'it''s'", "law in ('x', 'y')", "a in (0, 2)"]),
    null_tests,
)
conditions = st.recursive(
    clauses,
    lambda inner: st.builds(
        str.format, st.sampled_from(["{} and {}", "{} or {}", "({}) and ({})"]), inner, inner
    ),
    max_leaves=5,
)


@settings(max_examples=120)
@given(conditions)
def test_it_agrees_with_polars(text):
    (expected,) = sql.values_of([sql.condition(text, FRAME.schema)], FRAME)
    assert np.array_equal(plain_condition(text, KINDS)(COLUMNS), expected.to_numpy())


@pytest.mark.parametrize(
    "text",
    [
        "1 <= a <= b",
        "not a = 2 or b = 2",
        "a between 1 and 2",
        "case when a = 0 or a = 2 or b = 2 then false else true end",
        "(a < 2) <> (b < 2)",
        "a = 'x'",
        "law < 'x'",
        "a - 1 < b",
        "c = 1",
        "a = 2 or",
        "a in ()",
    ],
)
def test_anything_else_is_left_to_polars(text):
    assert plain_condition(text, KINDS) is None


def test_the_bundled_models_need_no_more():
    for model in load_models().values():
        assert model.requirements._plain_tests is not None, model.name
