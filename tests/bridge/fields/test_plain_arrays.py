"""Masked arrays and pandas' nullable types, wherever the bridge takes arrays."""

import numpy as np
import pandas as pd
import pytest

import boids
from bridge import coarse_grain, compare_tracks, read_tracks
from tests.bridge.jobs.compare.made_tracks import SMALL, lattice
from tests.bridge.sound.test_plane_wave import measure

pytestmark = pytest.mark.filterwarnings("ignore:the tracks")

AXIS = np.arange(0, 10, 0.5)
POINTS, VELOCITIES = np.random.default_rng(0).uniform(0, 10, (2, 200, 2))
FRAMES = POINTS.reshape(4, 50, 2)


def smoothed(positions, velocities=None, x=AXIS):
    return coarse_grain(positions, x, AXIS, bandwidth=1, box=(10, 10), velocities=velocities)


def masked(array, where):
    array = np.ma.array(array, copy=True)
    array[where] = np.ma.masked
    return array


@pytest.mark.parametrize("kind", [np.ma.array, list])
def test_masked_agents_are_not_counted(kind):
    density = smoothed(kind(masked(POINTS, np.s_[100:]))).density
    assert density.sum() * 0.5**2 == pytest.approx(100)


def test_one_masked_entry_leaves_the_agent_out_whatever_is_under_it():
    velocities = VELOCITIES.copy()
    velocities[:10, 1] = np.nan
    found = smoothed(masked(POINTS, np.s_[190:, 0]), np.ma.masked_invalid(velocities))
    assert found.identical(smoothed(POINTS[10:190], VELOCITIES[10:190]))


def test_a_masked_axis_is_refused():
    with pytest.raises(ValueError, match="x has masked entries"):
        smoothed(POINTS, x=masked(AXIS, 3))


@pytest.mark.parametrize("unpack", [pd.DataFrame, pd.DataFrame.to_numpy])
@pytest.mark.parametrize(("plain", "nullable"), [(float, "Float64"), (int, "Int64")])
def test_nullable_agents_are_as_plain_ones(plain, nullable, unpack):
    points = POINTS.astype(plain)
    table = pd.DataFrame(points).astype(nullable)
    found = smoothed(unpack(table), unpack(table), pd.array(AXIS, "Float64"))
    assert found.identical(smoothed(points, points))
    table.iloc[3, 0] = pd.NA
    with pytest.raises(ValueError, match="positions must be finite"):
        smoothed(unpack(table))


@pytest.mark.parametrize("kind", [np.ma.array, list, lambda frames: list(map(list, frames))])
def test_masked_positions_are_left_out_of_tracks(kind):
    found = read_tracks(kind(masked(FRAMES, np.s_[:, 40:, 0])))
    assert found.equals(read_tracks(FRAMES[:, :40]))


@pytest.mark.parametrize("column", ["frame", "id", "x"])
def test_gaps_in_tables_drop_their_rows(column):
    table, options = read_tracks(FRAMES), {"columns": "frame,id,x,y"}
    expected = table[10:].reset_index(drop=True)
    records = np.ma.array(table.to_records(index=False).view(np.ndarray))
    records[column][:10] = np.ma.masked
    cells = masked(table.to_numpy(), np.s_[:10, table.columns.get_loc(column)])
    nullable = table.convert_dtypes()
    assert read_tracks(nullable).equals(table)
    nullable.loc[:9, column] = pd.NA
    assert read_tracks(records).equals(expected)
    assert read_tracks(cells, **options).equals(expected)
    assert read_tracks(nullable).equals(expected)
    assert read_tracks(nullable.to_numpy(), **options).equals(expected)


def test_masked_individuals_are_not_compared():
    points = lattice()
    crowded = masked(np.vstack([points, points[:3000] / 2]), np.s_[len(points) :])
    result = compare_tracks([crowded], SMALL)
    assert (result.agents, result.passed) == (len(points), True)


def test_sound_is_measured_without_masked_agents():
    start = boids.starts.lattice(100, (1, 1))
    crowded = masked(np.vstack([start, start[:30] / 2]), np.s_[len(start) :])
    expected = measure([start]).speed
    assert measure([crowded]).speed == expected
    assert measure([pd.DataFrame(start).astype("Float64")]).speed == expected
