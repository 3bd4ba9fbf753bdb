"""The benchmarks run, and their own checks of equal results hold. No time is asserted."""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from experiments.benchmarks import against, start_up, timing
from experiments.benchmarks.jobs import Job


def printed(name, *arguments):
    command = [sys.executable, "-m", f"experiments.benchmarks.{name}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_results_that_differ_are_not_timed():
    with pytest.raises(SystemExit, match="The forces differ"):
        timing.require_close("The forces", float("nan"), 1e-5)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_job_has_one_agent_near_each_site(dimensions):
    sites = Job(5, dimensions).positions().round() % 5
    assert len({tuple(site) for site in sites}) == 5**dimensions


@pytest.mark.slow
def test_the_pair_loop_takes_only_vector_square_roots():
    lines = printed("pair_loop", "--side", "32")
    assert "Scalar square roots in the assembly: 0" in lines
    assert "Vector square roots in the assembly: 0" not in lines


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("lammps"), reason="needs the bench extra")
def test_lammps_and_the_agents_move_alike():
    assert printed("agents", "--side", "48", "--rounds", "1").count("x LAMMPS") == 14


@pytest.mark.slow
def test_small_flocks_are_timed_against_a_large_one():
    assert printed("small_flocks", "--large", "48", "--rounds", "1").count("x that cost") == 3


def test_no_commit_is_timed_where_there_is_no_history(tmp_path, monkeypatch):
    monkeypatch.setattr(start_up, "CHECKOUT", tmp_path)
    assert not start_up.unpack("HEAD", tmp_path / "base")


@pytest.mark.parametrize(("ours", "marked"), [(1.14, False), (1.16, True), (np.nan, False)])
def test_a_job_is_marked_if_it_is_15_per_cent_slower_in_most_turns(ours, marked):
    line, slower = against.verdict(
        "job", np.array([[ours, 1], [9, 1], [2 * ours, 2], [1, 9], [ours, 1]])
    )
    assert (slower, "SLOWER" in line) == (marked, marked)
