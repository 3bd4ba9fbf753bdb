import math
from dataclasses import replace

import numpy as np
import pytest

from continuum import Flock
from experiments import sound_waves
from tests.experiments.printed import printed_figures

RESOLUTION = 24
# The kernel's width slows the wave by about (k support)^2 / 80, which is 1% here. The step adds
# (omega dt)^2 / 2, or 2%, to the damping, and the softening 0.7%.
SPEED_TOLERANCE, DAMPING_TOLERANCE = 0.015, 0.03
FLOCK = Flock(**sound_waves.MEDIUM, **sound_waves.SCREENING, relaxation_time=0.5)


def gaps(sound, flock):
    theory = sound_waves.predict(flock, np.array([sound.wavevector]))[:, 0]
    return np.abs(np.divide((sound.speed, sound.damping), theory) - 1)


@pytest.mark.usefixtures("either_driver")
def test_sound_follows_the_dispersion_relation(tmp_path, capsys):
    sound_waves.main(resolution=RESOLUTION, directions=3, out=tmp_path / "sound.png")
    found = printed_figures(capsys)
    for tau in (0, 0.5, math.inf):
        assert found[f"speed error at tau = {tau}"] < SPEED_TOLERANCE
        assert found[f"damping error at tau = {tau}"] < DAMPING_TOLERANCE
    assert (tmp_path / "sound.png").exists()


def test_wrong_theories_are_rejected():
    sound = sound_waves.measure(FLOCK, math.pi / 4, RESOLUTION)

    def agrees(**changes):
        return (gaps(sound, replace(FLOCK, **changes)) < (SPEED_TOLERANCE, DAMPING_TOLERANCE)).all()

    assert agrees()
    assert not agrees(sound_speed=1.03)
    assert not agrees(attraction=0)
    assert not agrees(alignment=0.75)
    for tau in (0, 0.25, 1, math.inf):
        assert not agrees(relaxation_time=tau)


@pytest.mark.slow
def test_the_gap_is_of_second_order_in_the_spacing():
    resolutions = [20, 30, 45]
    found = [gaps(sound_waves.measure(FLOCK, math.pi / 4, n), FLOCK) for n in resolutions]
    orders = -np.polyfit(np.log(resolutions), np.log(found), 1)[0]
    assert orders == pytest.approx([2, 2], abs=0.3)  # whole cells round each resolution
