"""Compiled loops among threads and forks, with a bad cache, and with no compiler."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from boids import numba_guards
from continuum.arrays import compiled

TINY = """
import numpy as np
from boids.numba_guards import cached_tasks

def fill(values, i):
    values[i] = i

loop = cached_tasks(fill)

def work(size):
    values = np.empty(100_000 + size)
    for _ in range(200):
        loop(len(values), values)
    assert (values == np.arange(len(values))).all()
    return values.sum()
"""
REAL = """
import boids, bridge, numpy as np

def work(seed):
    box, axis = (20, 20), np.arange(20.0)
    positions = boids.starts.random(400, box, seed=seed)
    forces = [
        boids.Pressure(strength=1, support=3),
        boids.Alignment(strength=0.1, screening=1, softening=1),
    ]
    flock = boids.Simulation(positions, 0 * positions, forces=forces, box=box, dt=0.05, noise=0.1)
    for _ in range(30):
        flock.run(2)
        field = bridge.coarse_grain(flock.positions, axis, axis, bandwidth=2, box=box)
    return flock.velocities.tobytes(), field["density"].values.tobytes()
"""
SIDE_BY_SIDE = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

with ThreadPoolExecutor(4) as threads:
    among_threads = list(threads.map(work, range(4)))
alone = list(map(work, range(4)))
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map_async(work, range(4)).get(timeout=500) == among_threads == alone
"""


def python(folder, *arguments, **variables):
    env = os.environ | {"PYTHONPATH": str(Path(numba_guards.__file__).parents[1])} | variables
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=folder, env=env, capture_output=True, text=True, check=False, timeout=900
    )


@pytest.mark.parametrize("layer", ["omp", "workqueue", "tbb"])
@pytest.mark.parametrize(
    "work", [pytest.param(TINY, id="tiny"), pytest.param(REAL, id="real", marks=pytest.mark.slow)]
)
@pytest.mark.mostly_slow
def test_threads_and_forked_workers_give_the_same_bits(tmp_path, work, layer):
    library = {"omp": "omppool", "tbb": "tbbpool"}.get(layer, layer)
    pytest.importorskip(f"numba.np.ufunc.{library}", exc_type=ImportError)
    (tmp_path / "script.py").write_text(work + SIDE_BY_SIDE)
    done = python(tmp_path, "script.py", NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="2")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("layer", ["omp", "workqueue"])
@pytest.mark.mostly_slow
def test_a_launch_of_few_tasks_leaves_the_callers_threads_as_they_were(tmp_path, layer):
    pytest.importorskip(f"numba.np.ufunc.{layer.replace('omp', 'omppool')}", exc_type=ImportError)
    script = """
import numba
for limit in (8, 5):
    numba.set_num_threads(limit)
    for count in range(10):
        values = np.zeros(count)
        loop(count, values)
        assert (values.tolist(), numba.get_num_threads()) == (list(range(count)), limit)
"""
    (tmp_path / "script.py").write_text(TINY + script)
    done = python(tmp_path, "script.py", NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="8")
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_a_pool_that_shares_tasks_out_wrongly_is_not_used(tmp_path):
    script = """
from boids import numba_guards

def twice(calls, n):
    calls[n] += 2

numba_guards._mark = twice
work(0)
"""
    (tmp_path / "script.py").write_text(TINY + script)
    done = python(tmp_path, "script.py", NUMBA_NUM_THREADS="2")
    assert (done.returncode, done.stderr.count("runs on one")) == (0, 1), done.stderr


@pytest.mark.parametrize(("variable", "expected"), [(None, "[1, 3]"), ("8", "[8, 3]")])
def test_a_quota_limits_the_threads_unless_the_user_has_set_them(
    tmp_path, monkeypatch, variable, expected
):
    script = """
import os, sys, numba
from boids import machine
machine.cpu_quota = lambda: 0.5
if sys.argv[1] == "None":  # as on a machine with eight cores
    numba.config.reload_config = lambda: None
    del os.environ["NUMBA_NUM_THREADS"]
before = dict(os.environ)
from boids.numba_guards import thread_count
counts = [thread_count()]
numba.set_num_threads(3)
print([*counts, thread_count()], before == os.environ)
"""
    monkeypatch.delenv("OMP_WAIT_POLICY", raising=False)
    done = python(tmp_path, "-c", script, str(variable), NUMBA_NUM_THREADS="8")
    assert done.stdout == f"{expected} True\n", done.stderr


def greedy(sizes, n):
    sizes[n] = np.ones(sizes[n])[sizes[0] - 1]


def test_a_task_that_finds_no_memory_raises_in_the_caller():
    with pytest.raises(MemoryError, match="greedy"):
        numba_guards.cached_tasks(greedy)(2, np.array([1, 2**58]))


def double(x):
    return 2 * x


def flipped(contents):
    place = contents.find(b"ELF") + 80  # within the machine code, if this file has any
    return contents[:place] + bytes([contents[place] ^ 1]) + contents[place + 1 :]


@pytest.fixture
def comes_from_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def run(value=21):
        loop = numba_guards._cached(double)
        assert repr(loop(value)) == repr(2 * value)
        return bool(loop.stats.cache_hits)

    return run


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda whole: whole[:-9], flipped])
def test_a_damaged_cache_costs_one_compilation(tmp_path, comes_from_cache, files, damage):
    assert not comes_from_cache()
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert [comes_from_cache(), comes_from_cache()] == [False, True]


def test_a_full_disk_costs_a_compilation_and_leaves_no_wrong_entry(
    tmp_path, comes_from_cache, monkeypatch
):
    def full(*_):
        raise OSError(28, "No space left on device")

    comes_from_cache(21)
    next(tmp_path.rglob("*.nbi")).unlink()
    monkeypatch.setattr(numba_guards._CheckedFiles, "_save_data", full)
    # The new index names the file that still holds the loop for whole numbers.
    assert [comes_from_cache(0.25), comes_from_cache(0.25)] == [False, False]


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_the_theorys_loop_outlives_a_damaged_or_full_cache(tmp_path, monkeypatch, files):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert compiled(double)(1) == 2
    (path,) = tmp_path.rglob(files)
    path.write_bytes(b"")
    assert [compiled(double)(2), compiled(double)(3)] == [4, 6]
    assert path.stat().st_size > 0
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", full)
    assert compiled(double)(0.5) == 1


@pytest.mark.parametrize(
    "command",
    [
        "simulate",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("validate", "sweep")),
    ],
)
@pytest.mark.slow
def test_a_disabled_compiler_gives_one_message(tmp_path, command):
    sweep = '[sweep]\n"flock.speed" = [20]\n' if command == "sweep" else ""
    (tmp_path / "case.toml").write_text(f"[agents]\nresolution = 4\n{sweep}")
    arguments = "-m", "bridge.cli", command, "case.toml", "--out", "out"
    done = python(tmp_path, *arguments, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("Error: NUMBA_DISABLE_JIT is set")
    assert "Traceback" not in done.stderr


def test_a_disabled_compiler_is_named_in_python(monkeypatch):
    import boids
    import bridge

    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    with pytest.raises(RuntimeError, match="NUMBA_DISABLE_JIT"):
        boids.Simulation([[0, 0]], [[0, 0]], dt=1)
    with pytest.raises(RuntimeError, match="NUMBA_DISABLE_JIT"):
        bridge.coarse_grain([[0, 0]], [0, 1], [0, 1], bandwidth=1)
