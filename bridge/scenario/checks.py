"""Checks of single settings, each of which returns its value tidied, and of misspelt keys."""

import difflib
import math
import reprlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from numbers import Integral, Real

import numpy as np

Check = Callable[[str, object], object]
# Readers of the paper may well type its symbols.
_SYMBOLS = {
    "rho0": "flock.density",
    "v0": "flock.speed",
    "cs": "flock.sound_speed",
    "tau": "flock.relaxation_time",
    "u0": "flock.attraction",
    "kappa_rho": "flock.attraction_screening",
    "w0": "flock.alignment",
    "kappa_w": "flock.alignment_screening",
    "eta0": "obstacle.strength",
    "l": "obstacle.radius",
    "vp": "obstacle.velocity",
}


def refusal(key: str, wanted: str, value: object) -> ValueError:
    return ValueError(f"{key} must be {wanted}, not {reprlib.repr(value)}")


def number(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise refusal(key, "a number", value)
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{key} is too large") from None


def positive(key: str, value: object) -> float:
    result = number(key, value)
    if not 0 < result < math.inf:
        raise refusal(key, "positive and finite", value)
    return result


def non_negative(key: str, value: object) -> float:
    result = number(key, value)
    if not 0 <= result < math.inf:
        raise refusal(key, "zero or positive, and finite", value)
    return result


def whole(lowest: int, highest: int) -> Check:
    def check(key: str, value: object) -> int:
        if isinstance(value, Real) and not isinstance(value, bool):
            count = number(key, value)  # 1e4 is a float in TOML
            if lowest <= count <= highest and count.is_integer():
                return int(count)
        raise refusal(key, f"a whole number from {lowest} to {highest:,}", value)

    return check


def natural(key: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) < 2**63:
        raise refusal(key, "a whole number from 0 to 2^63 - 1", value)
    return int(value)


def text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise refusal(key, "text in quotes", value)
    return value


def flag(key: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal(key, "true or false", value)
    return bool(value)


def one_of(*choices: str) -> Check:
    def check(key: str, value: object) -> object:
        if (word := str(text(key, value)).lower()) not in choices:
            raise refusal(key, " or ".join(map(repr, choices)), value)
        return word

    return check


def numbers(key: str, value: object) -> tuple[float, ...]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise refusal(key, "a list of numbers, such as [1.0, 2.0]", value)
    return tuple(number(f"each entry of {key}", entry) for entry in value)


def lengths(key: str, value: object) -> tuple[float, ...]:
    result = numbers(key, value)
    if len(result) not in (2, 3) or not all(0 < length < math.inf for length in result):
        raise refusal(key, "two or three positive, finite lengths", value)
    return result


def vector(key: str, value: object) -> tuple[float, ...]:
    result = numbers(key, value)
    if len(result) not in (2, 3) or not all(map(math.isfinite, result)):
        raise refusal(key, "two or three finite numbers", value)
    return result


def vectors(key: str, value: object) -> tuple[tuple[float, ...], ...]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise refusal(key, "a list of points, such as [[0.0, 0.0], [1.0, 2.0]]", value)
    return tuple(vector(f"each entry of {key}", entry) for entry in value)


def increasing(key: str, value: object) -> tuple[float, ...]:
    result = numbers(key, value)
    if not all(low < high for low, high in pairwise((-math.inf, *result, math.inf))):
        raise refusal(key, "finite numbers that increase", value)
    return result


def interval(key: str, value: object) -> tuple[float, ...]:
    ends = numbers(key, value)
    if len(ends) != 2 or not math.isfinite(ends[1] - ends[0]):
        raise refusal(key, "two finite numbers, [from, to]", value)
    if ends[0] >= ends[1]:
        raise ValueError(f"{key} = {list(ends)} is empty: the first number must be the smaller")
    return ends


@contextmanager
def refusing_overflow() -> Iterator[None]:
    """Wrap what is derived from a scenario, whose numbers can each be finite and still overflow."""
    try:
        yield
    except (OverflowError, ZeroDivisionError) as error:
        raise ValueError(
            "the scenario's numbers are too large or too small to compute with; check their units"
        ) from error


def unknown_key(
    key: str, keys: Sequence[str], tables: Sequence[str], siblings: dict[str, str] | None
) -> ValueError:
    """``siblings`` are the keys beside it, by their last names, if ``keys`` lacks them."""
    if key in tables:
        return ValueError(f"{key} must be one table: write [{key}] on a line above its keys")
    table, _, setting = key.lower().rpartition(".")
    if table and difflib.get_close_matches(table.partition(".")[0], ["sweep"], cutoff=0.7):
        return ValueError(f"unknown key {key[:80]!r}; did you mean the table [sweep]?")
    if table in ("predator", "predators") or key.lower() in ("predator", "obstacles"):
        return ValueError(
            f"unknown key {key[:80]!r}; write [[predators]] above each obstacle or predator, "
            "whose keys are then predators.1.speed and so on"
        )
    if table in ("wall", "walls") or key.lower() == "wall":
        return ValueError(
            f"unknown key {key[:80]!r}; write [[walls]] above each wall, whose keys are then "
            "walls.1.radius and so on"
        )
    if table in ("group", "groups") or key.lower() == "group":
        return ValueError(
            f"unknown key {key[:80]!r}; write [[groups]] above each group, whose keys are then "
            "groups.leaders.count and so on"
        )
    if table and difflib.get_close_matches(table, ["rule"], cutoff=0.7):
        return ValueError(f"unknown key {key[:80]!r}; did you mean the table [rule]?")
    siblings = siblings or {k.partition(".")[2]: k for k in keys if k.startswith(f"{table}.")}
    anywhere = {k.rpartition(".")[2]: k for k in keys} | _SYMBOLS
    other = {name: name for name in ("format_version", *tables)}
    problem = f"unknown key {reprlib.repr(key) if len(key) > 80 else repr(key)}"
    for names, cutoff in ((anywhere, 1.0), (siblings, 0.6), (anywhere | other, 0.7)):
        for match in difflib.get_close_matches(setting, names, n=1, cutoff=cutoff):
            return ValueError(f"{problem}; did you mean {names[match]!r}?")
    if siblings:
        return ValueError(f"{problem}; [{table}] has {', '.join(siblings)}")
    listed = ", ".join(tables)
    return ValueError(
        f"{problem}; the tables are {listed}, rule, groups, walls, sweep and predators"
    )
