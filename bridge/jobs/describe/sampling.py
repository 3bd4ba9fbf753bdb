"""What is kept of a recording as it streams past: some frames, some paths, and who is seen when."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bridge.aliases import FloatArray
from bridge.fields.group import Group
from bridge.tracks.source import Frame, Notes

PATH_FRAMES = 2000

_MOST_FRAMES = 600
_MOST_POSITIONS = 400_000
_PATHS = 40  # at a time


def group_of(frame: Frame, notes: Notes) -> Group:
    positions, box = frame.positions, frame.box
    velocities = positions * np.nan if frame.velocities is None else frame.velocities
    if box is None:
        return Group.of(positions, velocities)
    if box.tilted:
        notes.remark("The box is tilted, so no distance was taken across its edges.")
        return Group.of(box.wrapped(positions), velocities)
    return Group.of(positions, velocities, np.multiply(box.lengths, box.periodic), box.origin)


class FrameSample:
    """Every frame that has somebody in it, or every second, fourth and so on, as memory allows."""

    def __init__(self) -> None:
        self.numbers: list[int] = []
        self.groups: list[Group] = []
        self._stride, self._seen = 1, 0

    def add(self, frame: Frame, group: Group) -> None:
        if not len(group):
            return
        if self._seen % self._stride == 0:
            self.numbers.append(frame.number)
            self.groups.append(group)
            held = len(self.groups)
            if held > _MOST_FRAMES or (held > 2 and sum(map(len, self.groups)) > _MOST_POSITIONS):
                self.numbers, self.groups = self.numbers[::2], self.groups[::2]
                self._stride *= 2
        self._seen += 1


class PathSample:
    """The paths of a few individuals, through the first `PATH_FRAMES` frames."""

    def __init__(self) -> None:
        self._paths: list[list[FloatArray]] = []
        self._growing: dict[object, list[FloatArray]] = {}
        self._frames = 0

    def add(self, frame: Frame, group: Group) -> None:
        self._frames += 1
        if self._frames > PATH_FRAMES:
            return
        # Whoever is followed stays so. Hashes choose the others, as ids are often in spatial order.
        followed = pd.Index(frame.ids).isin(self._growing.keys())
        rows = np.flatnonzero(followed)[:_PATHS]
        if len(rows) < min(_PATHS, len(group)):
            rows = np.lexsort((pd.util.hash_array(frame.ids), ~followed))[:_PATHS]
        before, self._growing = self._growing, {}
        half = np.where(group.periods, group.periods / 2, np.inf)
        places = group.positions[rows] + group.origin
        for name, place in zip(frame.ids[rows].tolist(), places, strict=True):
            if name in self._growing:
                continue
            path = before.get(name)
            if path is None or (group.periods.any() and (abs(place - path[-1]) > half).any()):
                self._paths.append(path := [])
            path.append(place)
            self._growing[name] = path

    def paths(self) -> list[FloatArray]:
        """Each ends at a gap, or at the edge of a periodic box."""
        return [np.array(path) for path in self._paths if len(path) > 1]


@dataclass(frozen=True, eq=False)
class Presence:
    pieces: pd.DataFrame
    """Each has an ``individual``, numbered as they appear, and its ``first`` and ``last`` frame,
    counted from 0. They are sorted in that order."""

    @property
    def individuals(self) -> int:
        return int(self.pieces["individual"].nunique())

    @property
    def gaps(self) -> pd.DataFrame:
        """In the same columns: the frames in which somebody is lost, who is later found again."""
        following = self.pieces.shift(-1, fill_value=-1)
        gaps = self.pieces.assign(first=self.pieces["last"] + 1, last=following["first"] - 1)
        return gaps[following["individual"] == self.pieces["individual"]]

    @property
    def gap_lengths(self) -> "pd.Series[int]":
        return _lengths(self.gaps)

    @property
    def missing(self) -> float:
        """The share of positions that are lost in gaps."""
        lost = self.gap_lengths.sum()
        return float(lost / (lost + _lengths(self.pieces).sum()))


def _lengths(spans: pd.DataFrame) -> "pd.Series[int]":
    return spans["last"] - spans["first"] + 1


class RollCall:
    """Is shown each frame in turn, and remembers only who came and went."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._since: dict[Hashable, int] = {}
        self._ended: list[tuple[int, int, int]] = []
        self._ids = np.empty(0)
        self._frames = 0

    def add(self, frame: Frame) -> None:
        if not np.array_equal(frame.ids, self._ids):
            self._ids, present = frame.ids, frame.ids.tolist()
            for name in self._since.keys() - present:
                self._ended.append((self._numbers[name], self._since.pop(name), self._frames - 1))
            for name in present:
                if name not in self._since:
                    self._since[name] = self._frames
                    self._numbers.setdefault(name, len(self._numbers))
        self._frames += 1

    def presence(self) -> Presence:
        going = [(self._numbers[n], first, self._frames - 1) for n, first in self._since.items()]
        rows = sorted(self._ended + going)
        return Presence(pd.DataFrame(rows, columns=["individual", "first", "last"]))
