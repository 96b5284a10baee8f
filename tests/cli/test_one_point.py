"""`kofn eval` answers one point by a direct call, which must print what a study of it would."""

import sys

import pytest

from kofn_pipeline import load_models
from kofn_pipeline.testing.sampling import sample
from tests.studies import finish, start

AS_A_STUDY = ("--where", "true")
WITHOUT_TABLES = {
    name: model
    for name, model in load_models().items()
    if not any(field.kind == "table" and field.required for field in model.inputs.values())
}


def assert_as_a_study(kofn, *arguments, code=0):
    for form in ("table", "csv"):
        direct, study = (
            kofn("eval", *arguments, "--format", form, *more, code=code)
            for more in ((), AS_A_STUDY)
        )
        assert (direct.stdout, direct.stderr) == (study.stdout, study.stderr)


@pytest.mark.parametrize("name", WITHOUT_TABLES)
def test_a_sampled_point(kofn, name):
    model = WITHOUT_TABLES[name]
    points = {key: values.tolist() for key, values in sample(model, 12, seed=3).items()}
    tables = [key for key, field in model.inputs.items() if field.kind == "table"]
    row = next(
        row for row in range(12) if all(points[key][row] is None for key in tables) or row == 11
    )
    given = {key: values[row] for key, values in points.items() if key not in tables}
    if given.get("k_law") == "table":
        given |= {"k_law": "uniform", "k_theta": None}
    assert_as_a_study(
        kofn, name, *(f"{k}={v}" for k, v in reversed(given.items()) if v is not None)
    )


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("redundancy.reliability time=5y k=2 n=4 rate=500FIT", 0),
        ("redundancy.reliability n=3 k=2 unit_reliability=95%", 0),
        ("redundancy.mttf n=4 k=2 rate=0.2/y", 0),
        ("proof_test.pfd n=3 k=2 rate=900FIT test_interval=1y mttr=8h", 0),
        ("redundancy.reliability n=4 k=2 time=5y", 2),
        ("redundancy.reliability n=4 k=5 time=1", 2),
        ("redundancy.mttf n=4 k=2 lifetime=lognormal shape=30", 1),
    ],
)
def test_units_defaults_and_mistakes(kofn, arguments, code):
    assert_as_a_study(kofn, *arguments.split(), code=code)


def test_it_imports_neither_polars_nor_pydantic():
    command = [sys.executable, "-X", "importtime", "-m", "kofn_pipeline"]
    point = ("eval", "redundancy.reliability", "n=4", "k=2", "time=0.1")
    out, imports = finish(start(*point, command=command))
    assert "0.996799" in out
    assert [name for name in ("numpy", "polars", "pydantic") if name in imports] == ["numpy"]
