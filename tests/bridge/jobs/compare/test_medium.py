"""Tracks with an obstacle, against a medium that was measured without one."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

from bridge import Scenario, compare_tracks, write_report
from bridge.sound.waves import read_medium
from continuum import steady_wake
from tests.bridge.jobs.compare.made_tracks import table
from tests.bridge.sound.made_modes import TRUE

SAMPLE = Path(__file__).parents[2] / "samples" / "waves-metrics-1.json"
SCENARIO = Scenario().updated(
    {
        "rule": {"kind": "vicsek", "radius": 1, "noise": 0.1},
        "obstacle": {"strength": 2e-4, "radius": 3},
        "window": {"x": (-8, 25), "y": (-20, 20)},
    }
)


@pytest.fixture(scope="module")
def tracks():
    """A square lattice, moved along y by minus the integral of the medium's wake."""
    x, y = np.arange(-20, 37, 0.5), np.arange(-32, 32, 0.5)
    contrast = steady_wake(TRUE, SCENARIO.obstacle, x, y).density_contrast.values
    points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    points[..., 1] -= CubicSpline(y, contrast, axis=1).antiderivative()(y)
    return table([points.reshape(-1, 2)], velocity=(TRUE.density_speed, 0))


def test_the_right_medium_passes_and_one_with_a_single_speed_fails(tracks, tmp_path):
    (tmp_path / "medium.json").write_text(json.dumps({"medium": asdict(TRUE)}))
    result = compare_tracks(tracks, SCENARIO, medium=tmp_path / "medium.json")
    assert result.error < 0.004  # the made tracks are right to first order in a contrast of 0.002
    assert (result.passed, result.scenario) == (True, SCENARIO)
    wrong = replace(TRUE, heading_speed=TRUE.density_speed)
    assert compare_tracks(tracks, SCENARIO, medium=wrong).verdict == "failed"


def test_the_frames_are_averaged_though_the_tracks_end_at_the_scenario_s_duration(tracks):
    frames = pd.concat([tracks.assign(frame=n, time=100.0 * n) for n in range(11)])
    result = compare_tracks(frames, SCENARIO.updated({"agents.duration": 1000}), medium=TRUE)
    assert len(result.frames) > 5


@pytest.mark.slow
def test_the_report_names_the_medium(tracks, tmp_path):
    write_report(compare_tracks(tracks, SCENARIO, medium=TRUE), tmp_path)
    assert "in a measured medium" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert read_medium(tmp_path / "metrics.json") == TRUE


def test_the_stored_sample_opens():
    assert (
        read_medium(SAMPLE).sound_speed == json.loads(SAMPLE.read_text())["medium"]["sound_speed"]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"medium": null}', "not determined"),
        ('{"error": 0.1}', "not the metrics.json"),
        ("[1,\n2", "not the metrics.json.*line 2"),
        ('{"medium": {"speed": 1}}', "keys density_speed"),
        ('{"medium": {"damping": 1, "damping": 2}}', "damping twice"),
        ('{"medium": {}, "format_version": 2}', "upgrade"),
        (json.dumps({"medium": asdict(TRUE) | {"sound_speed": -1}}), "sound_speed must be"),
    ],
)
def test_a_file_with_no_medium_is_refused(tmp_path, content, message):
    (tmp_path / "metrics.json").write_text(content)
    with pytest.raises(ValueError, match=message):
        read_medium(tmp_path / "metrics.json")


def test_a_rule_needs_a_medium_and_a_medium_is_not_fitted(tracks):
    with pytest.raises(ValueError, match="needs a measured medium"):
        compare_tracks(tracks, SCENARIO)
    with pytest.raises(ValueError, match="--fit or --medium"):
        compare_tracks(tracks, SCENARIO, medium=TRUE, fit=True)
