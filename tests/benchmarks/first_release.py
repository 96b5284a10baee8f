"""The first release as a peer, and how work grows with its size. Each side is a process."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from numpy.testing import assert_allclose

from kofn_pipeline import Store

from . import by_hand, works
from .processes import KOFN, quietly, scenario
from .timing import Row, at_most, faster, in_turns, timed

RELEASE = Path(os.environ.get("KOFN_BENCH_RELEASE", ".venv-release")).absolute() / "bin"
WORKS = (
    ("importance", 600, 40, "`weighted.importance` of all of {:,} unlike units"),
    ("at_failure", 200, 10, "`weighted.at_failure` of {:,} Weibull units"),
    ("reliability", 1500, 4, "`weighted.reliability` of {:,} units with weights to 0.1"),
    ("optimal_time", 3000, 3, "`optimal_time` with a truncated Poisson K, {:,} points"),
)


def done_by(python, name, size, *options):
    """CPU seconds, the most megabytes allocated, and the results."""
    command = [python, works.__file__, name, str(size), *options]
    return json.loads(subprocess.check_output(command))


def release_models():
    for name, size, target, work in WORKS:
        turns = [
            [done_by(python, name, size) for python in (sys.executable, RELEASE / "python")]
            for _ in range(3)
        ]
        ours, other = zip(*turns, strict=True)
        assert_allclose(ours[0][2], other[0][2], rtol=1e-7)
        seconds = (np.median([turn[0] for turn in side]) for side in (ours, other))
        yield faster(f"{work.format(size)}, against the first release", *seconds, target)


def both(*arguments):
    """The command for each side. `{}` in an argument is the side's number."""
    return [
        lambda kofn=kofn, side=side: quietly(kofn, *(str(a).format(side) for a in arguments))
        for side, kofn in enumerate((KOFN, RELEASE / "kofn"))
    ]


def release_start():
    point = both("eval", "redundancy.reliability", "n=4", "k=2", "time=0.1")
    work = "`kofn eval` of one point, against the first release"
    yield faster(work, *in_turns(*point, 21), 1.5)
    libraries = "import click, importlib.metadata, numpy.ma, pluggy, rich.table"
    floor = f"import gc, os; gc.disable(); {libraries}; os._exit(0)"
    seconds = in_turns(point[0], lambda: quietly(sys.executable, "-c", floor), 21)
    yield at_most("The same, against the floor: importing its libraries", *seconds, None)


def release_check():
    work = "`kofn plugins check redundancy`, against the first release"
    yield at_most(work, *in_turns(*both("plugins", "check", "redundancy"), 3), 0.5, "2/1")


def release_sweep():
    ages = 3 * 10**4
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sides = both("run", scenario(folder, ages), "--store", folder / "{}")
        sides.append(lambda: quietly(sys.executable, by_hand.__file__, folder / "2", ages, "floor"))

        def afresh(side):
            shutil.rmtree(folder / str(side), ignore_errors=True)
            os.sync()  # or it would wait for the disk to finish the side before
            return timed(lambda _: sides[side](), 1)[0]

        ours, release, floor = np.median([list(map(afresh, range(3))) for _ in range(5)], axis=0)
        sums = (
            Store(folder / side).scan("sweep").select(pl.sum("unreliability")).collect().item()
            for side in "01"
        )
        assert_allclose(*sums, rtol=1e-12)
    yield faster("`kofn run`, 3·10^7 points, against the first release", ours, release, 1.4, "2/2")
    work = "The floor of that sweep, with no checksum or `fsync`, against the first release"
    yield faster(work, floor, release, None, "2/2")


def growth():
    for name, usual, _, work in WORKS:
        size = usual // 4 if name == "at_failure" else usual  # or it would take many minutes
        small, large = (done_by(sys.executable, name, n, "memory") for n in (size, 10 * size))
        yield Row(
            f"{work.format(10 * size)}, against a tenth of them",
            f"{large[0]:.3g} s, {large[1]:.0f} MB",
            f"{small[0]:.3g} s, {small[1]:.0f} MB",
            f"order {np.log10(large[0] / small[0]):.1f} in time, "
            f"{np.log10(large[1] / small[1]):.1f} in memory",
        )


BENCHMARKS = [release_models, release_start, release_check, release_sweep, growth]
