"""Real agents against the theory in three dimensions."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import continuum
from bridge import Scenario, validate, write_report
from bridge.agreement.uncertainty import relative_error
from bridge.agreement.wedge import section_angles
from bridge.jobs.validate.prediction import predict

SHORT = Scenario().updated({"window": {"x": [-0.3, 0.6], "y": [-0.6, 0.6], "z": [-0.6, 0.6]}})
COARSE = SHORT.updated({"agents.resolution": 4})
COARSE_ERROR = 0.07  # agents at resolution 4 give 4.5% in density, and 3.7% in velocity


@pytest.fixture(scope="module")
def cone():
    return validate(COARSE)


@pytest.mark.slow
def test_even_coarse_agents_form_the_cone(cone):
    assert cone.error < COARSE_ERROR
    assert cone.velocity_error < COARSE_ERROR
    assert cone.wedge.z == 0
    # Half a degree is the accuracy that the paper claims for its own angles.
    assert cone.wedge.agents.angles == pytest.approx(
        (math.atan(0.5), -math.atan(0.5)), abs=math.radians(0.5)
    )
    assert cone.wedge.formulae.heights == (None, None)  # the paper's is for two dimensions


@pytest.mark.parametrize(("sound_speed", "dimensions"), [(13.5, 3), (16.5, 3), (15, 2)])
@pytest.mark.mostly_slow
def test_a_wrong_sound_speed_or_the_planar_wake_is_rejected(cone, sound_speed, dimensions):
    run, flock = cone.calibration, replace(COARSE.flock, sound_speed=sound_speed)
    axes = run.axes[:dimensions]
    wrong = continuum.steady_wake(flock, COARSE.obstacle, *axes, smoothing=run.bandwidth)
    agents = (
        cone.fields.agents if dimensions == 3 else cone.fields.agents.sel(z=0, method="nearest")
    )
    assert relative_error(agents, wrong.density_contrast) > 0.1


@pytest.mark.slow
def test_the_outputs_hold_the_whole_cone_and_show_it_along_and_across(cone, tmp_path):
    write_report(cone, tmp_path)
    fields = xr.load_dataset(tmp_path / "fields.nc")
    assert fields.agents.dims == ("x", "y", "z")
    assert fields.agents_velocity.sizes["component"] == 3
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    gap = np.linalg.norm(fields.agents - fields.continuum)
    assert metrics["error"] == pytest.approx(gap / np.linalg.norm(fields.continuum))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "in the plane <i>z</i> = 0," in page
    assert "A section across the flow" in page


@pytest.mark.parametrize("velocity", [(0, 0, 0), (4, -10, 6), (45, 10, -12)])
def test_the_predicted_angles_are_the_cones_rays_that_lie_in_the_plane(velocity):
    scenario = SHORT.updated({"obstacle.velocity": velocity})
    azimuth = math.asin(velocity[2] / 15)
    rays = continuum.cone_directions(
        scenario.flock, scenario.obstacle, [azimuth, math.pi - azimuth]
    )
    assert rays[:, 2] == pytest.approx(0, abs=1e-12)
    assert section_angles(scenario.flock, scenario.obstacle) == pytest.approx(
        np.arctan2(rays[:, 1], rays[:, 0])
    )


def test_a_cone_that_leaves_the_plane_has_no_angles_in_it():
    assert section_angles(SHORT.flock, continuum.Obstacle(velocity=(0, 0, 20))) is None


def test_the_default_resolution_is_announced_as_a_long_run(monkeypatch):
    monkeypatch.setattr("boids.machine.available_memory", lambda: 10**12)
    with pytest.warns(UserWarning, match="long run.*lower agents.resolution from 20"):
        predict(SHORT)


@pytest.mark.slow
def test_the_cone_converges_at_resolution_8(cone):
    error = validate(SHORT.updated({"agents.resolution": 8})).error
    assert error < 0.02  # it is 1.4%
    assert error < cone.error / 2.5  # second order would give 4, but for the box's own 0.3%


@pytest.mark.slow
def test_a_predator_that_also_climbs_leaves_the_predicted_cone():
    result = validate(COARSE.updated({"obstacle.velocity": [4, -10, 6]}))
    assert result.error < COARSE_ERROR
    assert result.velocity_error < COARSE_ERROR
    mirrored = result.fields.continuum.copy(data=result.fields.continuum.values[:, :, ::-1])
    assert relative_error(result.fields.agents, mirrored) > 0.1
