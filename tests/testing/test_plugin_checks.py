import itertools
import json
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import pytest

from kofn_pipeline import Column, Floats, load_models, model
from kofn_pipeline.engine.cores import available_cores
from kofn_pipeline.testing import check_model, findings
from tests.studies import ROOT, finish, start

calls = itertools.count(1)


class Chance(NamedTuple):
    y: Annotated[Floats, Column("A chance", ge=0, le=1)]


def halve_in_place(x):
    x /= 2
    return x


FAULTS = [
    ("types and lengths", lambda x: x.astype(str)),
    ("types and lengths", lambda x: x[1:]),
    ("no NaN or error", lambda x: x / x),
    ("no NaN or error", lambda x: np.where(x == 1, np.nan, x)),
    ("declared bounds", lambda x: np.where(x == 1, 1 + 1e-15, x)),
    ("unchanged inputs", halve_in_place),
    ("determinism", lambda x: x / next(calls)),
    ("order independence", np.sort),
    ("batch independence", lambda x: x / (1 + x.sum())),
]


@pytest.mark.parametrize("name", load_models())
def test_every_bundled_model_passes(name):
    check_model(load_models(name.partition(".")[0])[name], samples=40)


@pytest.mark.parametrize(("check", "fault"), FAULTS)
def test_each_check_can_fail(check, fault):
    @model
    def faulty(x: Annotated[Floats, Column("A chance", ge=0, le=1)]) -> Chance:
        return Chance(fault(x))

    assert next(found.check for found in findings(faulty) if found.problem) == check
    with pytest.raises(AssertionError, match=check):
        check_model(faulty)


def test_a_far_end_of_the_domain_is_tried():
    @model
    def overflows(x: Annotated[Floats, Column("A size", ge=0, le=1000)]) -> Chance:
        return Chance(np.exp(x) / (1 + np.exp(x)))

    with pytest.raises(AssertionError, match=r"NaN.*x=1000"):
        check_model(overflows)


def test_a_domain_with_no_point_in_it_does_not_pass():
    @model(requires=["x > 2"])
    def unreachable(x: Annotated[Floats, Column("A chance", ge=0, le=1)]) -> Chance:
        return Chance(x)

    with pytest.raises(AssertionError, match="no sampled point"):
        check_model(unreachable)


def test_the_command(kofn):
    assert {row["result"] for row in kofn.rows("plugins", "check", "proof_test")} == {"passed"}
    source = (ROOT / "tests/data/lab.py").read_text().replace("time.sleep(pause.sum())", "")
    Path("lab.py").write_text(source)
    assert "bad point" in kofn("plugins", "check", "lab", "--plugin", "lab.py", code=3).stdout


@pytest.mark.parametrize(("hours", "is_faulty"), [(0, False), (8760, True)])
def test_a_constant_that_assumes_a_unit_is_found(hours, is_faulty):
    @model
    def survives(
        rate: Annotated[Floats, Column("A rate", dimension="rate", gt=0, le=1e3)],
        time: Annotated[Floats, Column("A time", dimension="time", ge=0, le=1e3)],
    ) -> Chance:
        return Chance(np.exp(-rate * (time + hours)))

    problems = [found.check for found in findings(survives) if found.problem]
    assert problems == ["unit independence"] * is_faulty


SLOW_MODELS = """
import multiprocessing, os, pathlib, time
from typing import Annotated, NamedTuple
from kofn_pipeline import Column, Floats, hookimpl, model

Share = Annotated[Floats, Column("A share", ge=0, le=1)]
class Result(NamedTuple):
    y: Share

def waits(x: Share) -> Result:
    deadline = time.monotonic() + 60
    while not pathlib.Path("helped").exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    return Result(x)

def strays(x: Share) -> Result:
    if multiprocessing.parent_process():
        pathlib.Path("helped").touch()
        {in_the_helper}
    return Result(x + 1)

@hookimpl
def kofn_models():
    return [model(waits), model(strays)]
"""


@pytest.mark.skipif(available_cores() < 2, reason="one core has no helper")
@pytest.mark.parametrize("in_the_helper", ["pass", "os._exit(1)"])
def test_a_helper_checks_a_model_and_may_die_of_it(in_the_helper):
    Path("slow.py").write_text(SLOW_MODELS.format(in_the_helper=in_the_helper))
    out, _ = finish(start("plugins", "check", "--plugin", "slow.py", "--format", "json"), code=3)
    failed = [(row["model"], row["check"]) for row in json.loads(out) if row["problem"]]
    assert failed == [("slow.strays", "declared bounds")]
    assert Path("helped").exists()
