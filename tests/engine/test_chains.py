"""Studies that read other studies."""

import json
from pathlib import Path

from pytest import approx

from kofn_pipeline import Store
from tests.studies import LAB, lab, scenario

CHAIN = """
[[study]]
name = "plant"
model = "redundancy.mttf"
points = {{ query = "select mttf as mtbf from train" }}
grid = {{ n = 2, k = 1 }}
time_unit = "months"

[[study]]
name = "other"
model = "redundancy.mttf"
grid = {{ n = 2, k = 1 }}

[[study]]
name = "train"
model = "redundancy.mttf"
{train}
"""


def run(kofn, train, *options):
    Path("s.toml").write_text(CHAIN.format(train=train))
    result = kofn("run", "s.toml", "--json", *options)
    return {study["name"]: study for study in json.loads(result.stdout)["studies"]}


def train(mtbf):
    return f'grid = {{ n = 3, k = 2, mtbf = "{mtbf}" }}'


def plant():
    return Store().scan("plant").collect()["mttf"].item()


def test_upstream_runs_first_and_its_units_travel(kofn):
    run(kofn, train("6 y"))
    assert plant() == approx(1.5 * 60)
    (manifest,) = Path("results").glob("**/plant/**/manifest.json")
    assert json.loads(manifest.read_text())["upstream"] == {"train": 1}


def test_a_change_reruns_its_dependants_and_nothing_else(kofn):
    run(kofn, train("6 y"))
    assert {study["snapshot"] for study in run(kofn, train("6 y")).values()} == {1}
    studies = run(kofn, train("12 y"))
    assert [studies[name]["snapshot"] for name in ("train", "plant", "other")] == [2, 2, 1]
    assert plant() == approx(1.5 * 120)


def test_the_store_serves_a_study_that_is_not_in_the_run(kofn):
    run(kofn, train("6 y"))
    points = 'points = { query = "select mttf as mtbf from train" }'
    kofn.run(scenario("n = 1, k = 1", name="plant", more=points, path="t.toml"))
    assert plant() == approx(5)


def test_a_dry_run_writes_nothing(kofn):
    assert set(run(kofn, train("6 y"), "--dry-run")) == {"train", "plant", "other"}
    assert "train" in kofn("run", "s.toml", "--dry-run").output
    assert not Path("results").exists()


def test_a_failed_study_holds_its_dependants_back(kofn):
    after = """[[study]]
    name = "after"
    model = "lab.square"
    points = { query = "select x from s" }"""
    result = kofn("run", lab(3, "fails_at = 1", more=after), *LAB, code=1)
    assert "held back, because the study s failed" in result.output
    assert "after" not in Store().tables()["study"]


def test_a_cycle(kofn):
    cycle = 'points = { query = "select n, k from plant" }'
    Path("s.toml").write_text(CHAIN.format(train=cycle))
    assert "read each other" in kofn.error("run", "s.toml")
