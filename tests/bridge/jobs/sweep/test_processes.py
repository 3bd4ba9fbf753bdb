"""Real cases in real processes, here and on a Dask cluster on loopback."""

import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest
from distributed import LocalCluster

from bridge import run_sweep, validate
from bridge.jobs.sweep.outcome import Outcome
from bridge.jobs.sweep.worker import compute_case
from bridge.storage.version import product_fingerprint
from bridge.workers import cluster, serving
from tests.bridge.jobs.sweep.sweeps import TINY, ended, eventually, swept
from tests.bridge.stand_in import replace_agents

SCENARIO = swept({"obstacle.strength": [1, 0, 10], "agents.resolution": [2, 2.5]})


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """The table from one worker, and the text of its file, which holds every bit."""
    out = tmp_path_factory.mktemp("alone")
    return run_sweep(SCENARIO, out, workers=1), (out / "results.csv").read_text()


@contextmanager
def dask_cluster(workers, *, processes=False, threads=1):
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        processes=processes,
        host="127.0.0.1",
        protocol="tcp://",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as running:
        yield running


def test_a_row_is_the_validation_of_its_case(alone):
    table, _ = alone
    result = validate(TINY.updated({"obstacle.strength": 10}))
    # This process may sum on more threads than a worker does.
    assert table["error"][4] == pytest.approx(result.error, rel=1e-9)
    assert table["agents"][4] == result.calibration.agents
    assert table["error"].nunique() == 4
    assert list(table["reason"].str.contains("no wake")) == [False, False, True, True, False, False]


@pytest.mark.slow
def test_two_workers_give_the_same_numbers(alone, tmp_path):
    before = psutil.Process().children()
    run_sweep(SCENARIO, tmp_path, workers=2)
    assert (tmp_path / "results.csv").read_text() == alone[1]
    assert psutil.Process().children() == before


@pytest.mark.slow
def test_noisy_replicas_differ_from_each_other_and_not_with_the_workers(tmp_path):
    brief = {"replicas": 4, "settling_time": 0.01, "averaging_time": 0.01}
    noisy = swept({"replicas": 2}, agents={"noise": 0.1, "start": "random"}, validation=brief)
    one, two = (run_sweep(noisy, tmp_path / str(count), workers=count) for count in (1, 2))
    assert one.equals(two)
    assert one["error"].nunique() == 2
    assert (one["standard_error"] > 0).all()
    assert set(one["verdict"]) == {"inconclusive"}


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(alone, tmp_path):
    with dask_cluster(2, processes=True) as running, ThreadPoolExecutor(1) as background:
        victim = psutil.Process(running.workers[0].pid)
        sweep = background.submit(
            run_sweep, SCENARIO, tmp_path, scheduler=running.scheduler_address
        )
        (orphan,) = eventually(victim.children)  # it has begun a case
        victim.kill()
        assert not sweep.done()
        sweep.result()
        eventually(lambda: ended(orphan))
    assert (tmp_path / "results.csv").read_text() == alone[1]


@pytest.mark.slow
def test_a_worker_with_threads_gives_the_same_numbers(alone, tmp_path):
    with dask_cluster(1, processes=True, threads=2) as running:
        run_sweep(SCENARIO, tmp_path, scheduler=running.scheduler_address, workers=2)
        assert not psutil.Process(running.workers[0].pid).children()
    assert (tmp_path / "results.csv").read_text() == alone[1]


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_sweep_leaves_no_process_and_goes_on(alone, tmp_path, stop, status):
    (tmp_path / "case.toml").write_text(SCENARIO.to_toml())
    command = [sys.executable, "-m", "bridge.cli", "sweep", "case.toml", "--out", "."]
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--workers=1"], process_group=0, **options) as first:
        eventually(lambda: list(tmp_path.glob("cases/*.json")))
        (child,) = psutil.Process(first.pid).children()
        (os.killpg if stop == signal.SIGINT else os.kill)(first.pid, stop)
        assert "Traceback" not in first.communicate()[1]
    assert first.returncode == status
    eventually(lambda: ended(child), 10)
    kept = {file: file.stat().st_mtime_ns for file in tmp_path.glob("cases/*.json")}
    assert f"kept from before: {len(kept)}." in subprocess.run(command, **options).stderr
    assert kept == {file: file.stat().st_mtime_ns for file in kept}
    assert (tmp_path / "results.csv").read_text() == alone[1]


def test_a_run_that_goes_non_finite_is_kept_with_its_reason(monkeypatch):
    def blow_up(*_, **__):
        raise FloatingPointError("went non-finite")

    replace_agents(monkeypatch, blow_up)
    job = {"scenario": TINY.to_toml(), "product": product_fingerprint()}
    outcome = Outcome(
        **serving.answer(compute_case, job, serving.Turn(lambda _: None, lambda: None))
    )
    assert (outcome.verdict, outcome.reason) == ("not computed", "went non-finite")
    assert outcome.lasting


def test_an_absent_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="no Dask scheduler answers"):
            run_sweep(SCENARIO, tmp_path, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_worker_with_another_flockwake_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "product_fingerprint", lambda: "99.0+abc")
    with dask_cluster(1) as running, pytest.raises(ValueError, match=r"Install flockwake 99\.0"):
        run_sweep(SCENARIO, tmp_path, scheduler=running.scheduler_address)


def test_a_worker_without_flockwake_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bridge.workers", None)
    with dask_cluster(1) as running, pytest.raises(ValueError, match="has no flockwake"):
        run_sweep(SCENARIO, tmp_path, scheduler=running.scheduler_address)


@pytest.mark.slow
def test_an_empty_cluster_is_announced_and_a_lost_one_ends_the_sweep(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT", 2)
    said = []
    with dask_cluster(0) as running, cluster.connected(running.scheduler_address) as client:

        def say(message):
            said.append(message)
            running.close()

        with pytest.raises(ConnectionError, match="scheduler was lost"):
            list(cluster.run_on_cluster("", {"a": {}}, client, None, say))
    assert "no workers" in said[0]
