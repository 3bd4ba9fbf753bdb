"""What a user can say about a track file that the file does not say itself."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

ROLES = ("frame", "time", "id", "x", "y", "z", "vx", "vy", "vz")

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

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                allowed = " or ".join(map(repr, choices))
                raise ValueError(f"{name} must be {allowed}, not {getattr(self, name)!r}")
        for name in ("frame_rate", "time_step"):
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

    @property
    def header(self) -> list[str] | None:
        """The names of all columns in order, if they were given in place of a header."""
        if self.columns is None or isinstance(self.columns, Mapping) or self.named_columns:
            return None
        return self.columns.split(",") if isinstance(self.columns, str) else list(self.columns)


def require_positive(name: str, value: float | None) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
