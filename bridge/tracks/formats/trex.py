"""TRex's .npz of one animal, which has an array for each quantity and point of the body."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from bridge.tracks.columns import Rows
from bridge.tracks.formats.base import Format, TrackFile
from bridge.tracks.formats.numpy_files import members
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes
from bridge.tracks.table_rows import rows_from_frames
from bridge.tracks.variables import stated_rate


def recognises(file: TrackFile) -> bool:
    marked = any(name.startswith("X#") for name in file.zipped)
    return marked or {"X.npy", "Y.npy", "missing.npy"} <= set(file.zipped)


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    arrays = {name: array for name, array in members(file).items() if not array.dtype.hasobject}
    lead = next(array for name, array in arrays.items() if name.partition("#")[0] == "X")
    scalars = {name: array for name, array in arrays.items() if math.prod(array.shape) == 1}
    table = pd.DataFrame({name: a[:] for name, a in arrays.items() if a.shape == lead.shape})
    if "id" in scalars:
        table["id"] = np.asarray(scalars["id"]).item()
    if "missing" in table:  # TRex can be told to fill these in
        places = [name for name in table if str(name).partition("#")[0] in ("X", "Y")]
        table.loc[table["missing"] == 1, places] = np.nan
    rows = rows_from_frames([table], options, notes)
    return replace(
        rows, format="TRex file", unit="cm", time_unit="s", frame_rate=stated_rate(scalars)
    )


FORMAT = Format(recognises, read)
