"""Arrays in HDF5: from SLEAP, from idtracker.ai, or from anywhere else."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.tracks.arrays import axes_order, rows_from_points
from bridge.tracks.columns import Rows
from bridge.tracks.formats.base import Format, TrackFile, texts
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import MAX_POSITIONS, Notes
from bridge.tracks.variables import rows_from_variables, stated_rate

_AXES = {"track": "id", "node": "part", "frame": "frame", "xy": "xy"}


def _is_sleap(file: TrackFile) -> bool:
    return file.options.variable in (None, "tracks") and file.hdf5_passes(
        lambda content: "node_names" in content and getattr(content.get("tracks"), "ndim", 0) == 4
    )


def _read_sleap(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    """SLEAP's analysis HDF5: a position and a score for each track, node and frame."""
    with file.hdf5() as content:
        tracks, scores = content["tracks"], content.get("point_scores")
        order = axes_order(options) or _order(content)
        sizes = {a: size for a, size in zip(order, tracks.shape, strict=False) if a != "xy"}
        searched = scores is not None and scores.ndim and scores.size < MAX_POSITIONS
        if searched and all(np.isnan(part).all() for part in scores):  # It stops at any score.
            scores = content.get("instance_scores")  # as movement writes one for each individual
        shapes = [
            tuple(sizes[axis] for axis in sizes if axis != lacking) for lacking in ("", "part")
        ]
        if scores is not None and scores.shape not in shapes:
            raise ValueError(f"its point_scores, {scores.shape}, do not fit its tracks")
        names = {
            axis: texts(content[key][()])
            for axis, key in (("id", "track_names"), ("part", "node_names"))
            if key in content
        }
        return rows_from_points(
            tracks, order, options, notes, format="SLEAP file", names=names, confidence=scores
        )


def _order(content: Any) -> list[str]:
    """Newer files name their axes."""
    if "dims" in content["tracks"].attrs:
        return [_AXES[name] for name in json.loads(content["tracks"].attrs["dims"])]
    if content.attrs.get("transpose", True) and content["tracks"].shape[1] in (2, 3):
        return ["id", "xy", "part", "frame"]
    return ["frame", "part", "xy", "id"]


SLEAP = Format(_is_sleap, _read_sleap, has_variables=True)


def _is_idtracker(file: TrackFile) -> bool:
    return file.options.variable in (None, "trajectories") and file.hdf5_passes(
        lambda content: (
            "frames_per_second" in content.attrs
            and getattr(content.get("trajectories"), "ndim", 0) == 3
        )
    )


def _read_idtracker(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    """idtracker.ai's trajectories.h5: centroids in pixels, by frame and individual.

    Its id_probabilities say how sure it is of who an animal is, not where, so they drop nothing.
    """
    with file.hdf5() as content:
        rows = rows_from_points(
            content["trajectories"],
            axes_order(options) or ["frame", "id", "xy"],
            options,
            notes,
            format="idtracker.ai file",
            names={"id": texts(np.ravel(content.attrs.get("identities_labels", [])))},
        )
        pixels = float(content.attrs.get("length_unit", -1))
        if pixels > 0 and not options.scale:
            notes.remark(
                f"Lengths are in pixels: --scale {1 / pixels:.6g} applies its calibration."
            )
        return replace(rows, unit="px", frame_rate=stated_rate(content.attrs))


IDTRACKER = Format(_is_idtracker, _read_idtracker, has_variables=True)


def items_of(content: Any) -> dict[str, Any]:
    """Every group and dataset by its path. Links to other files are not followed."""
    items: dict[str, Any] = {}
    content.visititems(items.__setitem__)
    return items


def _read_hdf5(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    """Any other HDF5 file, such as those of the pedestrian dynamics data archive."""
    with file.hdf5() as content:
        if {"frames", "instances", "pred_points"} <= set(content):
            raise ValueError("it is a SLEAP project: in SLEAP, choose File, Export Analysis HDF5")
        arrays = {
            name: item
            for name, item in items_of(content).items()
            if getattr(item, "shape", None) is not None and item.dtype.kind in "fiuV"
        }
        rows = rows_from_variables(arrays, "HDF5 file", options, notes)
        holders = [arrays[options.variable]] if options.variable in arrays else arrays.values()
        rates = {stated_rate(item.attrs) for item in holders} - {None}
        rate = rates.pop() if len(rates) == 1 else stated_rate(content.attrs)
    return replace(rows, frame_rate=rows.frame_rate or rate)


HDF5 = Format(lambda file: file.is_hdf5, _read_hdf5, has_variables=True)
