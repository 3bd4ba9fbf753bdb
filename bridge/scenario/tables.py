"""The tables of a scenario that belong to neither model. A new key is one line here."""

from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from bridge.scenario.checks import Check, interval, lengths, natural, one_of, positive


def setting(check: Check, default: object = None) -> Any:
    """A key of a table. With no default, it is derived from the rest of the scenario."""
    return field(default=default, metadata={"check": check})


@dataclass(frozen=True, kw_only=True)
class Table:
    """A group of settings, each checked on entry."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for key in fields(self):
            value = getattr(self, key.name)
            if value is not None or key.default is not None:
                checked = key.metadata["check"](f"{self.name}.{key.name}", value)
                object.__setattr__(self, key.name, checked)


@dataclass(frozen=True, kw_only=True)
class Window(Table):
    """What is compared, in the obstacle's frame. x and y default to the wake; z makes it 3-D."""

    name = "window"
    x: tuple[float, float] | None = setting(interval)
    y: tuple[float, float] | None = setting(interval)
    z: tuple[float, float] | None = setting(interval)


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


@dataclass(frozen=True, kw_only=True)
class Validation(Table):
    """What the agents are compared with, and how closely they must agree."""

    name = "validation"
    theory: str = setting(one_of("linear"), "linear")
    tolerance: float = setting(positive, 0.05)
    bandwidth: float | None = setting(positive)
