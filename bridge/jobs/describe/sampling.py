"""What is kept of a recording of any length: evenly spaced frames, and a few paths."""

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
