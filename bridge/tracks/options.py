"""What a user can say about a track file that the file does not say itself."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

ROLES = (
    *("frame", "time", "id", "x", "y", "z", "vx", "vy", "vz", "confidence", "part", "type"),
    *("position", "longitude", "latitude", "left", "top", "width", "height", "date", "missing"),
)
MIN_CONFIDENCE = 0.1

_CHOICES = {
    "dimensions": (2, 3),
    "decimal": (".", ","),
    "duplicates": ("first", "mean", "keep"),
    "velocities": ("stored", "positions"),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `read_tracks`, which describes them."""

    columns: str | Sequence[str] | Mapping[str, str | int | None] | None = None
    unit: str | None = None
    frame_rate: float | None = None
    time_step: float | None = None
    dimensions: int | None = None
    box: Sequence[float] | None = None
    decimal: str | None = None
    duplicates: str | None = None
    axes: str | None = None
    velocities: str | None = None
    part: str | None = None
    min_confidence: float = MIN_CONFIDENCE
    variable: str | None = None
    types: str | int | Sequence[str | int] | None = None
    scale: float | None = None
    resample: float | None = None
    frame_range: Sequence[int | None] | None = None
    max_speed: float | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                allowed = " or ".join(map(repr, choices))
                raise ValueError(f"{name} must be {allowed}, not {getattr(self, name)!r}")
        for name in ("frame_rate", "time_step", "scale", "resample", "max_speed"):
            require_positive(name, getattr(self, name))
        if self.frame_rate and self.time_step:
            raise ValueError("give frame_rate or time_step, not both")
        if self.box is not None:
            if isinstance(self.box, Real) or len(self.box) not in (2, 3):
                raise ValueError(f"box must be 2 or 3 lengths, not {self.box}")
            for side in self.box:
                require_positive("box", side)
        if unknown := set(self.named_columns) - set(ROLES):
            raise ValueError(f"columns can name {', '.join(ROLES)}, but not {min(unknown)!r}")
        for name in ("part", "variable"):
            if not isinstance(value := getattr(self, name), str | None) or value == "":
                raise ValueError(f"{name} must be a name, not {value!r}")
        if not (isinstance(self.min_confidence, Real) and 0 <= self.min_confidence < math.inf):
            raise ValueError(f"min_confidence must be 0 or more, not {self.min_confidence!r}")
        if self.types is not None and not self.kept_types:
            raise ValueError(f"types must name at least one type, not {self.types!r}")
        if self.frame_range is not None:
            ends = list(self.frame_range) if isinstance(self.frame_range, Iterable) else []
            whole = len(ends) == 2 and all(isinstance(end, Integral | None) for end in ends)
            if not whole or self.frame_bounds[0] > self.frame_bounds[1]:
                raise ValueError(
                    f"frame_range must be a first and a last frame, not {self.frame_range!r}"
                )

    @property
    def frame_bounds(self) -> tuple[float, float]:
        first, last = (None, None) if self.frame_range is None else self.frame_range
        return -math.inf if first is None else first, math.inf if last is None else last

    @property
    def kept_types(self) -> list[str]:
        given = self.types.split(",") if isinstance(self.types, str) else self.types
        names = given if isinstance(given, Iterable) else [] if given is None else [given]
        return [text for name in names if (text := str(name).strip())]

    @property
    def named_columns(self) -> dict[str, str | None]:
        """For each role given, a column's name or its number from 1, or None for no column."""
        given = self.columns
        if isinstance(given, str):
            given = given.split(",")
            if any("=" in entry for entry in given):
                given = dict(entry.partition("=")[::2] for entry in given)
        if not isinstance(given, Mapping):
            return {}
        names = {role.strip().lower(): str(name).strip() for role, name in given.items()}
        return {role: None if name.lower() == "none" else name for role, name in names.items()}

    def stand_in_header(self, width: int) -> list[str] | None:
        """For unnamed columns: the `header`, or their numbers if some are picked by number."""
        numbered = any(str(name).isdecimal() for name in self.named_columns.values())
        return [str(column + 1) for column in range(width)] if numbered else self.header

    @property
    def header(self) -> list[str] | None:
        """The names of all columns in order, if they were given in place of a header."""
        if self.columns is None or isinstance(self.columns, Mapping) or self.named_columns:
            return None
        return self.columns.split(",") if isinstance(self.columns, str) else list(self.columns)


def require_positive(name: str, value: float | None) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
