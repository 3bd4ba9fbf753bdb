"""The shape of a scenario's [sweep] table. Its values are judged when its cases are made."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from bridge.scenario import checks

REPLICAS = "replicas"
MOST_CASES = 10_000

SweepTable = tuple[tuple[str, Any], ...]
"""Pairs of a dotted key and its values, or of ``replicas`` and their number."""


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
            yield from ((f"{name}.{key}", values) for key, values in entry.items())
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
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise checks.refusal(f"each value of {key}", "a number, text or a list of numbers", value)
    return value
