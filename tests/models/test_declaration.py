import math
from typing import Annotated, NamedTuple

import numpy as np
import pytest

from kofn_pipeline import Column, Floats, InputError, Ints, ModelError, evaluate, model, refuse


class Life(NamedTuple):
    mttf: Annotated[Floats, Column("Mean life")]


Units = Annotated[Ints, Column("Units", ge=1)]


@model(requires=["k <= n"])
def cold_standby(
    n: Units, k: Units, rate: Annotated[Floats, Column("Rate", gt=0, default=1.0)]
) -> Life:
    return Life((n - k + 1) / (k * rate))


def test_a_call_validates_and_broadcasts():
    assert cold_standby(n=[3, 4], k=2).mttf.tolist() == [1, 1.5]
    assert cold_standby(n=[[3], [4]], k=[1, 2], rate=2).mttf.tolist() == [[1.5, 0.5], [2, 0.75]]
    assert cold_standby(n=[], k=1).mttf.shape == (0,)


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ({"n": 2.5, "k": 1}, "whole number"),
        ({"n": 2, "k": 3}, "k <= n"),
        ({"n": 2}, "needs a value for k"),
        ({"n": 2, "k": 1, "rat": 1}, "Did you mean 'rate'"),
        ({"n": [1, 2], "k": [1, 1, 1]}, "broadcast"),
        ({"n": 10**400, "k": 1}, "whole number"),
    ],
)
def test_a_bad_call(inputs, expected):
    with pytest.raises(InputError, match=expected):
        cold_standby(**inputs)


def scalar_code(n: Units) -> Life:
    if n == 3:
        return Life(None)
    return Life(math.log(n - 1))


def test_scalar_code_works_when_declared():
    found = evaluate(model(scalar=True)(scalar_code), n=[1, 2, 3])
    assert found["mttf"].to_list() == [None, 0, None]
    assert found["error"].is_null().to_list() == [False, True, True]


def with_math(n: Units) -> Life:
    return Life(math.log(n))


@pytest.mark.parametrize("function", [scalar_code, with_math])
def test_scalar_code_that_is_not_declared_is_told_so(function):
    with pytest.raises(ModelError, match=r"scalar=True"):
        evaluate(model(function), n=[4, 5])


def test_nan_refusal_and_exit_each_cost_one_row():
    @model
    def moody(n: Units) -> Life:
        refuse(n == 2, "not two")
        if (n == 3).any():
            raise SystemExit(0)
        return Life(np.where(n == 4, np.nan, n))

    found = evaluate(moody, n=range(1, 6))
    assert found["mttf"].to_list() == [1, None, None, None, 5]
    assert [error and error[:10] for error in found["error"]] == [
        None,
        "not two",
        "SystemExit",
        "FloatingPo",
        None,
    ]


def test_a_model_that_writes_into_its_inputs_cannot_spoil_the_table():
    @model
    def careless(n: Units) -> Life:
        n *= 2
        return Life(n)

    assert evaluate(careless, n=[1, 2])["n", "mttf"].rows() == [(1, 2), (2, 4)]


def test_a_faulty_declaration_is_explained():
    def bare(n) -> Life: ...
    def clash(mttf: Units) -> Life: ...
    def no_result(n: Units): ...

    for function, expected in (
        (bare, "annotate 'n'"),
        (clash, "is taken"),
        (no_result, "NamedTuple"),
    ):
        with pytest.raises(TypeError, match=expected):
            model(function)
