"""A recording's modes in the frame that moves with the flock, cut into segments of one heading."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid

from bridge.aliases import ComplexArray, FloatArray, IntArray
from bridge.sound.modes import Modes
from bridge.sound.moves import LONGEST_BRIDGE
from bridge.sound.waves import UndeterminedError

_SEGMENTS = 12  # at least: their scatter gives the standard errors
_SHORTEST, _LONGEST = 12, 512  # frames in a segment
FEWEST_FRAMES = _SEGMENTS * _SHORTEST
_MOST_TURN = 0.04  # radians, rms within a segment; more would widen the peaks
_MERGED_PHASE = 0.4  # radians that the quicker waves may swing within frames that are merged
_FEWEST_MERGED = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Segments:
    """The arrays' first axes are the segment and the frame. A lost frame holds zeros."""

    amplitudes: ComplexArray
    drift: FloatArray
    present: NDArray[np.bool_]
    interval: float
    merged: int
    """The recording's frames of which each of these is the mean."""
    turning: bool
    """Whether they would be longer if the flock kept its heading."""


def cut_into_segments(modes: Modes) -> Segments:
    """The longest over which the flock keeps its heading. None spans a long gap."""
    amplitudes = modes.amplitudes
    if not all(modes.region.periodic):  # what stands still in a window is the arena, and no wave
        amplitudes = amplitudes - amplitudes.mean(axis=0)
    travelled = cumulative_trapezoid(modes.drift, modes.ticks * modes.interval, axis=0, initial=0)
    amplitudes = amplitudes * np.exp(1j * travelled @ modes.wavevectors.T)[:, None]

    merged = _frames_to_merge(amplitudes[:, 0])
    ticks, firsts, counts = np.unique(modes.ticks // merged, return_index=True, return_counts=True)
    amplitudes = np.asarray(np.add.reduceat(amplitudes, firsts) / counts[:, None, None], complex)
    drift = np.add.reduceat(modes.drift, firsts) / counts[:, None]
    headings = np.unwrap(np.arctan2(*drift.T[::-1]))

    length, turn = int(min(len(ticks) // _SEGMENTS, _LONGEST)), 0.0
    while length >= _SHORTEST:
        wanted = _starts(ticks, length)[:, None] + np.arange(length)
        rows = np.searchsorted(ticks, wanted)
        present = ticks[rows] == wanted
        if len(rows) >= _SEGMENTS:
            turning = turn > 0
            turn = math.sqrt(headings[rows].var(axis=1).mean())
            if turn <= _MOST_TURN:
                return Segments(
                    amplitudes=amplitudes[rows] * present[..., None, None],
                    drift=drift[rows] * present[..., None],
                    present=present,
                    interval=merged * modes.interval,
                    merged=merged,
                    turning=turning,
                )
        length = max(_SHORTEST, length * 4 // 5) if length > _SHORTEST else 0
    if turn:
        raise UndeterminedError(
            f"the flock turns too fast, by {math.degrees(turn):.2g} degrees within {_SHORTEST} "
            "frames. Give --method pairs, which follows it round"
        )
    raise UndeterminedError(
        f"the recording has too many long gaps. The spectrum needs {_SEGMENTS} stretches of "
        f"{_SHORTEST} frames, and --method pairs does with less"
    )


def _starts(ticks: IntArray, length: int) -> IntArray:
    runs = np.split(ticks, np.flatnonzero(np.diff(ticks) > LONGEST_BRIDGE) + 1)
    return np.concatenate([np.arange(run[0], run[-1] + 2 - length, length) for run in runs])


def _frames_to_merge(density: ComplexArray) -> int:
    """Frames that are far closer than the waves need add only noise, and shorten the segments.

    A wave has swung by about a radian when the correlation of its density has halved.
    """
    first = abs((density[1:] * density[:-1].conj()).mean(axis=0))
    lag = 2
    while _MERGED_PHASE * lag < len(density) / (2 * FEWEST_FRAMES):
        later = (density[lag:] * density[:-lag].conj()).mean(axis=0).real
        if (later <= first / 2).mean() >= 0.25:
            break
        lag = math.ceil(1.2 * lag)
    merged = int(_MERGED_PHASE * lag)
    return merged if merged >= _FEWEST_MERGED else 1
