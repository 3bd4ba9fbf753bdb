"""Moves that are too fast to be real, as a stray GPS fix makes: naming them, and dropping them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.aliases import FloatArray
from bridge.tracks.columns import Columns, ColumnStore, keep
from bridge.tracks.source import AXES, Box, Frame, Notes, listed

_LEAP = 10  # times the speed that nine moves in ten stay below
_SAMPLED = 20  # moves in each frame
_LONGEST_STRAYING = 10  # positions
_STRAYS = "stray positions, which a move faster than --max-speed reaches"


class LeapWatch:
    """Keeps each frame's fastest move, and a sample of the others."""

    def __init__(self) -> None:
        self._sample: list[FloatArray] = []
        self._fastest: list[tuple[float, int, Any]] = []

    def add(self, frame: int, ids: NDArray[Any], velocities: FloatArray) -> None:
        squares = np.einsum("ij,ij->i", velocities, velocities)
        self._sample.append(squares[:: len(squares) // _SAMPLED + 1].copy())
        self._fastest.append((squares[row := squares.argmax()], frame, ids[row]))

    def remark(self, notes: Notes) -> None:
        sample = np.concatenate([[0.0], *self._sample])
        usual = np.quantile(sample[sample > 0], 0.9, method="lower") if sample.any() else np.inf
        if leaps := [move for move in self._fastest if move[0] > _LEAP**2 * usual]:
            square, _, who = max(leaps, key=lambda move: move[0])
            notes.remark(
                f"Positions leap at frame {listed(move[1] for move in leaps)}. Individual {who} "
                f"reaches a speed of {square**0.5:.3g}, where nine moves in ten are within "
                f"{usual**0.5:.3g}, and that distorts every mean. "
                f"--max-speed {_LEAP / 2 * usual**0.5:.2g} drops stray positions."
            )


def drop_stray_rows(columns: Columns, limit: float, box: Box | None, notes: Notes) -> None:
    strays = _strays(columns, limit, box)
    notes.drop(_STRAYS, strays.sum())
    keep(columns, ~strays)


def without_strays(
    frames: Callable[[], Iterator[Frame]], limit: float, notes: Notes
) -> Callable[[], Iterator[Frame]]:
    """The same for frames that are streamed. It goes through them once, and holds them all."""
    store, box, sizes = ColumnStore(), None, []
    for frame in frames():
        box, places = box or frame.box, dict(zip(AXES, frame.positions.T, strict=False))
        store.append({"id": frame.ids, "time": np.full(len(frame.ids), frame.time), **places})
        sizes.append(len(frame.ids))
    strays = _strays(store.columns(), limit, box)
    notes.drop(_STRAYS, strays.sum())

    def sifted() -> Iterator[Frame]:
        for frame, kept in zip(frames(), np.split(~strays, np.cumsum(sizes)), strict=False):
            own: Columns = {k: v[kept] for k, v in vars(frame).items() if isinstance(v, np.ndarray)}
            yield replace(frame, **own)

    return sifted


def _strays(columns: Columns, limit: float, box: Box | None) -> NDArray[np.bool_]:
    """Leaps cut a track into pieces, and the shorter piece beside each has strayed, if it is brief.

    Between two long pieces, only the leap's end goes, so that the track has a gap there.
    """
    ids, times = pd.factorize(columns["id"])[0], columns["time" if "time" in columns else "frame"]
    order = np.lexsort((times, ids))
    moves = np.column_stack([np.diff(columns[axis][order]) for axis in AXES if axis in columns])
    moves = box.shortest(moves) if box else moves
    spans, linked = np.diff(times[order]), np.diff(ids[order]) == 0
    fast = linked & (spans > 0) & (np.linalg.norm(moves, axis=1) > limit * spans)
    pieces, ends = np.cumsum(np.append(False, fast | ~linked)), np.flatnonzero(fast) + 1
    sizes, after = np.bincount(pieces), pieces[ends]
    shorter = after - (sizes[after - 1] < sizes[after])
    brief, strays = sizes[shorter] <= _LONGEST_STRAYING, np.empty(len(ids), bool)
    strays[order] = np.isin(pieces, shorter[brief])
    strays[order[ends[~brief]]] = True
    return strays
