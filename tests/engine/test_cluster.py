"""A real scheduler and real workers, on the loopback address only."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from kofn_pipeline import Store
from tests.studies import (
    LAB,
    ROOT,
    assert_squares,
    finish,
    install_plugin,
    lab,
    scenario,
    staged,
    start,
    wait_until,
)

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and its two workers, whose folder has no plugin and no store."""
    from distributed import Client

    def dask(*arguments):
        command = [sys.executable, "-m", "dask"]
        return start(
            *arguments,
            *LOCAL,
            command=command,
            cwd=far,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

    (far := tmp_path / "far").mkdir()
    contact = far / "scheduler.json"
    processes = [dask("scheduler", "--port", 0, "--scheduler-file", contact)]
    try:
        processes += [
            dask("worker", "--scheduler-file", contact, "--nthreads", 1, "--no-nanny")
            for _ in range(2)
        ]
        with Client(scheduler_file=str(contact), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads(contact.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_results_refuses_strangers_and_survives_a_death(kofn, cluster):
    address, workers = cluster
    Path("fleet.csv").write_text("weight,count,rate\n1,5,0.1\n2.5,3,0.2\n")
    grid = 'components = "fleet.csv", k = [3, 5], time = { from = 0, to = 9, count = 500 }'
    kofn.run(scenario(grid, "weighted.reliability"))
    kofn.run("s.toml", "--force", "--scheduler", address)
    assert Store().scan("s", 1).collect().equals(Store().scan("s", 2).collect())

    source = (ROOT / "tests/data/lab.py").read_text()
    ours = install_plugin("site", "lab", source)
    assert (
        "no plugin 'lab'"
        in finish(start("run", lab(5), "--scheduler", address, environment=ours), 2)[1]
    )
    install_plugin("far", "lab", source + "# another edition\n")
    assert (
        "different source"
        in finish(start("run", "s.toml", "--scheduler", address, environment=ours), 2)[1]
    )

    process = start("run", lab(400, "pause = 0.01"), "--scheduler", address, *LAB)
    calls = Path("far/calls.log")
    wait_until(lambda: calls.exists() and all(f"{w.pid} " in calls.read_text() for w in workers))
    workers[0].kill()
    finish(process)
    assert_squares(400)


def test_local_processes_share_the_work():
    process = start(
        "run", lab(200, "pause = 0.01"), "--scheduler", "processes", "--workers", 2, *LAB
    )
    finish(process)
    assert_squares(200)
    assert (
        len(
            {line.split()[0] for line in Path("calls.log").read_text().splitlines()}
            - {str(process.pid)}
        )
        == 2
    )


def test_ctrl_c_stops_local_processes_quietly():
    process = start(
        "run", lab(10_000, "pause = 0.01"), "--scheduler", "processes", *LAB, start_new_session=True
    )
    wait_until(staged)
    os.killpg(process.pid, signal.SIGINT)
    finish(process, 130)


def test_an_unknown_scheduler_is_bad_input(kofn):
    assert "tcp://HOST:PORT" in kofn.error(
        "run", scenario("n = 3, k = 2"), "--scheduler", "proceses"
    )
