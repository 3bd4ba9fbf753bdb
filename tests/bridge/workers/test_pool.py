"""The pool, with a worker that only plays its part and so starts at once."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from bridge.jobs.sweep.outcome import Outcome
from bridge.workers import pool

PLAYER = """
import json, os, sys, time
def send(**message): print(json.dumps(message), flush=True)
for line in sys.stdin:
    job = json.loads(line)
    send(memory=10)
    sys.stdin.readline()
    start = time.time()
    if "dies_without" in job and not os.path.exists(job["dies_without"]):
        if job["once"]: open(job["dies_without"], "w")
        os.kill(os.getpid(), 9)
    time.sleep(0.05)
    compiled = time.time()
    send(compiled=True)
    time.sleep(0.3)
    threads = os.environ["NUMBA_NUM_THREADS"] + os.environ["OPENBLAS_NUM_THREADS"]
    times = {"start": start, "compiled": compiled, "end": time.time()}
    send(reply={"verdict": "passed", "numbers": times, "warnings": threads})
"""


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setattr(pool, "_COMMAND", (sys.executable, "-S", "-c", PLAYER))

    def run(jobs, memory=100):
        workers = pool.Pool("player", memory)
        try:
            with ThreadPoolExecutor(2) as threads:
                return [Outcome(**reply) for reply in threads.map(workers.run, jobs)]
        finally:
            workers.close()

    return run


@pytest.mark.parametrize(("memory", "after"), [(100, "compiled"), (15, "end"), (5, "end")])
def test_a_case_waits_for_the_compiler_and_for_room(run, memory, after):
    first, second = sorted((o.numbers for o in run([{}, {}], memory)), key=lambda t: t["start"])
    assert second["start"] >= first[after]


def test_a_worker_has_one_thread(run, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "8")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    assert run([{}])[0].warnings == "11"


@pytest.mark.parametrize(("once", "verdict"), [(True, "passed"), (False, "not computed")])
def test_a_death_costs_a_retry_or_its_own_case(run, tmp_path, once, verdict):
    dying, other = run([{"dies_without": str(tmp_path / "mark"), "once": once}, {}])
    assert (dying.verdict, other.verdict) == (verdict, "passed")
    assert once or ("signal 9" in dying.reason and not dying.lasting)


def test_workers_fit_the_cores_and_the_memory(monkeypatch):
    monkeypatch.setattr(pool, "usable_cores", lambda: 8)
    monkeypatch.setattr(pool, "available_memory", lambda: 1e12)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert [pool.worker_count(wanted) for wanted in (None, 3, 99)] == [8, 3, 8]
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    assert [pool.worker_count(wanted) for wanted in (None, 3)] == [2, 3]
    monkeypatch.setattr(pool, "available_memory", lambda: 1e8)
    assert pool.worker_count(8) == 1
