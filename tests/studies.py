"""Writing scenarios, and running the command line as a real process."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

from kofn_pipeline import Store

ROOT = Path(__file__).parents[1]
KOFN = [sys.executable, "-m", "kofn_pipeline"]
LAB = ("--plugin", "lab.py")


def scenario(grid, model="redundancy.mttf", name="s", more="", path="s.toml"):
    """Write a one-study scenario; `more` holds further lines of the study."""
    Path(path).write_text(
        f'[[study]]\nname = "{name}"\nmodel = "{model}"\ngrid = {{ {grid} }}\n{more}\n',
        encoding="utf-8",
    )
    return path


def lab(points, rest="", **options):
    """A scenario for the test plugin, which is copied beside it."""
    if not Path("lab.py").exists():
        shutil.copy(ROOT / "tests/data/lab.py", "lab.py")
    return scenario(
        ", ".join(filter(None, [f"x = {{ from = 0, to = {points - 1} }}", rest])),
        "lab.square",
        **options,
    )


def assert_squares(points, name="s"):
    table = Store().scan(name).collect()
    assert table["x"].to_list() == list(range(points))
    assert table["y"].to_list() == [x * x for x in range(points)]


def points_evaluated():
    return sum(int(line.split()[1]) for line in Path("calls.log").read_text().splitlines())


def start(*arguments, command=KOFN, environment=None, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [*command, *map(str, arguments)], env=os.environ | (environment or {}), **pipes | options
    )


def finish(process, code=0):
    out, err = process.communicate(timeout=120)
    assert process.returncode == code, err
    assert "Traceback" not in err
    return out, err


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def staged():
    return list(Path("results/staging").glob("*/*/*.parquet"))


def install_plugin(folder, name, source, version="1.0", distribution=None):
    """What pip would leave in a folder on the path."""
    distribution = distribution or f"kofn_{name}_plugin"
    info = Path(folder) / f"{distribution}-{version}.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(
        f"Metadata-Version: 2.1\nName: {distribution}\nVersion: {version}\n"
    )
    (info / "entry_points.txt").write_text(f"[kofn_pipeline]\n{name} = {distribution}\n")
    (Path(folder) / f"{distribution}.py").write_text(source)
    return {"PYTHONPATH": str(Path(folder).absolute())}
