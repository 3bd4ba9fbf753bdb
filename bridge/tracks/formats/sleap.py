"""SLEAP's analysis HDF5: a position and a score for each track, node and frame."""

import json
from typing import Any

from bridge.tracks.arrays import axes_order, rows_from_points
from bridge.tracks.columns import Rows
from bridge.tracks.formats.base import Format, TrackFile, texts
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes

_AXES = {"track": "id", "node": "part", "frame": "frame", "xy": "xy"}


def recognises(file: TrackFile) -> bool:
    return file.options.variable in (None, "tracks") and file.hdf5_passes(
        lambda content: "node_names" in content and getattr(content.get("tracks"), "ndim", 0) == 4
    )


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    with file.hdf5() as content:
        tracks, scores = content["tracks"], content.get("point_scores")
        order = axes_order(options) or _order(content)
        shape = tuple(size for axis, size in zip(order, tracks.shape, strict=False) if axis != "xy")
        if scores is not None and scores.shape != shape:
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


FORMAT = Format(recognises, read, has_variables=True)
