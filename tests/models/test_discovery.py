import json
import sys
from pathlib import Path

import pytest

from tests.studies import ROOT, finish, install_plugin, start

GOOD = (ROOT / "tests/data/lab.py").read_text()
BROKEN = {
    "raises": ("raise RuntimeError('no licence')", "RuntimeError: no licence (raises.py, line 1)"),
    "exits": ("import sys; sys.exit(0)", "sys.exit(0)"),
    "syntax": ("def (", "SyntaxError"),
    "misspelt": (GOOD.replace("def kofn_models", "def kofn_model"), "Did you mean 'kofn_models'?"),
    "unmarked": (GOOD.replace("@hookimpl\n", ""), "lacks the decorator"),
    "future": (GOOD + "KOFN_API = 2\n", "needs plugin API 2"),
    "newer": ("from kofn_pipeline import hologram", "newer kofn-pipeline"),
    "twice": (GOOD.replace("[square]", "[square, square]"), "two models named"),
    "undeclared": (GOOD.replace("@model\n", ""), "made with @model"),
    "redundancy": (GOOD, "already taken by kofn-pipeline"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_plugin_is_named_and_harms_no_other(kofn, name):
    source, reason = BROKEN[name]
    Path(f"{name}.py").write_text(source)
    plugin = ("--plugin", f"{name}.py")
    (broken,) = [row for row in kofn.rows("plugins", "list", *plugin) if row["status"] != "ok"]
    assert broken["name"] == name
    assert reason in broken["reason"]
    assert reason in kofn.error("eval", f"{name}.square", "x=1", *plugin)
    assert kofn.rows("eval", "redundancy.mttf", "n=1", "k=1", *plugin)[0]["mttf"] == 1
    assert reason in kofn("models", *plugin).stderr


def test_installed_plugins_are_imported_only_when_needed_and_cannot_steal_a_name():
    environment = install_plugin("site", "loud", "open('imported', 'w'); raise SystemExit(9)")
    install_plugin("site", "redundancy", GOOD, distribution="a_first")
    out, _ = finish(start("eval", "redundancy.mttf", "n=2", "k=1", environment=environment))
    assert "1.5" in out
    assert not Path("imported").exists()
    out, _ = finish(start("plugins", environment=environment))
    assert "sys.exit(9)" in out
    assert "already taken" in out


def test_a_plugins_prints_never_reach_the_data():
    noise = "print('hello'); os.write(1, b'raw'); os.system('echo child')"
    loud = GOOD.replace("    time.sleep", f"    {noise}\n    time.sleep")
    Path("loud.py").write_text(f"{loud}\n{noise}\nimport atexit; atexit.register(print, 'bye')")
    out, err = finish(
        start("eval", "loud.square", "x=3", "--plugin", "loud.py", "--format", "json")
    )
    assert json.loads(out)[0]["y"] == 9
    assert all(word in err for word in ("hello", "raw", "child", "bye"))


def test_a_plugin_can_be_disabled(kofn, monkeypatch):
    assert "disabled" in kofn.error(
        "eval", "redundancy.mttf", "n=1", "k=1", "--disable", "redundancy"
    )
    kofn("eval", "redundancy.mttf", "n=1", "k=1")
    monkeypatch.setenv("KOFN_DISABLE_PLUGINS", "weighted, adequacy")
    assert [row["name"] for row in kofn.rows("plugins") if row["status"] == "disabled"] == [
        "adequacy",
        "weighted",
    ]


def test_a_scaffolded_plugin_installs_and_works_everywhere(kofn, tmp_path):
    kofn("plugins", "new", "my_paper")
    Path("my_paper/README.md").write_text("mine")
    assert "already exists" in kofn.error("plugins", "new", "my_paper")
    assert Path("my_paper/README.md").read_text() == "mine"
    python, site = [sys.executable, "-m"], {"PYTHONPATH": str(tmp_path / "site")}
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--target", "site"]
    finish(start("pip", "install", *offline, "./my_paper", command=python))
    for arguments, expected in [
        (["models"], "my_paper.cold_standby"),
        (["run", "my_paper/scenario.toml", "--json"], '"computed": 14'),
        (["query", "select max(mttf) from my_paper_spares"], "8000"),
        (["reproduce", "my_paper"], "6 printed cells: 6 match"),
    ]:
        assert expected in finish(start(*arguments, environment=site))[0]
    assert (
        "3 passed" in finish(start("pytest", "-q", "my_paper", command=python, environment=site))[0]
    )


@pytest.mark.parametrize("name", ["../up", "My Paper", "1st", "redundancy"])
def test_a_name_that_cannot_be_scaffolded(kofn, name):
    assert repr(name) in kofn.error("plugins", "new", name)
    assert not list(Path().iterdir())
