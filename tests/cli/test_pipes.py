"""An exit code survives a reader that has gone."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.studies import KOFN, scenario

FAILING = '[[check]]\nname = "c"\nquery = "select * from s"'


def exit_code(*arguments, stderr_too):
    reader, writer = os.pipe()
    os.close(reader)
    errors = writer if stderr_too else subprocess.PIPE
    done = subprocess.run([*KOFN, *arguments], stdout=writer, stderr=errors, text=True)
    os.close(writer)
    assert "Broken" not in (done.stderr or "")
    return done.returncode


@pytest.mark.parametrize(("options", "stderr_too"), [(["--json"], False), ([], True)])
def test_a_failing_check(options, stderr_too):
    path = scenario("n = 3, k = 2", more=FAILING)
    assert exit_code("run", path, *options, stderr_too=stderr_too) == 3


def test_damage(kofn):
    kofn.run(scenario("n = 3, k = 2"))
    next(Path("results").rglob("*.parquet")).write_bytes(b"")
    assert exit_code("verify", stderr_too=False) == 1


def test_a_failed_point_and_bad_input():
    point = ["eval", "redundancy.mttf", "n=2", "k=1", "lifetime=lognormal", "--format", "csv"]
    assert exit_code(*point, "shape=30", stderr_too=True) == 1
    assert exit_code(*point, "shape=0", stderr_too=True) == 2
