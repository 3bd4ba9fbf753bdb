"""The swept keys as the axes of a figure."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bridge.aliases import FloatArray

Swept = Mapping[str, Sequence[Any]]

MOST_MAPS = 12
MOST_CURVES = 8


def label(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(label, value))}]"
    return f"{value:.6g}".replace("-", "−") if isinstance(value, float) else str(value)


def arranged(table: pd.DataFrame, swept: Swept) -> tuple[pd.DataFrame, Swept, list[str]]:
    """The table with each varied value as its place in order, those values, and their keys.

    The keys with the most values come first, and make the axes.
    """
    varied = {key: _ordered(values) for key, values in swept.items() if len(values) > 1}
    varied = varied or {"replica": sorted(set(table["replica"]))}
    places = table.assign(**{key: _places(values, table[key]) for key, values in varied.items()})
    return places, varied, sorted(varied, key=lambda key: -len(varied[key]))


def spread(values: Sequence[Any]) -> tuple[FloatArray, bool]:
    """Where the values lie along an axis, and whether those places are the values themselves."""
    numeric = all(isinstance(value, int | float) and math.isfinite(value) for value in values)
    return np.array(values if numeric else range(len(values)), dtype=float), numeric


def _ordered(values: Sequence[Any]) -> Sequence[Any]:
    return sorted(values) if all(isinstance(value, int | float) for value in values) else values


def _places(values: Sequence[Any], column: Iterable[Any]) -> list[int]:
    place = {value: number for number, value in enumerate(values)}
    return [place[value] for value in column]


def short(value: object) -> str:
    text = "".join(c if c.isprintable() else " " for c in label(value))
    return (text if len(text) <= 24 else f"{text[:23]}…").replace("$", r"\$")


def ticks(values: Sequence[Any], at: Any, most: int = 12) -> tuple[Any, list[str]]:
    stride = math.ceil(len(values) / most)
    return at[::stride], [short(value) for value in values[::stride]]
