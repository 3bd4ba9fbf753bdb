"""Who is seen when: the unbroken pieces of each track, and the gaps between them."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bridge.tracks.source import Frame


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
