"""Drawing that the experiments share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.typing import ColorType

from boids.arrays import FloatArray
from boids.display.colouring import HEADING_COLOURS, HEADINGS
from bridge.report.page import ACCENT, INK, MUTED, PAGE_WIDTH, figure_style
from bridge.storage.output_folder import staged
from experiments.free_flock import Frame


@contextmanager
def picture(path: Path, height: float) -> Iterator[Figure]:
    """A figure that is saved at the end of the block, whole or not at all."""
    with figure_style(), staged(path.parent) as scratch:
        figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
        yield figure
        figure.savefig(scratch / path.name, dpi=90, metadata={"Software": None})


def draw_snapshot(axes: Axes, frame: Frame, radius: float, colour: ColorType = INK) -> None:
    """Agents as dots, and each obstacle or predator as a circle of ``radius``."""
    axes.plot(*frame.positions.T, ".", color=colour, markersize=2, markeredgewidth=0)
    for x, y in frame.predators:
        axes.add_patch(Circle((x, y), radius, fill=False, color=ACCENT, linewidth=1.5, zorder=3))
    axes.set_aspect("equal")


def draw_history(axes: Axes, tables: Mapping[str, pd.DataFrame], column: str, title: str) -> None:
    """One observable over time, for a run and then its control."""
    for (label, table), style in zip(tables.items(), ((INK, "-"), (MUTED, "--")), strict=True):
        axes.plot(table["time"], table[column], color=style[0], linestyle=style[1], label=label)
    axes.set(title=title, xlabel="time")
    axes.spines[["top", "right"]].set_visible(False)


def draw_headings(axes: Axes, positions: FloatArray, velocities: FloatArray, size: float) -> None:
    """Agents in a plane, coloured by heading: dots of ``size`` points, or arrows if that is 0."""
    colours = HEADING_COLOURS(HEADINGS(np.arctan2(velocities[:, 1], velocities[:, 0])))
    if size:
        axes.scatter(positions[:, 0], positions[:, 1], size**2, colours, linewidths=0)
    else:
        scale = 8 * np.linalg.norm(velocities, axis=1).max()
        style: dict[str, Any] = {"units": "inches", "width": 0.014, "pivot": "middle"}
        axes.quiver(*positions.T, *velocities.T, color=colours, scale=scale, **style)
    axes.set_aspect("equal")
