"""What a user can say about a comparison with tracks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

from bridge.tracks.options import require_positive

if TYPE_CHECKING:
    from continuum import TonerTuFlock


@dataclass(frozen=True, kw_only=True)
class CompareOptions:
    """The keywords of `compare_tracks`, which describes them."""

    obstacle: Sequence[float] | None = None
    obstacle_track: str | PathLike[str] | None = None
    obstacle_id: str | int | None = None
    heading: float | Sequence[float] = 0.0
    frames: str | int | None = None
    times: str | None = None
    bandwidth: float | None = None
    fit: bool = False
    medium: "TonerTuFlock | str | PathLike[str] | None" = None

    def __post_init__(self) -> None:
        if [self.obstacle is None, self.obstacle_track is None, self.obstacle_id is None].count(
            False
        ) > 1:
            raise ValueError("give only one of --obstacle, --obstacle-track and --obstacle-id")
        if self.frames is not None and self.times is not None:
            raise ValueError("give --frames or --times, not both")
        if self.fit and self.medium is not None:
            raise ValueError("give --fit or --medium, not both: only the paper's flock is fitted")
        require_positive("--bandwidth", self.bandwidth)
        self.span()

    def span(self) -> tuple[float, float] | None:
        """The first and last frame or time asked for, unless that is left open or is "last"."""
        name, text = ("--frames", self.frames) if self.times is None else ("--times", self.times)
        if text is None or text == "last":
            return None
        first, colon, last = (":" if text == "all" else str(text)).partition(":")
        try:
            ends = float(first or -math.inf), float((last or math.inf) if colon else first)
            if ends[0] <= ends[1]:
                return ends
        except ValueError:
            pass
        raise ValueError(
            f"{name} must be FIRST:LAST, FIRST:, one number, all or last, not {text!r}"
        )
