"""Dask workers on loopback, with a program that only says what memory it needs."""

import sys

import pytest
from distributed import Client, LocalCluster

from bridge.workers import cluster, pool

PLAYER = """
import json, sys
for line in sys.stdin:
    task = json.loads(line)
    print(json.dumps({"memory": float(task["bytes"])}), flush=True)
    sys.stdin.readline()
    open(task["mark"], "w").close()
    print(json.dumps({"reply": {"done": True}}), flush=True)
"""


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr(pool, "_COMMAND", (sys.executable, "-S", "-c", PLAYER))
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            1, threads_per_worker=1, processes=False, memory_limit=8e9, **options
        ) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        yield client


def run(client, folder, **needs):
    tasks = {name: {"bytes": str(size), "mark": str(folder / name)} for name, size in needs.items()}
    return dict(cluster.run_on_cluster("player", tasks, client, 1, print))


def test_a_task_above_the_limit_is_not_started_and_the_next_is(client, tmp_path):
    replies = run(client, tmp_path, large=9e9, small=7e9)
    assert [path.name for path in tmp_path.iterdir()] == ["small"]
    assert replies["small"] == {"done": True}
    assert list(replies["large"]) == ["reason"]
    assert "9 GB of memory, and its Dask worker's --memory-limit is 8" in replies["large"]["reason"]


def test_a_refused_task_is_offered_once_to_the_workers_that_it_fits(client, tmp_path, monkeypatch):
    (address,) = client.nthreads()
    assert [cluster._workers_with(size, client) for size in (7e9, 9e9)] == [[address], []]
    replies = [{"done": True}, *({"reason": "too large", "needs": 7e9} for _ in range(3))]
    monkeypatch.setattr(cluster, "run_task", lambda *_: replies.pop())
    assert run(client, tmp_path, twice=1, once=1) == {
        "twice": {"reason": "too large"},
        "once": {"done": True},
    }
