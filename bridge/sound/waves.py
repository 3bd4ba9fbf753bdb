"""A flock's measured medium, and reading it back from a ``metrics.json``."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr

from bridge.aliases import FloatArray
from bridge.planning.listening import BANDS
from bridge.showing import Result
from bridge.storage.encodings import decode
from continuum import Obstacle, TonerTuFlock, steady_wake, wedge_angles

COEFFICIENTS = tuple(each.name for each in fields(TonerTuFlock))
LEAST_POLARISATION = 0.5
_PLAIN_KEYS = (
    "method standard_errors undetermined wedge_angle wedge_angle_error wavenumbers flock choices"
)
_SIGNED = ("density_speed", "heading_speed")
_LOOSEST = 0.5  # a coefficient whose standard error is more than this share of it is not fixed
_WEAK = 0.2  # an obstacle's strength over the squared sound speed, for a wake of some per cent
_COMPLIANCE_ERROR = 0.08  # of the squared polarisation, as found on Vicsek's flocks
FORMAT_VERSION = 1
_SIZE_LIMIT = 2**22


@dataclass(frozen=True, kw_only=True)
class Check:
    """One test that a method puts its own result to."""

    question: str
    passed: bool
    value: float
    finding: str

    @classmethod
    def of(cls, question: str, value: float, *, passed: bool, finding: str, failure: str) -> Self:
        """If it has not passed, its finding opens with the ``failure``."""
        words = finding if passed else f"{failure}, as {finding}"
        return cls(question=question, passed=bool(passed), value=value, finding=words)


@dataclass(frozen=True, kw_only=True, eq=False)
class Waves(Result):
    """What a flock's small waves say about it as a medium, in the units of its tracks.

    Attributes
    ----------
    medium
        A `continuum.TonerTuFlock`, or None if the flock does not determine one.
    summary
        The sound speed and the wedge in words, or the reason why there is no medium.
    method
        How it was measured: "spectrum", "pairs" or "kicks".
    standard_errors
        Keyed as the medium is.
    undetermined
        The coefficients that were assumed, or whose error is over half their value. The medium
        still has a usable number for each.
    assumed
        Those of them that were not measured at all.
    wedge_angle, wedge_angle_error
        The half-angle of the wedge behind a static obstacle [radians].
    wavenumbers
        The range for which the medium holds [1/length].
    flock
        Its count, density, speed and polarisation, and the frames and duration that were used.
    units
        The names of the units of length and of time, where the tracks give them.
    choices
        What the method chose for itself, such as its reach.
    checks
        The tests that the method put its result to, by name.
    spectrum, correlation, response
        What the spectrum, the pairs or the kicks measured and fitted. The other two are empty.
    variants
        Media whose differences from ``medium`` add in quadrature to its uncertainty.
    record
        The input and the options.
    """

    medium: TonerTuFlock | None = None
    summary: str = ""
    method: str = "spectrum"
    standard_errors: dict[str, float] = field(default_factory=dict)
    undetermined: tuple[str, ...] = COEFFICIENTS
    assumed: tuple[str, ...] = ()
    wedge_angle: float | None = None
    wedge_angle_error: float | None = None
    wavenumbers: tuple[float, float] | None = None
    flock: dict[str, float] = field(default_factory=dict)
    units: tuple[str | None, str | None] = (None, None)
    choices: dict[str, float | str] = field(default_factory=dict)
    checks: dict[str, Check] = field(default_factory=dict)
    spectrum: xr.Dataset = field(default_factory=xr.Dataset)
    correlation: xr.Dataset = field(default_factory=xr.Dataset)
    response: xr.Dataset = field(default_factory=xr.Dataset)
    variants: tuple[TonerTuFlock, ...] = ()
    warnings: tuple[str, ...] = ()
    record: Mapping[str, object] = field(default_factory=dict)

    @property
    def obstacle_radius(self) -> float | None:
        """That of an obstacle whose wake is made of these wavenumbers [length]."""
        highest = BANDS.get(self.method, BANDS["spectrum"])[1]
        return self.wavenumbers and highest / self.wavenumbers[1]

    @cached_property
    def wake(self) -> xr.Dataset:
        """That of a weak, static obstacle of `obstacle_radius`. It is empty if there is none."""
        if not (self.medium and (radius := self.obstacle_radius)):
            return xr.Dataset()
        obstacle = Obstacle(strength=_WEAK * self.medium.sound_speed**2, radius=radius)
        x, y = radius * np.linspace(-4, 14, 145), radius * np.linspace(-9, 9, 145)
        try:
            wake = steady_wake(self.medium, obstacle, x, y)
        except ValueError:  # a medium with no losses may resonate
            return xr.Dataset()
        return wake.assign_attrs(radius=radius, strength=obstacle.strength)

    def details(self) -> dict[str, object]:
        """Its part of a metrics.json."""
        return {
            "medium": self.medium and asdict(self.medium),
            **{key: getattr(self, key) for key in _PLAIN_KEYS.split()},
            "checks": {name: asdict(check) for name, check in self.checks.items()},
        }

    def remark_on(self, coefficient: str) -> str:
        """Words to put after its value, if that is not to be relied on."""
        if coefficient in self.assumed:
            return " (assumed)"
        return " (not fixed)" if coefficient in self.undetermined else ""


class UndeterminedError(Exception):
    """Its message is the reason why there is no medium, and what would help."""


def without_medium(waves: Waves, reason: object) -> Waves:
    return replace(waves, summary=f"Not determined: {reason}.")


def with_medium(
    waves: Waves,
    values: Mapping[str, float],
    changes: FloatArray,
    compliance: tuple[float, float] | None = None,
    doubtful: Iterable[str] = (),
) -> Waves:
    """The outer products of the rows of ``changes`` add up to the covariance of the ``values``.

    A ``compliance`` comes with its standard error. If neither it nor the values have one, it is
    taken to be the squared polarisation. Other coefficients that they lack are taken to be 0.
    """
    assumed = {*COEFFICIENTS} - {*values, *(["compliance"] if compliance else [])}
    values = dict(values)
    if "compliance" not in values:
        squared = waves.flock["polarisation"] ** 2
        values["compliance"], error = compliance or (squared, _COMPLIANCE_ERROR * squared)
        changes = np.pad(changes, ((0, 1), (0, 1)))
        changes[-1, -1] = error
    medium, point = TonerTuFlock(**values), np.array(list(values.values()))
    errors = dict.fromkeys(COEFFICIENTS, 0.0)
    errors |= zip(values, np.linalg.norm(changes, axis=0).tolist(), strict=True)
    loose = {name for name in values if errors[name] > _LOOSEST * abs(values[name])}

    # The principal directions of the uncertainty are fewer than the rows.
    _, sizes, directions = np.linalg.svd(changes, full_matrices=False)
    lowest = np.array([-np.inf if name in _SIGNED else 0 for name in values])
    lowest[list(values).index("sound_speed")] = 0.01 * medium.sound_speed
    variants = tuple(
        TonerTuFlock(**dict(zip(values, each.tolist(), strict=True)))
        for each in (point + sizes[:, None] * directions).clip(lowest)
    )
    summary = f"The sound speed is {medium.sound_speed:.3g} +- {errors['sound_speed']:.2g}."
    angle = angle_error = None
    if min(each.heading_speed * each.density_speed for each in (medium, *variants)) > 0:
        angle, *others = (wedge_angles(each, Obstacle())[0] for each in (medium, *variants))
        angle_error = math.hypot(*(other - angle for other in others))
        summary += (
            f" A static obstacle should leave a wedge of half-angle {math.degrees(angle):.1f} +- "
            f"{math.degrees(angle_error):.1f} degrees."
        )
    return replace(
        waves,
        medium=medium,
        standard_errors=errors,
        undetermined=tuple(name for name in COEFFICIENTS if name in {*assumed, *loose, *doubtful}),
        assumed=tuple(name for name in COEFFICIENTS if name in assumed),
        summary=summary,
        wedge_angle=angle,
        wedge_angle_error=angle_error,
        variants=variants,
    )


def read_medium(path: str | PathLike[str]) -> TonerTuFlock:
    with Path(path).open("rb") as file:
        raw = file.read(_SIZE_LIMIT)
    wrong = f"{path} is not the metrics.json of `flockwake waves`"
    try:
        metrics = json.loads(decode(raw)[0], object_pairs_hook=_without_repeats)
        medium, version = metrics["medium"], metrics.get("format_version", FORMAT_VERSION)
        if not isinstance(version, int | float):
            raise ValueError(f"its format_version must be a number, not {version!r}")
        if version > FORMAT_VERSION:
            raise ValueError(f"it has format {version}: upgrade flockwake")
        if medium is None:
            raise ValueError("its medium was not determined")
        return TonerTuFlock(**medium)
    except json.JSONDecodeError as error:
        raise ValueError(f"{wrong}: line {error.lineno} is not JSON ({error.msg})") from None
    except (KeyError, RecursionError):
        raise ValueError(f"{wrong}: it has no medium") from None
    except TypeError:
        keys = ", ".join(key.name for key in fields(TonerTuFlock))
        raise ValueError(f"{wrong}: it needs a medium with the keys {keys}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """JSON's reader would keep the last of two values without a word."""
    found = dict(pairs)
    for key, value in pairs:
        if found[key] is not value and found[key] != value:
            raise ValueError(f"it gives {key} twice")
    return found
