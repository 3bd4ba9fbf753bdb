import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import read_tracks

pytestmark = pytest.mark.filterwarnings("ignore:.*(Dropped|are empty)")


def moving(time, x, **options):
    table = pd.DataFrame({"time": time, "x": x, "y": 0.0})
    return read_tracks(table, velocities="positions", **options)["vx"].to_numpy()


@given(seed=st.integers(0, 2**32), box=st.sampled_from([None, (3, 3)]))
def test_a_parabola_is_exact_with_uneven_steps_and_across_edges(seed, box):
    random = np.random.default_rng(seed)
    time = np.cumsum(random.uniform(0.01, 0.2, 12))
    speed, pull = random.uniform(-1, 1, 2)
    x = speed * time + pull * time**2 / 2
    found = moving(time, x % 3 if box else x, box=box)
    np.testing.assert_allclose(found, speed + pull * time, atol=1e-11)  # rounding over a step


def test_the_error_is_of_second_order_at_the_ends_too():
    def error(count):
        time = np.linspace(0.5, 1.5, count) ** 2
        return np.abs(moving(time, np.sin(time)) - np.cos(time)).max()

    assert np.log2(error(41) / error(81)) == pytest.approx(2, abs=0.1)  # the next order's share


def test_nobody_is_followed_across_a_gap():
    array = np.zeros((9, 2, 2))
    array[:, 0, 0] = [0, 1, 4, np.nan, 50, np.nan, 90, 93, np.nan]
    table = read_tracks(array, velocities="positions", frame_rate=2)
    np.testing.assert_array_equal(table["vx"][table["id"] == 0], [0, 4, 8, np.nan, 6, 6])


def test_a_long_break_in_the_frames_is_a_gap():
    table = pd.DataFrame({"frame": [0, 1, 100, 200, 201], "x": [0, 1, 7, 3, 5], "y": 0})
    found = read_tracks(table, velocities="positions")["vx"]
    np.testing.assert_array_equal(found, [1, 1, np.nan, 2, 2])


def test_a_split_track_has_no_velocity_where_it_is_in_two_places():
    table = pd.DataFrame({"frame": [0, 1, 2, 2], "id": 1, "x": [0, 1, 2, 9], "y": 0})
    found = read_tracks(table, velocities="positions", duplicates="keep")["vx"]
    np.testing.assert_array_equal(found, [1, 1, np.nan, np.nan])


def test_frames_too_far_apart_in_a_box_give_no_velocity():
    shuffled = np.random.default_rng(0).uniform(0, 1, (3, 50, 2))
    with pytest.warns(UserWarning, match="too far apart"):
        assert read_tracks(shuffled, box=(1, 1), velocities="positions")["vx"].isna().all()
