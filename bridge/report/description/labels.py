"""Axis labels with the tracks' own units, which are plain text and never typeset as formulae."""

from dataclasses import dataclass
from typing import Self

from matplotlib.axes import Axes

from bridge.jobs.describe.description import Description


@dataclass(frozen=True)
class Units:
    """Each is empty if the file does not name it."""

    length: str
    time: str
    speed: str
    density: str

    @classmethod
    def of(cls, found: Description) -> Self:
        length, time = found.length_unit or "", found.time_unit or ""
        speed = f"{length or 'length'} per {time}" if time else ""
        power = "²" if found.sample.groups[0].dimensions == 2 else "³"
        density = f"per {length}{power}" if length else ""
        return cls(length, time, "as stored" if found.stored_velocities else speed, density)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def label(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set_title(title, parse_math=False)
    axes.set_xlabel(across, parse_math=False)
    axes.set_ylabel(up, parse_math=False)
