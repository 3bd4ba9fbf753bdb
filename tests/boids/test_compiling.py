"""What happens when numba changes under us, or our own source under its cache."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import numba
import pytest

import boids
from boids import jit

RUN = "import boids; boids.Simulation([[0, 0]], [[1, 0]], dt=1).run(1)"
BREAKAGES = {
    "at import": "import numba.extending; del numba.extending.models",
    "in lowering": "import boids.lanes; boids.lanes.cgutils = None",
    "in LLVM": "import boids.lanes; boids.lanes._FUSE = ('withdrawn',)",
}
TWO_LAWS = """
import boids, first, second
boids.verlet.MOST_FUSED = 0
for force in first.Push(), second.Push():
    flock = boids.Simulation([[0, 0], [0.5, 0]], [[0, 0]] * 2, forces=[force], dt=1)
    print(flock.accelerations()[1, 0])
print("compiled" if boids.engine.pair_loop.row_at.signatures else "cached")
"""
LAW = """
from typing import NamedTuple
from boids import jit, lanes
from boids.forces.base import PairForce

class Law(NamedTuple):
    reach: float
    scale: float

    @jit.formula
    def profile(self, r):
        return {} * lanes.maximum(self.reach - r, 0.0)

class Push(PairForce):
    def pair_law(self, mass, dimensions):
        return Law(1.0, 4.0)
"""


def python(code, folder, **variables):
    """Run ``code`` in ``folder``, which also holds numba's cache."""
    paths = {"NUMBA_CACHE_DIR": folder / "cache", "PYTHONPATH": Path(boids.__file__).parents[1]}
    env = os.environ | paths | variables
    command = [sys.executable, "-B", "-c", code]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    "where", ["at import", *(pytest.param(w, marks=pytest.mark.slow) for w in list(BREAKAGES)[1:])]
)
@pytest.mark.slow
def test_a_numba_that_breaks_the_lanes_gives_one_message_with_the_remedy(tmp_path, where):
    printed = python(f"{BREAKAGES[where]}\n{RUN}", tmp_path).stderr
    message = printed.splitlines()[-1]
    assert message.startswith("ImportError: flockwake cannot compile")
    assert f"numba {numba.__version__} and llvmlite {metadata.version('llvmlite')}" in message
    assert "pip install numba==" in message
    assert printed.count("Traceback") == 1
    assert str(Path(numba.__file__).parent) not in printed


@pytest.mark.slow
def test_the_command_says_the_same_without_a_traceback(tmp_path):
    command = "from bridge.cli import app; app(['validate'])"
    printed = python(f"{BREAKAGES['at import']}\n{command}", tmp_path).stderr
    assert printed.splitlines()[-1].startswith("Error: flockwake cannot compile")
    assert "Traceback" not in printed


@pytest.mark.parametrize("full", ["0", "1"])
def test_the_compilers_own_error_is_shown_only_on_request(monkeypatch, full):
    def broken(values):
        return boids.lanes.repeat(values)

    monkeypatch.setenv("NUMBA_FULL_TRACEBACKS", full)
    with pytest.raises(ImportError, match="known to work") as caught:
        jit.serial(broken)(1.0)
    assert caught.value.__suppress_context__
    assert (caught.value.__cause__ is not None) == (full == "1")


def test_a_loop_that_compiles_and_then_fails_is_not_blamed_on_numba():
    def greedy():
        raise MemoryError

    with pytest.raises(MemoryError):
        jit.serial(greedy)()


def test_a_compilers_error_in_a_custom_force_reaches_its_author_unchanged():
    @dataclass(frozen=True)
    class Faulty(boids.CustomForce):
        def accelerations(self, positions, velocities, time):
            return numba.njit(lambda x: x.misspelt)(positions)

    with pytest.raises(numba.TypingError, match="misspelt"):
        boids.Simulation([[0, 0]], [[0, 0]], forces=[Faulty()], dt=1)


@pytest.mark.slow
def test_each_law_has_its_own_cached_loop_until_the_law_or_the_search_changes(tmp_path):
    def printed():
        done = python(TWO_LAWS, tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(boids.__file__).parent, tmp_path / "boids", ignore=ignored)
    (tmp_path / "first.py").write_text(LAW.format(1))
    (tmp_path / "second.py").write_text(LAW.format(2))
    assert printed() == ["1.0", "2.0", "compiled"]
    assert printed() == ["1.0", "2.0", "cached"]
    (tmp_path / "second.py").write_text(LAW.format(3))
    assert printed() == ["1.0", "3.0", "compiled"]
    with (tmp_path / "boids/engine/neighbours.py").open("a") as search:
        search.write("# changed\n")
    assert printed() == ["1.0", "3.0", "compiled"]
