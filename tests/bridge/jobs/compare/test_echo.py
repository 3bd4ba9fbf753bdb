"""A wake that has come round a periodic box."""

import re

import numpy as np
import pytest

import bridge
from bridge.jobs.simulate.run_folder import opened_run
from tests.bridge.jobs.compare.made_tracks import SMALL, lattice, table

# Agents, whose wake crosses this box in 0.1 and is no longer damped away.
BOXED = SMALL.updated(
    {
        "agents": {"resolution": 5, "box": (3, 2), "duration": 0.2},
        "output.frame_interval": 0.01,
        "validation.tolerance": 0.2,
    }
)


@pytest.fixture(scope="module")
def trajectory(tmp_path_factory):
    folder = tmp_path_factory.mktemp("boxed")
    with opened_run(BOXED, folder) as run:
        run.finish()
    return folder / "trajectory.gsd"


def echo(result):
    return next(item.value for item in result.regime if item.name == "Echo")


def said(result):
    return [warning for warning in result.warnings if "come round" in warning]


@pytest.mark.slow
def test_the_echo_is_as_large_as_the_error_that_agents_show(trajectory):
    result = bridge.compare_tracks(trajectory, BOXED, frames="last")
    assert result.verdict != "passed"
    # The agents' own error, and the echo's echo, are each a small part of it.
    assert echo(result) == pytest.approx(result.error, rel=0.2)
    assert f"about {100 * echo(result):.3g}%" in said(result)[0]


def test_earlier_frames_have_no_echo(trajectory):
    result = bridge.compare_tracks(trajectory, BOXED, times="0.05")
    assert echo(result) < 0.01
    assert not said(result)


def test_a_late_frame_alone_is_aged_by_its_clock_along_any_axis(trajectory):
    whole = bridge.compare_tracks(trajectory, BOXED, frames="last")
    tracks = bridge.read_tracks(trajectory)
    (length, width), last = tracks.attrs["box"], tracks.query("frame == 20")
    turned = last.assign(x=-last.y, y=last.x, vx=-last.vy, vy=last.vx)
    alone = bridge.compare_tracks(turned, BOXED, heading=90, reading={"box": (width, length)})
    assert echo(alone) == pytest.approx(echo(whole), rel=1e-3)


@pytest.mark.parametrize(
    ("age", "heading", "words"), [(0, 0, "do not tell the wake's age"), (1, 1, "had the time")]
)
def test_an_echo_that_cannot_be_sized_is_still_mentioned(age, heading, words):
    tracks = table([lattice() % 2]).assign(time=age)
    result = bridge.compare_tracks(tracks, SMALL, heading=heading, reading={"box": (2, 2)})
    assert words in said(result)[0]


@pytest.mark.slow
def test_the_report_says_where_the_mean_density_comes_from(tmp_path):
    bridge.write_report(bridge.compare_tracks(np.array([lattice()]), SMALL), tmp_path)
    page = re.sub(r"\s+", " ", (tmp_path / "report.html").read_text("utf-8"))
    assert "2500, is measured where the theory says that there is next to no wake" in page
