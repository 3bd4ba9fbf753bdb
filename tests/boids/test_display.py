import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import boids
from boids.display.animation import views_of
from boids.display.snapshot import Snapshot
from tests.showing import picture_in, plotted


def flock(count=30, dimensions=2, **settings):
    positions = np.random.default_rng(0).uniform(4, 8, (count, dimensions))
    return boids.Simulation(positions, 0 * positions + np.eye(dimensions)[1], dt=0.1, **settings)


@pytest.mark.usefixtures("either_driver")
def test_a_simulation_shows_its_state_and_draws_each_agent_where_it_is():
    obstacle = boids.Obstacle(strength=1, radius=0.5, position=(2, 3))
    simulation = flock(box=(10, 12), forces=[obstacle], walls=[boids.Ball(centre=(1, 1), radius=1)])
    for words in ("30 agents in 2-D", "10 × 12", "polarisation: 1.000", "Obstacle", "Ball"):
        assert words in repr(simulation)
    axes = plotted(simulation)
    np.testing.assert_array_equal(axes.collections[0].get_offsets(), simulation.positions)
    assert (axes.get_xlim(), axes.get_ylim()) == ((0, 10), (0, 12))
    assert (axes.patches[0].center, axes.patches[0].radius) == ((2, 3), 0.5)


@pytest.mark.parametrize(("count", "dimensions", "drawn"), [(1, 2, 1), (30_000, 3, 20_000)])
def test_any_size_is_drawn(count, dimensions, drawn):
    assert len(plotted(flock(count, dimensions)).collections[0].get_offsets()) == drawn


def test_a_subclass_keeps_its_own_text():
    class Named(boids.Simulation):
        def __repr__(self):
            return "mine"

    class Child(Named):
        pass

    assert repr(Child([[0, 0]], [[1, 0]], dt=1)) == "mine"


def test_an_animation_has_every_frame_and_leaves_the_run_as_a_plain_one_would(tmp_path):
    animated, plain = (flock(box=(10, 10), noise=0.1) for _ in range(2))
    animation = boids.animate(animated, 7, every=3)
    plain.run(7)
    np.testing.assert_array_equal(animated.positions, plain.positions)
    assert picture_in(animation._repr_html_()).n_frames == 4  # steps 0, 3, 6 and 7
    animation.save(tmp_path / "flock.gif")
    with Image.open(tmp_path / "flock.gif") as gif:
        first = np.asarray(gif.convert("RGB"))
        gif.seek(3)
        assert (np.asarray(gif.convert("RGB")) != first)[60:].any()  # below the title
    with pytest.raises(ValueError, match=r"\.gif"):
        animation.save(tmp_path / "flock.mp4")
    with pytest.raises(ValueError, match="every must be 5 or more"):
        boids.animate(animated, 5000, every=1)
    assert animated.steps == 7


@pytest.mark.parametrize(("journey", "followed"), [(1, False), (100, True)])
def test_the_view_holds_the_flock_and_follows_it_only_if_it_goes_far(journey, followed):
    places = [np.eye(2) + shift for shift in (0, journey)]
    views = views_of([Snapshot(title="", positions=each, velocities=each) for each in places])
    for (low, high), points in zip(views, places, strict=True):
        assert ((low < points) & (points < high)).all()
    assert np.array_equal(*views) is not followed


@pytest.mark.slow
def test_text_needs_neither_matplotlib_nor_ipython_nor_the_bridge():
    code = (
        "import sys, boids; repr(boids.Simulation([[0, 0]], [[1, 0]], dt=1)); "
        "assert not {'matplotlib', 'IPython', 'bridge'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
