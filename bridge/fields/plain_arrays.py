"""Plain numbers from arrays that mark their gaps: NumPy's masked ones, and pandas' nullable."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray


def with_mask(values: ArrayLike) -> "np.ma.MaskedArray[Any, Any]":
    """The values with their masks, also those of arrays in a list. pandas' NA becomes NaN."""
    if isinstance(values, pd.DataFrame) and all(kind.kind in "fiu" for kind in values.dtypes):
        values = values.to_numpy(float, na_value=np.nan)
    if isinstance(values, list | tuple) and values and np.ndim(values[0]) > 1:
        return np.ma.stack([with_mask(each) for each in values])  # NumPy looks only one list deep
    array: np.ma.MaskedArray[Any, Any] = np.ma.asanyarray(values)
    if array.dtype == object:  # as `to_numpy` makes of nullable columns
        gaps = np.ma.getmaskarray(array)
        cells = np.where(gaps | pd.isna(array.data), np.nan, array.data)
        if pd.api.types.infer_dtype(cells.ravel()) in (
            "floating",
            "integer",
            "mixed-integer-float",
        ):
            return np.ma.array(cells.astype(float), mask=gaps)
    return array


def masked_rows(array: "np.ma.MaskedArray[Any, Any]") -> NDArray[np.bool_]:
    """Which rows of a table have any masked entry."""
    if not np.ma.is_masked(array):
        return np.zeros(len(array), bool)
    return np.asarray(np.ma.getmaskarray(array).any(axis=1))


def without_masked_rows(values: ArrayLike) -> ArrayLike:
    """A table's whole rows. What is not a table is left for the caller to refuse."""
    try:
        array = with_mask(values)
    except ValueError:
        return values
    return np.asarray(array.data[~masked_rows(array)] if array.ndim == 2 else array.data)
