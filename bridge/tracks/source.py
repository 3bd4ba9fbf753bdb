"""What every reader gives: a source of frames, and notes on what it left out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bridge.aliases import FloatArray

AXES = ("x", "y", "z")
MAX_POSITIONS = 50_000_000  # held at once
MAX_AGENTS = 20_000_000  # in one frame of a streamed file
NOT_FINITE = "positions with a missing or infinite coordinate"


@dataclass(frozen=True)
class Box:
    origin: tuple[float, ...]
    """The lowest corner."""
    edges: tuple[tuple[float, ...], ...]
    """The vectors from that corner; they lie along the axes unless the box is tilted."""
    periodic: tuple[bool, ...]

    @classmethod
    def of(cls, origin: ArrayLike, edges: ArrayLike, periodic: ArrayLike, dimensions: int) -> Self:
        """The box in its first ``dimensions`` axes."""
        kept = slice(dimensions)
        box = cls(
            tuple(np.asarray(origin, float)[kept].tolist()),
            tuple(map(tuple, np.asarray(edges, float)[kept, kept].tolist())),
            tuple(np.asarray(periodic, bool)[kept].tolist()),
        )
        if not np.isfinite([box.origin, *box.edges]).all() or not np.linalg.det(box.edges):
            raise ValueError(f"its box has no finite size in {dimensions} dimensions")
        return box

    @property
    def lengths(self) -> tuple[float, ...]:
        return tuple(edge[axis] for axis, edge in enumerate(self.edges))

    @property
    def tilted(self) -> bool:
        return not np.array_equal(self.edges, np.diag(self.lengths))

    def images(self, points: FloatArray) -> FloatArray:
        """How many times each point lies beyond each periodic edge."""
        shares = (points - self.origin) @ np.linalg.inv(self.edges)
        return np.asarray(np.floor(shares) * self.periodic)

    def shortest(self, moves: FloatArray) -> FloatArray:
        """The moves to the nearest images."""
        crossings = np.rint(moves @ np.linalg.inv(self.edges)) * self.periodic
        return np.asarray(moves - crossings @ np.array(self.edges))

    def wrapped(self, points: FloatArray) -> FloatArray:
        """The images inside the box, along its periodic edges."""
        return np.asarray(points - self.images(points) @ np.array(self.edges))


@dataclass(frozen=True, kw_only=True)
class Frame:
    """Everybody with a finite position at one time, sorted by id."""

    number: int
    time: float
    """In the source's ``time_unit``."""
    ids: NDArray[Any]
    positions: FloatArray
    velocities: FloatArray | None = None
    """A row is NaN where it cannot be known."""
    box: Box | None = None
    """None unless some axis is periodic. Positions may lie outside it."""
    unwrapped: FloatArray | None = None
    """NaN along an axis whose crossings the file does not count."""
    renumbered: bool = False
    """Whether its ids may mean others than they did in the frame before."""
    done: int = 0
    """How much of the source's ``size`` has been read."""


@dataclass
class Notes:
    """What was dropped or assumed. Reading again gives the same notes, not twice as many."""

    dropped: dict[str, int] = field(default_factory=dict)
    counted: dict[str, int] = field(default_factory=dict)
    """What was kept, but is not quite what was measured."""
    remarks: list[str] = field(default_factory=list)

    def drop(self, what: str, count: int | np.integer[Any]) -> None:
        """For a file that is read once, perhaps in pieces."""
        self.drop_in_all(what, self.dropped.get(what, 0) + count)

    def drop_in_all(self, what: str, count: int | np.integer[Any]) -> None:
        """For a streamed file, each pass of which counts afresh."""
        if count > self.dropped.get(what, 0):
            self.dropped[what] = int(count)

    def count(self, what: str, count: int | np.integer[Any]) -> None:
        if count:
            self.counted[what] = self.counted.get(what, 0) + int(count)

    def remark(self, sentence: str) -> None:
        if sentence not in self.remarks:
            self.remarks.append(sentence)

    def lines(self) -> list[str]:
        return [
            *(f"Dropped {what}: {n:,}." for what, n in self.dropped.items()),
            *(f"{what}: {n:,}." for what, n in self.counted.items()),
            *self.remarks,
        ]


@dataclass(frozen=True, kw_only=True)
class TrackSource:
    """An opened track file. Its ``notes`` are complete once the frames have been gone through."""

    format: str
    dimensions: int
    frames: Callable[[], Iterator[Frame]]
    """Starts a new pass. Only stored velocities are filled in: `with_velocities` adds the rest."""
    size: int
    size_unit: str = "frame"
    notes: Notes
    unit: str | None = None
    time_unit: str | None = "frame"
    """Also "step", "s" or the like. None is the file's own unit, which it does not name."""
    frame_rate: float | None = None
    stores_velocities: bool = False
    identified: bool = True
    """False if ids only number the rows of each frame, so that nobody can be followed."""
    table: pd.DataFrame | None = None
    """All rows, for a format that is read whole."""
    map_origin: tuple[float, float] | None = None
    """The longitude and latitude of x = y = 0, if degrees were turned into metres."""


def require_size(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise ValueError(f"it has {count:,} {what}, and the limit is {limit:,}: split the file")


def listed(names: Iterable[object], letters: int = 200) -> str:
    """For a message, which a long list would drown."""
    text = ", ".join(str(name).strip() for name in islice(names, letters // 2))
    return text if len(text) <= letters else text[:letters] + "..."
