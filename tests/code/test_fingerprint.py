"""However code reaches a model, a change to it is computed again, and nothing else is."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.studies import finish, install_plugin, scenario, start

PLUGIN = """
from typing import Annotated, NamedTuple
from kofn_pipeline import Column, Floats, hookimpl, model
{top}

class Result(NamedTuple):
    y: Annotated[Floats, Column("x times the factor")]

@model
def scaled(x: Annotated[Floats, Column("A number")]) -> Result:
    {inside}
    return Result(x * FACTOR)

@hookimpl
def kofn_models():
    return [scaled]
"""
SITE = "venv/site-packages"


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def plain(path):
    return lambda factor: write(path, f"FACTOR = {factor}\n")


def zipped(factor):
    with zipfile.ZipFile("lib.zip", "w") as archive:
        archive.writestr("helper.py", "from deeper import FACTOR\n")
        archive.writestr("deeper.py", f"FACTOR = {factor}\n")


def linked(factor):
    write("elsewhere/values.py", f"FACTOR = {factor}\n")
    if not Path("lib/helper").exists():
        write("lib/helper/__init__.py", "from .inner.values import FACTOR\n")
        Path("lib/helper/inner").symlink_to(Path("elsewhere").absolute())


def behind(first, text, second):
    def change(factor):
        write(first, text)
        plain(second)(factor)

    return change


def large(factor):
    write(f"{SITE}/helper/__init__.py", f"FACTOR = {factor}\n")
    write(f"{SITE}/helper/data.bin", "0" * (5 << 20))
    write(f"{SITE}/helper-1.0.dist-info/RECORD", f"helper/__init__.py,sha256={factor},11\n")


def other_plugin(factor):
    source = PLUGIN.format(top=f"FACTOR = {factor}", inside="")
    if not Path("lib/helper.py").exists():
        install_plugin("lib", "other", source, distribution="helper")
    write("lib/helper.py", source)


USUAL = "from helper import FACTOR"
BY_NAME = "import importlib; FACTOR = importlib.import_module('hel' + 'per').FACTOR"
BY_PATH = "import runpy; FACTOR = runpy.run_path('lib/some file.py')['FACTOR']"
LAZY = "def __getattr__(name):\n    import deeper\n    return getattr(deeper, name)\n"
WAYS = {
    "reinstalled": (USUAL, "", plain(f"{SITE}/helper.py")),
    "large and reinstalled": (USUAL, "", large),
    "a dependency's dependency": (
        USUAL,
        "",
        behind(f"{SITE}/helper.py", "from deeper import *", "lib/deeper.py"),
    ),
    "a library's lazy import": (USUAL, "", behind(f"{SITE}/helper.py", LAZY, f"{SITE}/deeper.py")),
    "another plugin": (USUAL, "", other_plugin),
    "a namespace": (
        "from space.helper import FACTOR",
        "",
        behind(f"{SITE}/space/other.py", "", "lib/space/helper.py"),
    ),
    "a zip": (USUAL, "", zipped),
    "a linked folder": (USUAL, "", linked),
    "after a semicolon": (
        "import os; import helper; FACTOR = helper.FACTOR",
        "",
        plain("lib/helper.py"),
    ),
    "in the function": ("", USUAL, plain("lib/helper.py")),
    "importlib": (BY_NAME, "", plain("lib/helper.py")),
    "importlib in the function": ("", BY_NAME, plain("lib/helper.py")),
    "by its path": (BY_PATH, "", plain("lib/some file.py")),
}
# Each step is a run in one open process: it waits for a line, and prints what it stored.
DRIVER = """
import sys, kofn_pipeline as kofn
for _ in sys.stdin:
    computed = kofn.run("s.toml", plugins=["mine.py"]).studies[0].computed
    print(computed, kofn.Store().scan("s").collect()["y"][0], flush=True)
"""


def environment():
    folders = [str(Path(folder).absolute()) for folder in ("lib", SITE, "lib.zip")]
    return {"PYTHONPATH": os.pathsep.join(folders), "PYTHONDONTWRITEBYTECODE": ""}


def open_process(prelude=""):
    command = [sys.executable, "-c", prelude + DRIVER]
    return start(command=command, environment=environment(), stdin=subprocess.PIPE)


def step(process):
    process.stdin.write("\n")
    process.stdin.flush()
    line = process.stdout.readline()
    assert line, process.stderr.read()
    return line.strip()


def run_afresh():
    process = open_process()
    result = step(process)
    finish(process)
    return result


def prepare(way):
    top, inside, change = WAYS[way]
    write("mine.py", PLUGIN.format(top=top, inside=inside))
    scenario("x = 10", "mine.scaled")
    change(2)
    return change


@pytest.mark.parametrize("way", WAYS)
def test_changed_code_is_run_again_and_unchanged_code_is_not(way):
    change = prepare(way)
    assert run_afresh() == "1 20.0"
    change(3)  # of the same size, and often within the same second
    assert run_afresh() == "1 30.0"
    write("lib/unrelated.py", "")
    out, _ = finish(
        start("run", "s.toml", "--plugin", "mine.py", "--json", environment=environment())
    )
    assert json.loads(out)["studies"][0]["reason"] == "unchanged"


@pytest.mark.parametrize("way", ["after a semicolon", "importlib in the function", "by its path"])
def test_a_helper_that_is_edited_under_an_open_process_is_loaded_again(way):
    change = prepare(way)
    process = open_process()
    assert (step(process), step(process)) == ("1 20.0", "0 20.0")
    change(3)
    assert (step(process), step(process)) == ("1 30.0", "0 30.0")
    finish(process)


def test_a_helper_that_was_loaded_and_edited_before_the_first_run():
    prepare("after a semicolon")
    process = open_process("import helper; open(helper.__file__, 'w').write('FACTOR = 3')")
    assert step(process) == "1 30.0"
    finish(process)


def test_a_library_that_changes_under_an_open_process_is_never_vouched_for():
    change = prepare("reinstalled")
    process = open_process()
    step(process)
    change(3)
    assert step(process) == "1 20.0"
    assert "Restart Python" in finish(process)[1]
    assert run_afresh() == "1 30.0"


def test_a_file_that_changes_during_a_run_is_never_vouched_for():
    change = prepare("in the function")
    edit = "import os; os.path.exists('once') or (open('once', 'w'), open('lib/helper.py', 'w').write('FACTOR = 5')); "  # noqa: E501
    write("mine.py", PLUGIN.format(top="", inside=edit + USUAL))
    assert run_afresh() == "1 50.0"
    change(2)
    assert run_afresh() == "1 20.0"


def test_a_lazy_library_that_is_edited_within_one_second():
    change = prepare("a library's lazy import")
    deeper = Path(SITE, "deeper.py")
    second = int(deeper.stat().st_mtime) + 60
    os.utime(deeper, (second, second))
    assert run_afresh() == "1 20.0"
    change(3)
    os.utime(deeper, (second, second + 0.5))
    assert run_afresh() == "1 30.0"
