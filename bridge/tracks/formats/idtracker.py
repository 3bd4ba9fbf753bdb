"""idtracker.ai's trajectories.h5: centroids in pixels, by frame and individual.

Its id_probabilities say how sure it is of who an animal is, not where, so they drop nothing.
"""

from dataclasses import replace

import numpy as np

from bridge.tracks.arrays import axes_order, rows_from_points
from bridge.tracks.columns import Rows
from bridge.tracks.formats.base import Format, TrackFile, texts
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes
from bridge.tracks.variables import stated_rate


def recognises(file: TrackFile) -> bool:
    return file.options.variable in (None, "trajectories") and file.hdf5_passes(
        lambda content: (
            "frames_per_second" in content.attrs
            and getattr(content.get("trajectories"), "ndim", 0) == 3
        )
    )


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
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


FORMAT = Format(recognises, read, has_variables=True)
