"""An even clock for a recording that has lost frames, or whose times are rounded."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bridge.aliases import FloatArray, IntArray
from bridge.tracks.source import Frame, TrackSource

LONGEST_BRIDGE = 4  # ticks between two sightings; a longer gap breaks a track
_SPAN = 16  # frames, over which the clock must keep time to within one tick
_MOST_UNEVEN = 0.1  # the share of such spans in which it may fail to


@dataclass(frozen=True, eq=False)
class Clock:
    ticks: IntArray
    """For each frame, the number of intervals since the first."""
    interval: float

    @property
    def lost(self) -> int:
        """The frames that are missing from gaps short enough to bridge."""
        steps = np.diff(self.ticks)
        return int((steps[steps <= LONGEST_BRIDGE] - 1).sum())

    def applied_to(self, source: TrackSource) -> TrackSource:
        """The source with the ticks as its frames' numbers, and their times as its times."""

        def frames() -> Iterator[Frame]:
            for tick, frame in zip(self.ticks.tolist(), source.frames(), strict=True):
                yield replace(frame, number=tick, time=tick * self.interval)

        return replace(source, frames=frames)


def even_clock(times: FloatArray, numbers: IntArray) -> Clock | None:
    """From the frames' own numbers if those keep time, or else from their times.

    None if the frames follow no even clock. A time that does not rise counts as a long gap.
    """
    steps = np.diff(times)
    if not (rising := steps > 0).any():
        return Clock(np.arange(len(times)), 1.0)
    usual = np.median(steps[rising])
    usual = steps[rising & (steps < 1.6 * usual)].mean()  # a median of rounded times is rounded too
    strides = np.diff(numbers)
    for ratios in (strides / max(np.median(strides), 1), steps / usual):
        counts = np.where(rising, np.rint(ratios).clip(1, 2**31), 2 * LONGEST_BRIDGE).astype(int)
        if not (near := counts <= LONGEST_BRIDGE).any():
            continue
        interval = float(steps[near].sum() / counts[near].sum())
        slips = np.append(0, np.cumsum(steps[near] / interval - counts[near]))
        span = min(_SPAN, len(slips) - 1)
        steady = (np.abs(slips[span:] - slips[:-span]) > 1).mean() <= _MOST_UNEVEN
        if steady and np.abs(np.diff(slips)).max() < 0.7:
            return Clock(np.append(0, np.cumsum(counts)), interval)
    return None
