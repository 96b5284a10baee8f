import json
import shutil
import sys
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest

from kofn_pipeline import Store
from tests.studies import ROOT, finish, scenario, start


def test_other_readers_get_the_current_snapshot_with_a_plain_glob(kofn):
    grid = "n = [1, 3], k = 1, shape = [1, 2], unit_cost = 1, failure_cost = {}"
    for cost in (1, 4):
        kofn.run(scenario(grid.format(cost), "redundancy.optimal_time"))
    ours, folder = Store().scan("s").collect(), max(Path("results/tables/s").iterdir())
    assert ours["optimal_time"].is_infinite().any()
    assert pl.read_parquet(folder / "*.parquet").equals(ours)
    arrow = pq.read_table(sorted(folder.glob("*.parquet")), partitioning=None)
    assert arrow.to_pylist() == ours.to_dicts()
    assert arrow.schema.field("n").metadata[b"description"] == b"Units installed"
    every = "read_parquet('results/tables/s/*/*.parquet', hive_types = {'snapshot': int})"
    newest = f"select max(snapshot) from {every}"
    query = f"select * exclude (snapshot) from {every} where snapshot = ({newest})"
    assert duckdb.sql(query).fetchall() == ours.rows()


def test_a_store_of_format_1_opens_whole_wherever_it_is_put(kofn):
    """The store in tests/data is never written again: later releases must read it as it is."""
    store = Store(shutil.copytree(ROOT / "tests/data/store_format_1", "odd [place]*/x=1"))
    assert store.verify().is_empty()
    assert store.tables()["study", "snapshot", "rows"].rows() == [("fleet", 2, 3), ("sites", 1, 4)]
    assert store.scan("fleet").collect()["unreliability"].to_list() == pytest.approx(
        [0.04, 0.36, 1]
    )
    assert store.sql(
        'select unreliability from "fleet@1" where k = 25'
    ).collect().item() == pytest.approx(0.19)
    assert store.scan("sites").collect()["site", "optimal_time"].row(0) == ("007", float("inf"))
    assert store.diff("fleet").collect()["change"].to_list() == ["changed", "changed"]
    assert store.runs()["status"].to_list() == ["ok", "ok"]
    kofn("report", "--store", store.path, "--output", "report.html")


@pytest.mark.parametrize(
    "command",
    [
        ("query", "select * from s"),
        ("tables",),
        ("verify",),
        ("run", "s.toml", "--force"),
        ("prune", "--keep", 1),
    ],
)
def test_a_newer_format_is_refused(kofn, command):
    kofn.run(scenario("n = 3, k = 2"))
    path = Path("results/tables/s/snapshot=000001/manifest.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 2}))
    assert "Upgrade kofn-pipeline" in kofn.error(*command, code=1)


def test_a_query_imports_neither_scipy_nor_a_plugin(kofn):
    kofn.run(scenario("n = 3, k = 2"))
    command = [sys.executable, "-X", "importtime", "-m", "kofn_pipeline"]
    _, log = finish(start("query", "select * from s", command=command))
    imported = {line.split("|")[-1].strip().partition(".")[0] for line in log.splitlines()}
    assert "polars" in imported
    assert not imported & {"scipy", "kofn_redundancy", "pluggy", "matplotlib"}


def test_constant_text_is_text_to_every_reader(kofn):
    grid = (
        "n = 3, k = 2, lifetime = ['gamma', 'weibull'], time = { from = 0, to = 2, count = 60000 }"
    )
    kofn.run(scenario(grid, "redundancy.reliability"))
    texts = ["k_law", "lifetime", "k_table", "error"]
    expected = [("fixed", law, None, None, 60000) for law in ("gamma", "weibull")]
    parts = sorted(Path("results/tables/s").glob("*/*.parquet"))
    for frame in (
        Store().scan("s").collect(),
        pl.from_arrow(pq.read_table(parts, partitioning=None)),
    ):
        assert frame[texts].dtypes == [pl.String] * 4
        assert frame.group_by(texts).len().sort(texts).rows() == expected
    assert pq.read_schema(parts[0]).field("k_law").metadata[b"description"]
    query = f"select {', '.join(texts)}, count(*) from 'results/tables/s/*/*.parquet'"
    assert (
        duckdb.sql(f"{query} where k_law = 'fixed' group by all order by all").fetchall()
        == expected
    )
