"""The tables of a scenario that belong to neither model. A new key is one line here."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from bridge.scenario import checks
from bridge.scenario.checks import Check, interval, lengths, natural, non_negative, one_of, positive

STARTS = ("lattice", "jittered", "random", "relaxed", "blob")
FEWEST_REPLICAS = 4  # fewer say too little about their own scatter
_DEFAULT_JITTER = 0.1

OTHERS = "others"
_OF_HUNTS = ("catch_radius", "handling_time", "confined")
# The keys that each motion of a predator uses, beside strength, radius and ramp.
_MOTIONS = {
    "straight": ("position", "velocity"),
    "path": ("times", "points"),
    "pursuit": ("position", "velocity", "speed", "target", "response_time", *_OF_HUNTS),
}
REPLICAS = "replicas"
MOST_CASES = 10_000

SweepTable = tuple[tuple[str, Any], ...]
"""Pairs of a dotted key and its values, or of ``replicas`` and their number."""


def setting(check: Check, default: object = None) -> Any:
    """A key of a table. With no default, it is derived from the rest of the scenario."""
    return field(default=default, metadata={"check": check})


@dataclass(frozen=True, kw_only=True)
class Table:
    """A group of settings, each checked on entry."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        _check_settings(self, self.name)


def _check_settings(table: Any, name: str) -> None:
    for key in fields(table):
        value = getattr(table, key.name)
        if value is not None or key.default is not None:
            object.__setattr__(table, key.name, key.metadata["check"](f"{name}.{key.name}", value))


@dataclass(frozen=True, kw_only=True)
class Window(Table):
    """What is compared, in the obstacle's frame. x and y default to the wake; z makes it 3-D."""

    name = "window"
    x: tuple[float, float] | None = setting(interval)
    y: tuple[float, float] | None = setting(interval)
    z: tuple[float, float] | None = setting(interval)


def _start(key: str, value: object) -> object:
    if value not in STARTS and not checks.text(key, value).lower().endswith((".npy", ".npz")):
        raise checks.refusal(key, f"{', '.join(map(repr, STARTS))} or a .npy or .npz file", value)
    return value


@dataclass(frozen=True, kw_only=True)
class Agents(Table):
    """How finely agents stand for the flock, and overrides of what calibration derives."""

    name = "agents"
    resolution: float = setting(positive, 20.0)
    seed: int = setting(natural, 0)
    box: tuple[float, ...] | None = setting(lengths)
    duration: float | None = setting(positive)
    dt: float | None = setting(positive)
    support: float | None = setting(positive)
    softening: float | None = setting(positive)
    dimensions: int | None = setting(checks.whole(2, 3))
    space: str | None = setting(one_of("periodic", "open"))
    count: int | None = setting(checks.whole(1, 2**31 - 1))
    start: str | None = setting(_start)
    headings: str | None = setting(one_of("aligned", "random"))
    blob_radius: float | None = setting(positive)
    jitter: float | None = setting(non_negative)
    noise: float = setting(non_negative, 0.0)

    @property
    def start_file(self) -> Path | None:
        return None if self.start is None or self.start in STARTS else Path(self.start)

    @property
    def start_kind(self) -> str:
        """One of `STARTS`, or "file". Without ``start``, the other keys choose it."""
        if self.start:
            return "file" if self.start_file else self.start
        if self.jitter:
            return "jittered"
        return "blob" if self.space == "open" or self.blob_radius else "lattice"

    @property
    def start_jitter(self) -> float:
        """How far a lattice's sites are displaced, in mean spacings."""
        if self.jitter is not None:
            return self.jitter
        return _DEFAULT_JITTER if self.start_kind == "jittered" else 0.0

    @property
    def starts_on_lattice(self) -> bool:
        return self.start_kind in ("lattice", "jittered")

    @property
    def disordered(self) -> bool:
        """Whether chance has a part in the start or the motion."""
        return self.start_jitter > 0 or self.noise > 0 or self.start in ("random", "relaxed")

    @property
    def unused_keys(self) -> dict[str, str]:
        """For each given key that belongs to another start, why it cannot be honoured."""
        return {
            f"agents.{key}": f'has no use unless agents.start = "{start}"'
            for key, start in (("jitter", "jittered"), ("blob_radius", "blob"))
            if getattr(self, key) and self.start_kind != start
        }


