"""The colours of agents in a picture, and the key to them."""

import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from boids.arrays import FloatArray

INK, MUTED, ACCENT = "#1d2733", "#66717e", "#c8452d"

# It ends where it began, and no heading is so pale that it would vanish on white.
_RING = "#a8327f #6b3fb5 #2446b8 #1b86d6 #17a58c #a9b414 #ee8a12 #d63e2a #a8327f"
HEADING_COLOURS = LinearSegmentedColormap.from_list("heading", _RING.split())
HEADINGS = Normalize(-math.pi, math.pi)
_DISTINCT = "#5b8fc9 #e8710a #17a58c #a8327f #a9b414 #6b3fb5 #8c564b #e377c2 #66717e #1d2733"
_MOST_LISTED = 10  # values, beyond which numbers get a scale, and words share their colours


class Colouring:
    """By heading. Other colourings derive from it."""

    def colours(self, velocities: FloatArray, values: NDArray[Any]) -> FloatArray:
        """RGBA for agents with these velocities in the picture's plane, and a trait's values."""
        return np.asarray(HEADING_COLOURS(HEADINGS(np.arctan2(velocities[:, 1], velocities[:, 0]))))

    def draw_key(self, figure: Figure) -> None:
        """A ring in the right margin, coloured as an agent that heads that way from its centre."""
        axes = figure.add_axes((0.885, 0.4, 0.09, 0.2), polar=True)
        edges = np.linspace(-math.pi, math.pi, 73)
        middles = (edges[1:] + edges[:-1]) / 2
        axes.pcolormesh(edges, [0.55, 1], middles[None], cmap=HEADING_COLOURS, norm=HEADINGS)
        axes.set(ylim=(0, 1))
        axes.set_title("heading", fontsize=10)
        axes.set_axis_off()

    def draw_key_beside(self, axes: Axes) -> None:
        """For a plot on the user's own axes, where arrows need no key."""


class _OnScale(Colouring):
    def __init__(self, scale: ScalarMappable, label: str) -> None:
        self._scale, self._label = scale, _as_text(label)

    def colours(self, velocities: FloatArray, values: NDArray[Any]) -> FloatArray:
        return np.asarray(self._scale.to_rgba(values))

    def draw_key(self, figure: Figure) -> None:
        bar = figure.add_axes((0.865, 0.25, 0.015, 0.5))
        figure.colorbar(self._scale, cax=bar, label=self._label)

    def draw_key_beside(self, axes: Axes) -> None:
        axes.figure.colorbar(self._scale, ax=axes, label=self._label)


class BySwerve(_OnScale):
    """For a flock that hardly turns. The middle is grey, so that those who fly straight show."""

    def __init__(self, limit: float) -> None:
        shades = LinearSegmentedColormap.from_list("swerve", ["#12508f", "#a3aab4", ACCENT])
        scale = ScalarMappable(Normalize(-limit, limit), shades)
        super().__init__(scale, "velocity up the picture, less its mean")

    def colours(self, velocities: FloatArray, values: NDArray[Any]) -> FloatArray:
        return super().colours(velocities, velocities[:, 1] - velocities[:, 1].mean())


class _ByKind(Colouring):
    """The most common kind has the calmest colour, so that a few leaders stand out."""

    def __init__(self, name: str, kinds: NDArray[Any], counts: NDArray[Any]) -> None:
        self._name, self._kinds = name, kinds
        ranks = np.argsort(np.argsort(-counts, kind="stable"))
        self._palette = to_rgba_array(_DISTINCT.split())[ranks % _MOST_LISTED]

    def colours(self, velocities: FloatArray, values: NDArray[Any]) -> FloatArray:
        return np.asarray(self._palette[np.searchsorted(self._kinds, values)])

    def _legend(self) -> dict[str, Any]:
        kinds = self._kinds[:_MOST_LISTED].tolist()
        return {
            "handles": [
                Line2D([], [], marker="o", ls="", color=c) for c in self._palette[: len(kinds)]
            ],
            "labels": [_as_text(f"{k:.4g}" if isinstance(k, float) else str(k)) for k in kinds],
            "title": _as_text(self._name),
        } | {"frameon": False, "fontsize": 9, "handletextpad": 0, "borderaxespad": 0.1}

    def draw_key(self, figure: Figure) -> None:
        figure.legend(loc="center right", **self._legend())

    def draw_key_beside(self, axes: Axes) -> None:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), **self._legend())


def shown_values(traits: dict[str, NDArray[Any]], name: str) -> NDArray[Any]:
    """One value for each agent. Vectors are named if they are few, and else shown by length."""
    if not isinstance(name, str) or name not in traits:
        raise ValueError(f"colour must name a trait ({', '.join(traits) or 'none'}), not {name!r}")
    values = traits[name]
    if values.ndim == 1:
        return values
    kinds, numbers = np.unique(values, axis=0, return_inverse=True)
    if len(kinds) > _MOST_LISTED and values.dtype.kind != "U":
        return np.asarray(np.linalg.norm(values.reshape(len(values), -1), axis=1))
    words = (
        ", ".join(f"{x:.3g}" if isinstance(x, float) else str(x) for x in k.ravel()) for k in kinds
    )
    return np.array(list(words), str)[numbers.ravel()]


def by_trait(name: str, values: NDArray[Any]) -> Colouring:
    kinds, counts = np.unique(values, return_counts=True)
    if not len(kinds):
        return Colouring()
    if len(kinds) <= _MOST_LISTED or values.dtype.kind == "U":
        return _ByKind(name, kinds, counts)
    scale = ScalarMappable(Normalize(kinds[0], kinds[-1]), matplotlib.colormaps["viridis"])
    return _OnScale(scale, name)


def _as_text(words: str) -> str:
    """A user's words, which matplotlib must neither typeset nor hide."""
    words = "".join(letter if letter.isprintable() else " " for letter in words[:40])
    return " " * words.startswith("_") + words.replace("$", r"\$")
