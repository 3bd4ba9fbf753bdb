"""Sound in tracks as users have them: noisy positions, with gaps, and often with no box."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import bridge
from bridge import measure_waves
from bridge.cli import app
from bridge.sound.waves import read_medium
from experiments.made_recordings import FLOCKS, patch, recorded, ring

SOUND = FLOCKS["quiet"][2]
BOX = {"box": (16, 16), "frame_rate": 0.5}
LOST = [130, 270, 410, 530]
SAMPLES = Path(__file__).parent.parent / "samples"


def assert_near(waves, name, true, errors=3):
    assert getattr(waves.medium, name) == pytest.approx(
        true, abs=errors * waves.standard_errors[name]
    )


def in_a_table(positions):
    frames, ids = np.indices(positions.shape[:2]).reshape(2, -1)
    x, y = positions.reshape(-1, 2).T
    return pd.DataFrame({"frame": frames, "id": ids, "x": x, "y": y})


def walkers(frames=900, count=900):
    """Their unwrapped positions. Each heading wanders about +x by itself."""
    rng, angles = np.random.default_rng(0), np.empty((frames, count))
    angles[0] = 0.2 * rng.normal(size=count)
    for frame in range(1, frames):
        angles[frame] = 0.98 * angles[frame - 1] + 0.04 * rng.normal(size=count)
    return 15 * rng.random((count, 2)) + np.cumsum(np.exp(1j * angles), 0)[..., None].view(float)


def bent(positions):
    """A periodic box of side 15 as a ring."""
    x, y = np.moveaxis(positions, -1, 0)
    return ((5 + y % 15) * np.exp(2j * np.pi * x / 75))[..., None].view(float)


@pytest.fixture(scope="module")
def boxed():
    return recorded("quiet", np.full(2, 16.0), 600, 1, every=2)


@pytest.fixture(scope="module")
def heard(boxed):
    return measure_waves(boxed, reading=BOX)


@pytest.fixture(scope="module")
def group():
    return patch("stiff", 0, frames=900)


@pytest.fixture(scope="module")
def by_pairs(group):
    return measure_waves(group, reading={"frame_rate": 1, "unit": "<b>mm"})


def test_a_travelling_group_is_heard_by_pairs(by_pairs):
    assert (by_pairs.method, by_pairs.choices["flow"]) == ("pairs", "course")
    assert by_pairs.medium.sound_speed == pytest.approx(FLOCKS["stiff"][2], rel=0.1)
    assert_near(by_pairs, "sound_speed", FLOCKS["stiff"][2])
    assert_near(by_pairs, "heading_speed", 0.424)  # the spectrum's, in a large box
    assert by_pairs.checks["density"].value == pytest.approx(1, abs=0.3)
    assert by_pairs.assumed == ("diffusion", "compliance")
    assert {"viscosity_across", "diffusion"} < set(by_pairs.undetermined)
    assert "sound_speed" not in by_pairs.undetermined


def test_the_report_of_pairs_leads_with_the_lobes(by_pairs, heard, tmp_path):
    bridge.write_report(by_pairs, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    order = [
        "two lobes",
        "&lt;b&gt;mm per second",
        "should leave</h2>",
        "Toner and Tu",
        '"flag">not fixed',
    ]
    assert [page.index(words) for words in order] == sorted(page.index(words) for words in order)
    assert read_medium(tmp_path / "metrics.json") == by_pairs.medium
    assert json.loads((tmp_path / "metrics.json").read_text())["method"] == "pairs"
    stored, sample = (
        xr.load_dataset(path)
        for path in (tmp_path / "correlation.nc", SAMPLES / "correlation-1.nc")
    )
    assert {name: stored[name].dims for name in stored} == {
        name: sample[name].dims for name in sample
    }
    assert stored.attrs["format_version"] == sample.attrs["format_version"] == 1
    assert "Lobes of sound" in by_pairs.plot().get_title()

    bridge.write_report(heard, tmp_path)
    assert not (tmp_path / "correlation.nc").exists()


@pytest.mark.slow
def test_a_group_whose_tracks_are_shifted_in_time_has_no_medium(group):
    centres = np.nanmean(group, axis=1, keepdims=True)
    shifts = np.random.default_rng(0).integers(len(group), size=group.shape[1])
    tracks = [
        np.roll(each, n, axis=0)
        for each, n in zip((group - centres).swapaxes(0, 1), shifts, strict=True)
    ]
    assert measure_waves(np.stack(tracks, axis=1) + centres).medium is None


@pytest.mark.parametrize("method", ["spectrum", "pairs"])
@pytest.mark.slow
def test_walkers_who_ignore_each_other_have_no_medium(method):
    waves = measure_waves(walkers() % 15, method=method, reading={"box": (15, 15)})
    assert waves.medium is None
    assert waves.checks["shifted"].value == pytest.approx(1, abs=0.3)


@pytest.mark.slow
def test_nor_have_those_who_circle_or_have_no_ids():
    assert "not seen to turn together" in measure_waves(bent(walkers(500))).summary
    positions = walkers(600)
    table = in_a_table(positions[:-1] % 15).drop(columns="id")
    table[["vx", "vy"]] = np.diff(positions, axis=0).reshape(-1, 2)
    waves = measure_waves(table, reading={"box": (15, 15), "columns": {"id": None}})
    assert "no sound is heard" in waves.summary


@pytest.mark.slow
def test_a_rigid_mill_is_sent_to_pairs_and_has_no_fluctuations(tmp_path):
    rng = np.random.default_rng(7)
    radii, angles = np.sqrt(rng.uniform(4, 100, 150)), rng.uniform(0, 2 * np.pi, 150)
    places = radii * np.exp(1j * (angles + 0.1 * np.arange(150)[:, None] / radii))
    np.save(tmp_path / "mill.npy", places[..., None].view(float))

    def said(*options):
        arguments = ["waves", str(tmp_path / "mill.npy"), "--out", str(tmp_path), *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    advice = re.search(r"the flock mills.* give (--method \w+)", said("--method", "spectrum"))[1]
    assert "no fluctuations" in said(*advice.split())


def test_a_gas_of_a_hundred_is_not_called_banded():
    rng = np.random.default_rng(7)
    moves = 0.2 * np.arange(300)[:, None, None] * rng.normal((1, 0), 0.15, (100, 2))
    gas = (rng.uniform(0, (20, 10), (100, 2)) + moves) % (20, 10)
    assert (
        "no sound" in measure_waves(gas, reading={"box": (20, 10)}, wavenumbers=(0.3, 2.2)).summary
    )


def heard_without(lost, positions):
    table = in_a_table(positions)
    table = table[~table["frame"].isin(lost)]
    stamped = table.assign(time=(table["frame"] / 30).round(2)).drop(columns="frame")
    return measure_waves(stamped, reading={"box": BOX["box"]})


def test_rounded_times_cost_nothing_and_lost_frames_are_bridged(boxed, heard):
    # Rounding to 0.01 fixes a duration of 20 to a part in 2,000.
    rounded = heard_without([], boxed).medium.sound_speed
    assert rounded == pytest.approx(60 * heard.medium.sound_speed, rel=1e-3)
    waves = heard_without(LOST, boxed)
    assert "Lost frames that were bridged: 4." in waves.warnings
    assert_near(waves, "sound_speed", 60 * SOUND)


@pytest.mark.slow
def test_lost_frames_move_the_sound_speed_by_less_than_its_error():
    shifts = []
    for seed in range(1, 13):
        positions = recorded("quiet", np.full(2, 16.0), 600, seed, every=2)
        whole, gapped = heard_without([], positions), heard_without(LOST, positions)
        shift = gapped.medium.sound_speed - whole.medium.sound_speed
        shifts.append(shift / gapped.standard_errors["sound_speed"])
    assert np.sqrt(np.mean(np.square(shifts))) < 1


def test_frames_on_no_clock_are_heard_once_resampled_as_advised(boxed):
    kept = np.random.default_rng(0).random(600) < np.where(np.arange(600) // 40 % 2, 0.97, 0.7)
    table = in_a_table(boxed).assign(time=lambda t: 2 * t["frame"] + 0.9 * np.sin(t["frame"] ** 2))
    table = table[kept[table["frame"]]].drop(columns="frame")
    reading = {"box": BOX["box"]}
    interval = re.search(r"--resample ([\d.]+)", measure_waves(table, reading=reading).summary)[1]
    waves = measure_waves(table, reading=reading | {"resample": float(interval)})
    assert waves.medium.sound_speed == pytest.approx(SOUND, rel=0.1)


def test_noise_and_leaps_in_the_positions_leave_the_medium_as_it_is(boxed, heard):
    rng = np.random.default_rng(0)
    noisy = boxed + rng.normal(0, 0.3, boxed.shape)
    waves = measure_waves(noisy % 16, reading=BOX)
    assert waves.medium.compliance == pytest.approx(heard.medium.compliance, rel=0.03)
    for name in ("sound_speed", "viscosity_across"):
        assert_near(waves, name, getattr(heard.medium, name))


@pytest.mark.slow
def test_many_more_frames_of_the_same_motion_give_the_same_medium(boxed):
    some = boxed[:300]
    moves = (np.diff(some, axis=0) + 8) % 16 - 8
    fine = (some[:-1, None] + np.arange(12)[:, None, None] / 12 * moves[:, None]) % 16
    band = (0.6, 1.2)
    waves = measure_waves(
        fine.reshape(-1, *some.shape[1:]), reading=BOX | {"frame_rate": 6}, wavenumbers=band
    )
    assert waves.spectrum.sizes["frequency"] < 40
    coarse = measure_waves(some, reading=BOX, wavenumbers=band)
    assert_near(waves, "sound_speed", coarse.medium.sound_speed, errors=2)  # each has an error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": (0, 16000, 0, 16000)}, "mostly empty: the tracks have x from 0 to 16"),
        ({"wavenumbers": (100, 400)}, "shorter than the spacing"),
        ({"reach": 4000}, "--reach must be from"),
        ({"reach": 4, "method": "spectrum"}, "--reach is for pairs"),
        ({"wavenumbers": (0.1, 1), "method": "pairs"}, "leave out --wavenumbers"),
        ({"method": "ear"}, "--method must be"),
    ],
)
def test_options_in_the_wrong_units_or_for_another_method_are_refused(boxed, options, message):
    with pytest.raises(ValueError, match=message):
        measure_waves(boxed[:20], reading=BOX, **options)


@pytest.mark.parametrize(
    "tracks",
    [
        np.random.default_rng(0).random((1, 300, 2)),
        np.random.default_rng(0).random((2, 300, 2)),
        np.random.default_rng(0).random((20, 300, 2)),
        np.random.default_rng(0).random((300, 2)) + np.zeros((30, 1, 1)),
        np.random.default_rng(0).random((300, 2)) + 0.01 * np.arange(30)[:, None, None],
        np.random.default_rng(0).random((30, 1, 2)),
        walkers(6),
    ],
    ids=["one frame", "two", "unlinked", "standing", "rigid", "alone", "six frames"],
)
@pytest.mark.mostly_slow
def test_tracks_that_hold_nothing_get_a_reason_and_a_report(tracks, tmp_path):
    waves = measure_waves(tracks)
    assert waves.summary.startswith("Not determined: ")
    bridge.write_report(waves, tmp_path)
    assert "not determined" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_boids_that_keep_their_places_are_named_and_get_a_wide_error(by_pairs):
    waves = measure_waves(patch("boids", 1))
    assert_near(waves, "sound_speed", FLOCKS["boids"][2], errors=2)
    assert ["as in a solid" in " ".join(each.warnings) for each in (waves, by_pairs)] == [
        True,
        False,
    ]


@pytest.mark.slow
def test_sparse_positions_give_the_viscosity_that_true_velocities_do():
    positions = recorded("quiet", np.full(2, 24.0), 8000, 1)
    table = in_a_table(positions[1::8])
    table[["vx", "vy"]] = ((positions[1::8] - positions[::8] + 12) % 24 - 12).reshape(-1, 2)
    reading = {"box": (24, 24), "frame_rate": 1 / 8}
    stored, derived = (measure_waves(each, reading=reading) for each in (table, positions[1::8]))
    for name in ("sound_speed", "viscosity_along", "viscosity_across"):
        assert_near(derived, name, getattr(stored.medium, name), errors=2)


@pytest.mark.slow
def test_windows_give_the_sound_speed_of_the_whole_box_within_their_errors():
    reading, misses = {"box": (40, 40)}, []
    for seed in range(2, 6):
        positions = recorded("quiet", np.full(2, 40.0), 800, seed, every=4)
        for window in [(0, 30, 0, 20), (5, 25, 5, 35), (0, 40, 0, 20)]:
            seen = measure_waves(positions, window=window, reading=reading)
            whole = measure_waves(positions, wavenumbers=seen.wavenumbers, reading=reading)
            miss = seen.medium.sound_speed - whole.medium.sound_speed
            misses.append(miss / seen.standard_errors["sound_speed"])
    # With true errors, twelve misses pass each of these limits 99 times in 100.
    assert 0.55 < np.sqrt(np.mean(np.square(misses))) < 1.48


@pytest.mark.slow
def test_a_ring_that_reverses_and_loses_frames_has_the_sound_of_its_flock():
    forth, back = ring("quiet", 0, 500), ring("quiet", 1, 500) * [1, -1]
    positions = np.concatenate([forth, back])
    positions[np.random.default_rng(0).random(1000) < 0.03] = np.nan
    waves = measure_waves(positions)
    assert waves.choices["flow"] == "pattern"
    assert waves.medium.sound_speed == pytest.approx(SOUND, rel=0.12)
    assert_near(waves, "sound_speed", SOUND)