@dataclass(frozen=True, kw_only=True)
class Predator(Table):
    """One more Gaussian potential: at rest, on a straight line, on a given path, or in pursuit."""

    name = "predators"
    motion: str = setting(one_of(*_MOTIONS), "straight")
    strength: float = setting(non_negative, 1.0)
    radius: float = setting(positive, 0.1)
    ramp: float = setting(non_negative, 0.0)
    position: tuple[float, ...] | None = setting(checks.vector)
    velocity: tuple[float, ...] | None = setting(checks.vector)
    times: tuple[float, ...] | None = setting(checks.increasing)
    points: tuple[tuple[float, ...], ...] | None = setting(checks.vectors)
    speed: float | None = setting(positive)
    target: Literal["centre", "nearest"] | None = setting(one_of("centre", "nearest"))
    response_time: float | None = setting(non_negative)
    catch_radius: float | None = setting(non_negative)
    handling_time: float | None = setting(non_negative)
    confined: bool | None = setting(checks.flag)

    def __post_init__(self) -> None:
        super().__post_init__()
        for motion, keys in _MOTIONS.items():
            for key in keys:
                if getattr(self, key) is not None and key not in _MOTIONS[self.motion]:
                    raise ValueError(
                        f'predators.{key} has no use with motion = "{self.motion}": '
                        f'remove it, or set motion = "{motion}"'
                    )
        if self.motion == "path" and not 0 < len(self.times or ()) == len(self.points or ()):
            raise ValueError("predators.points and its times must both be given, equally many")


@dataclass(frozen=True, kw_only=True)
class Subgroup:
    """Some of the agents, by their ``count`` or their ``fraction``, with traits of their own."""

    name: str = setting(checks.text)
    count: int | None = setting(checks.whole(0, 2**31 - 1))
    fraction: float | None = setting(non_negative)
    speed: float | None = setting(positive)
    noise: float | None = setting(non_negative)
    goal: tuple[float, ...] | None = setting(checks.vector)

    def __post_init__(self) -> None:
        _check_settings(self, "groups")
        if not (self.name and self.name.isprintable() and len(self.name) <= 60):
            raise ValueError("groups.name must be given, in at most 60 printable characters")
        if self.name == OTHERS:
            raise ValueError(f'groups.name cannot be "{OTHERS}", which is for those in no group')
        if (self.count is None) == (self.fraction is None):
            raise ValueError("groups needs either a count or a fraction")
        if (self.fraction or 0) > 1:
            raise checks.refusal("groups.fraction", "from 0 to 1", self.fraction)


@dataclass(frozen=True, kw_only=True)
class Output(Table):
    """How much simulated time passes between the things that a simulation writes, or averages."""

    name = "output"
    frame_interval: float | None = setting(positive)
    observable_interval: float | None = setting(positive)
    checkpoint_interval: float | None = setting(positive)
    transient: float | None = setting(non_negative)


@dataclass(frozen=True, kw_only=True)
class Validation(Table):
    """What the agents are compared with, and how closely they must agree."""

    name = "validation"
    theory: str = setting(one_of("linear", "nonlinear", "measured"), "linear")
    method: str | None = setting(one_of("spectrum", "kicks"))
    response: str | None = setting(one_of("linear", "full"))
    tolerance: float = setting(positive, 0.05)
    bandwidth: float | None = setting(positive)
    replicas: int | None = setting(checks.whole(FEWEST_REPLICAS, 1000))
    settling_time: float | None = setting(non_negative)
    averaging_time: float | None = setting(non_negative)
    twins: str | None = setting(one_of("try", "never"))


def sweep_table(table: object, check_key: Callable[[str], None]) -> SweepTable:
    if isinstance(table, tuple) and all(isinstance(p, tuple) and len(p) == 2 for p in table):
        table = dict(table)
    if not isinstance(table, Mapping):
        raise ValueError("sweep must be one table: write [sweep] on a line above its keys")
    entries: dict[str, Any] = {}
    for key, values in _leaves(table):
        check_key(key)
        if key in entries:
            raise ValueError(f"[sweep] gives {key} twice")
        check = checks.whole(1, MOST_CASES) if key == REPLICAS else _values
        entries[key] = check(f"[sweep] {key}", values)
    cases = math.prod(entry if key == REPLICAS else len(entry) for key, entry in entries.items())
    if cases > MOST_CASES:
        raise ValueError(f"[sweep] makes {cases:,} cases, and the limit is {MOST_CASES:,}")
    return tuple(entries.items())


def _leaves(table: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    """TOML nests a dotted key that has no quotes."""
    for name, entry in table.items():
        if isinstance(entry, Mapping) and entry:
            yield from ((f"{name}.{key}", values) for key, values in _leaves(entry))
        else:
            yield str(name), entry


def _values(key: str, values: object) -> tuple[object, ...]:
    if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
        raise checks.refusal(key, "a list of one or more values, such as [1, 2]", values)
    if len(values) > MOST_CASES:
        raise ValueError(f"{key} has {len(values):,} values, and the limit is {MOST_CASES:,} cases")
    return tuple(
        tuple(_plain(key, entry) for entry in value)
        if isinstance(value, list | tuple | np.ndarray)
        else _plain(key, value)
        for value in values
    )


def _plain(key: str, value: object) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, int | float | str):
        raise checks.refusal(f"each value of {key}", "a number, text or a list of numbers", value)
    return value
