import shutil
from pathlib import Path

import pytest

import kofn_pipeline
from kofn_pipeline import Store
from tests.studies import LAB, ROOT, assert_squares, finish, lab, points_evaluated, scenario, start

SLOW = "pause = 0.001"


def counts(study):
    return study["snapshot"], study["computed"], study["reused"]


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def test_an_unchanged_study_computes_nothing(kofn):
    assert counts(kofn.run(lab(20), *LAB)) == (1, 20, 0)
    edit("s.toml", "[[study]]", "# a remark\n[[study]]")
    assert counts(kofn.run("s.toml", *LAB)) == (1, 0, 20)
    assert points_evaluated() == 20
    assert counts(kofn.run("s.toml", "--force", *LAB)) == (2, 20, 0)


def test_a_slow_grid_grows_by_its_new_points_and_can_go_back(kofn):
    kofn.run(lab(20, SLOW), *LAB)
    assert counts(kofn.run(lab(50, SLOW), "--dry-run", *LAB)) == (None, 30, 20)
    assert counts(kofn.run("s.toml", *LAB)) == (2, 30, 20)
    assert_squares(50)
    assert counts(kofn.run(lab(20, SLOW), *LAB)) == (3, 0, 20)
    assert_squares(20)
    assert points_evaluated() == 50


def test_known_points_are_found_in_any_order(kofn):
    kofn.run(lab(9, SLOW), *LAB)
    assert counts(kofn.run(scenario(f"x = [20, 3, 30, 1, 3], {SLOW}", "lab.square"), *LAB)) == (
        2,
        2,
        3,
    )
    assert Store().scan("s").collect()["y"].to_list() == [400, 9, 900, 1, 9]


def test_a_cheap_grid_is_computed_again(kofn):
    kofn.run(lab(2_000_000), *LAB)
    assert counts(kofn.run(lab(2_000_001), *LAB)) == (2, 2_000_001, 0)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [("dtype=float))", "dtype=float) + 1)", "source code"), ('"1.0"', '"1.1"', "version")],
)
def test_a_changed_plugin_serves_nothing_stale(kofn, old, new, reason):
    kofn.run(lab(5, SLOW), *LAB)
    edit("lab.py", old, new)
    assert reason in kofn("run", "s.toml", "--dry-run", *LAB).stderr
    assert counts(kofn.run("s.toml", *LAB)) == (2, 5, 0)


def test_a_plugins_helper_module_and_the_shared_numerics_count_as_its_code(tmp_path):
    shutil.copytree(ROOT / "kofn_pipeline", "kofn_pipeline")
    lab(5, SLOW)
    edit("lab.py", "import numpy", "from helper import ONE\nimport numpy")
    Path("helper.py").write_text("ONE = 1\n")
    for snapshot, changed in enumerate(
        ["helper.py", "helper.py", "kofn_pipeline/numerics/roots.py"], 1
    ):
        Path(changed).write_text(Path(changed).read_text() + "# changed\n")
        _, log = finish(start("run", "s.toml", *LAB, environment={"PYTHONPATH": str(tmp_path)}))
        assert f"snapshot {snapshot}, 5 points: 5 computed" in log


def test_a_changed_fleet_is_recomputed_and_the_others_are_not(kofn):
    for name in "ab":
        Path(f"{name}.csv").write_text("weight,rate\n1,1\n2,1\n")
    kofn.run(scenario('components = ["a.csv", "b.csv"], k = [1, 2]', "weighted.at_failure"))
    edit("b.csv", "2,1", "2,4")
    assert "b.csv changed" in kofn("run", "s.toml", "--dry-run").stderr
    assert counts(kofn.run("s.toml")) == (2, 2, 2)
    assert Store().scan("s").collect()["mttf"].to_list() == pytest.approx([1.5, 1, 1.05, 0.25])
    assert sorted(path.read_text() for path in Path("results/inputs").iterdir()) == [
        "weight,rate\n1,1\n2,1\n",
        "weight,rate\n1,1\n2,4\n",
    ]


def test_a_dry_run_writes_nothing(kofn):
    assert "it is new" in kofn("run", scenario("n = 3, k = 2"), "--dry-run").stderr
    assert not Path("results").exists()


def test_another_scenario_under_the_same_name_is_pointed_out(kofn):
    assert "warning" not in kofn("run", scenario("n = 3, k = 2")).stderr
    assert "s.toml" in kofn("run", scenario("n = 4, k = 2", path="other.toml")).stderr


def test_the_python_api_does_the_same():
    result = kofn_pipeline.run(scenario("n = [2, 3], k = [1, 3]"), store="elsewhere", workers=1)
    assert (result.exit_code, result.studies[0].points, result.studies[0].skipped) == (0, 3, 1)
    assert (
        Store("elsewhere")
        .scan("s")
        .collect()
        .equals(kofn_pipeline.evaluate("redundancy.mttf", n=[2, 3], k=[1, 3]))
    )


def test_results_do_not_depend_on_workers_or_chunks():
    grid = "n = { from = 2, to = 60 }, k = [1, 2], time = { from = 0, to = 5, count = 3000 }"
    for workers in (1, 5):
        kofn_pipeline.run(scenario(grid, "redundancy.reliability"), workers=workers, force=True)
    first, second = (Store().scan("s", number).collect() for number in (1, 2))
    assert first.equals(second)
    assert first["n"].is_sorted()
