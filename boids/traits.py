"""What sets individuals apart: their own speed, noise and goal, and any labels."""

import dataclasses
import dis
import inspect
import warnings
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from boids import checks
from boids.arrays import FloatArray, IntArray, NamedArrays
from boids.engine.agents import TraitRows
from boids.rules.base import Rule
from boids.stepper import Settings

_ACTING = ("speed", "noise", "goal")


class Traits(NamedTuple):
    """Each has a row for each of the rising ``ids``. Some of those may since have been caught."""

    ids: IntArray
    values: NamedArrays

    def of(self, ids: IntArray) -> NamedArrays:
        """Copies, with a row for each of these agents."""
        rows = np.searchsorted(self.ids, ids) if self.values else ids
        return {name: values[rows] for name, values in self.values.items()}


def checked_traits(given: Any, count: int, dimensions: int) -> NamedArrays:
    """Copies of the caller's traits, as arrays of numbers or text."""
    if given is None:
        return {}
    if not hasattr(given, "items") or not all(isinstance(name, str) for name, _ in given.items()):
        raise ValueError('traits must map names to arrays, as in {"speed": speeds}')
    traits = {name: _rows(name, values, count) for name, values in given.items()}
    for name, values in traits.items():
        if name not in _ACTING:
            if (meant := name.strip().lower().removesuffix("s")) in _ACTING:
                warnings.warn(
                    f"the trait {name!r} is only a label. Did you mean {meant!r}?", stacklevel=4
                )
            continue
        shape = (count, dimensions) if name == "goal" else (count,)
        if values.dtype.kind not in "iuf" or values.shape != shape:
            raise ValueError(
                f"the trait {name!r} must be numbers of shape {shape}, "
                f"not {values.dtype} of shape {values.shape}"
            )
        traits[name] = values.astype(np.float64)
        if name != "goal":
            check = checks.positive if name == "speed" else checks.non_negative
            for row in np.argsort(values)[:1]:
                check(f"the trait {name!r} of agent {row}", values[row].item())
    return traits


def _rows(name: str, given: Any, count: int) -> NDArray[Any]:
    try:
        values = np.array(checks.with_gaps_as_nan(given))
    except ValueError:
        raise ValueError(f"the rows of the trait {name!r} differ in length") from None
    if values.ndim == 0 or len(values) != count:
        found = f"has {len(values):,}" if values.ndim else "is a single value"
        raise ValueError(
            f"the trait {name!r} needs a row for each of {count:,} agents, but {found}"
        )
    if values.dtype.kind in "biuf":
        known = np.isfinite(values)
    else:  # NumPy would turn a NaN among words into the word "nan".
        known = np.vectorize(lambda cell: isinstance(cell, str), [bool])(np.array(given, object))
    for row, *_ in np.argwhere(~known)[:1]:
        raise ValueError(
            f"the trait {name!r} must be all finite numbers or all text, but agent {row} has "
            f"{values[row]}"
        )
    return values


def acting_column(
    traits: NamedArrays, settings: Settings, count: int
) -> tuple[FloatArray, TraitRows]:
    """The traits that compiled code needs. Raises ValueError for one that the model cannot use."""
    rule, cruise = settings.rule, settings.cruise
    if rule:
        _require_use(rule, traits, settings.dt)
    elif "goal" in traits:
        raise ValueError("the trait 'goal' needs a rule, such as boids.Couzin(speed=1)")
    elif "speed" in traits and not (cruise and cruise.relaxation_time < np.inf):
        raise ValueError("the trait 'speed' needs a rule, or a cruise that regulates the speed")
    read = list(rule.reads) if rule else []
    rows, places = [traits[name] for name in read], {}
    for name in filter(traits.__contains__, _ACTING):
        places[name] = len(rows)
        rows += list(np.atleast_2d(traits[name].T))
    column = np.array(rows, np.float64).reshape(len(rows), count)
    return column, TraitRows(**places, read=(0.0,) * len(read))


def _require_use(rule: Rule, traits: Mapping[str, NDArray[Any]], dt: float) -> None:
    kind = type(rule).__name__
    if isinstance(rule.reads, str):
        raise ValueError(f"{kind}.reads must be a tuple of names, such as ({rule.reads!r},)")
    for name in rule.reads:
        if name not in traits:
            raise ValueError(f"{kind} reads the trait {name!r}, which the agents lack")
        if traits[name].dtype.kind not in "biuf" or traits[name].ndim != 1:
            raise ValueError(f"{kind} reads the trait {name!r}, so it must be one number each")
    for name in "goal", "noise":
        if name in traits and name not in {*rule.reads, *_asked_for(rule.law(dt).heading)}:
            raise ValueError(f"{kind} cannot use the trait {name!r}: its law ignores own.{name}")
    if "noise" in traits and "noise" in {field.name for field in dataclasses.fields(rule)}:
        highest: dict[str, Any] = {"noise": float(traits["noise"].max(initial=0))}
        try:
            dataclasses.replace(rule, **highest)
        except ValueError as error:
            raise ValueError(f"the trait 'noise' is out of range: {error}") from None


def _asked_for(formula: Any) -> set[str]:
    """The attributes that a formula reads from anything but ``self``, also in those it calls."""
    function = getattr(formula, "py_func", formula)
    steps = list(dis.get_instructions(function))
    names = {
        step.argval
        for before, step in pairwise(steps)
        if step.opname == "LOAD_ATTR" and not before.argrepr.endswith("self")
    }
    used = list(inspect.getclosurevars(function).globals.values())
    modules = list(filter(inspect.ismodule, used))
    used += [vars(module).get(name) for module in modules for name in function.__code__.co_names]
    called = (each for each in used if getattr(each, "py_func", function) is not function)
    return names.union(*map(_asked_for, called))
