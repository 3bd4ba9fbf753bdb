"""The scenario, and changing it by dotted keys."""

import difflib
import math
import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from bridge.scenario import checks
from bridge.scenario.checks import unknown_key
from bridge.scenario.kinds import RuleTable, WallTable, changed_rule, rule_table
from bridge.scenario.tables import (
    REPLICAS,
    Agents,
    Output,
    Predator,
    Subgroup,
    SweepTable,
    Table,
    Validation,
    Window,
    sweep_table,
)
from bridge.scenario.toml_file import format_toml, read_toml
from bridge.showing import Result
from bridge.storage.version import made_by
from continuum import Flock, Obstacle

FORMAT_VERSION = 1
_MOST_LISTED = 10_000  # predators, walls or groups
_OF_ENTRY = re.compile(r"(?:predators|walls)\.([0-9]{1,9})\.(.*)|groups\.(.+)\.([^.]*)")

# What pressure, attraction, alignment and cruise need. A rule takes the place of them all.
_FORCE_KEYS = {
    "flock": tuple(f.name for f in fields(Flock) if f.name not in ("density", "speed")),
    "agents": ("resolution", "support", "softening", "noise"),
}
_NO_OBSTACLE = Obstacle(strength=0.0)


@dataclass(frozen=True, kw_only=True)
class Scenario(Result):
    """A flock, an obstacle, and how to compare the two models on them.

    The attributes are the tables of a scenario file, and the defaults are the paper's case. Make
    one with `load`, or with `updated` from the defaults. The manual's scenario reference gives each
    key with its units.

    Parameters
    ----------
    title
        The heading of its reports.
    flock
        A `continuum.Flock`.
    obstacle
        A `continuum.Obstacle`.
    window
        The region that is compared [length].
    agents
        How the flock is made of agents, and how long they run.
    validation
        Which theory is tested, and how strictly.
    output
        How often a simulation writes its files [time].
    rule
        A local rule, in place of the forces between agents.
    predators, walls, groups
        The lists of those tables.
    sweep
        The keys to vary, with their values.

    Examples
    --------
    >>> scenario = bridge.Scenario().updated({"flock.speed": 20, "obstacle": {"radius": 0.2}})
    >>> scenario.flock.speed, scenario.obstacle.radius
    (20.0, 0.2)
    """

    title: str | None = None
    flock: Flock = field(default=Flock())
    obstacle: Obstacle = field(default=Obstacle())
    window: Window = field(default=Window())
    agents: Agents = field(default=Agents())
    validation: Validation = field(default=Validation())
    output: Output = field(default=Output())
    rule: RuleTable | None = None
    predators: tuple[Predator, ...] = ()
    walls: tuple[WallTable, ...] = ()
    groups: tuple[Subgroup, ...] = ()
    sweep: SweepTable = ()

    def __post_init__(self) -> None:
        if self.title is not None:
            checks.text("title", self.title)
        for name, default in _TABLES.items():
            if not isinstance(getattr(self, name), type(default)):
                raise checks.refusal(name, f"a {type(default).__name__}", getattr(self, name))
        for name in _LISTS:
            object.__setattr__(self, name, _listed(name, getattr(self, name)))
        object.__setattr__(self, "rule", rule_table(self.rule))
        if self.rule:
            _refuse_force_keys(
                f"{name}.{key}"
                for name, keys in _FORCE_KEYS.items()
                for key in keys
                if getattr(getattr(self, name), key) != getattr(_TABLES[name], key)
            )
        self._check_groups()
        object.__setattr__(self, "sweep", sweep_table(self.sweep, self._check_swept))

    @property
    def _hunts(self) -> bool:
        return any(predator.catch_radius for predator in self.predators)

    def _check_groups(self) -> None:
        for name, count in Counter(group.name for group in self.groups).most_common(1):
            if count > 1:
                raise ValueError(f"{count} groups have the name {name!r}")
        for group in self.groups:
            if group.goal and not self.rule:
                raise ValueError(f"groups.{group.name}.goal needs a [rule]")
            if group.speed and not self.rule and self.flock.relaxation_time == math.inf:
                raise ValueError(f"groups.{group.name}.speed needs a finite flock.relaxation_time")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a scenario file.

        Parameters
        ----------
        path
            A TOML file.

        Returns
        -------
        Scenario
            The paper's case, with the file's changes.

        Raises
        ------
        ValueError
            For bad content, naming the file and the cause.
        OSError
            If the file cannot be opened.
        """
        try:
            scenario = cls.from_dict(read_toml(Path(path)))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        if start := scenario.agents.start_file:
            return scenario.updated({"agents.start": str(Path(path).absolute().parent / start)})
        return scenario

    @classmethod
    def _from_toml(cls, text: str) -> Self:
        return cls.from_dict(tomllib.loads(text))

    @classmethod
    def from_dict(cls, document: Mapping[str, object]) -> Self:
        """The inverse of `to_dict`.

        Parameters
        ----------
        document
            The keys and tables of a scenario file.

        Returns
        -------
        Scenario
            The paper's case, with those changes.
        """
        settings = dict(document)
        _check_version(settings.pop("format_version", FORMAT_VERSION))
        return cls().updated(settings)

    def updated(self, changes: Mapping[str, object]) -> Self:
        """A copy with some settings changed.

        ``"predators"`` replaces the whole list, and ``"predators.1.speed"`` changes the first. So
        it is with ``"walls"`` and ``"groups"``, which also go by name: ``"groups.shy.count"``.
        ``"sweep"`` replaces the whole table, and so does a ``"rule"`` of another kind. A first rule
        takes away the forces' settings and the default obstacle.

        Parameters
        ----------
        changes
            Keys that are dotted, as in ``{"flock.speed": 10}``, or nested as in the file. None
            returns a setting to its derived value.

        Returns
        -------
        Scenario
            The copy.
        """
        grouped: dict[str, Any] = {}
        by_entry: dict[tuple[str, str], dict[str, object]] = {}
        of_rule: dict[str, object] = {}
        for key, value in _dotted(changes):
            name, _, setting = key.partition(".")
            if listed := _entry_and_key(key):
                by_entry.setdefault((name, listed[0]), {})[listed[1]] = value
            elif name == "rule" and setting:
                of_rule[setting] = value
            elif key not in KEYS:
                raise _unknown(key)
            elif not setting:
                grouped[name] = value
            elif setting in grouped.setdefault(name, {}):
                raise ValueError(f"{key} is given twice")
            else:
                grouped[name][setting] = value
        grouped["rule"] = changed_rule(self.rule, grouped.get("rule", self.rule), of_rule)
        if grouped["rule"]:
            self._drop_forces(grouped, has_obstacle="obstacle" in {*changes, *grouped})
        for name in grouped:
            if name in _TABLES:
                grouped[name] = _changed(name, getattr(self, name), grouped[name])
        lists = {n: list(_listed(n, grouped.get(n, getattr(self, n)))) for n in _LISTS}
        for (name, entry), values in by_entry.items():
            place = _place_of(name, entry, lists[name])
            lists[name][place] = _changed_entry(name, entry, lists[name][place], values)
        grouped |= lists
        return replace(self, **grouped)

    def _drop_forces(self, grouped: dict[str, Any], *, has_obstacle: bool) -> None:
        """Add to the ``grouped`` changes what follows from having a rule."""
        _refuse_force_keys(
            f"{name}.{key}"
            for name, keys in _FORCE_KEYS.items()
            for key in keys
            if grouped.get(name, {}).get(key) is not None
        )
        for name, keys in _FORCE_KEYS.items():
            grouped.setdefault(name, {}).update({key: getattr(_TABLES[name], key) for key in keys})
        if not (self.rule or has_obstacle) and self.obstacle == Obstacle():
            grouped["obstacle"] = {"strength": 0.0}
        if not self.rule:
            grouped.setdefault("validation", {}).setdefault("theory", "measured")

    def _check_swept(self, key: str) -> None:
        name, _, setting = key.partition(".")
        if key in (*_TABLES, *_LISTS, "rule", "sweep"):
            raise ValueError(f"[sweep] varies single keys, and {key} is a whole table")
        try:
            if listed := _entry_and_key(key):
                entry = getattr(self, name)[_place_of(name, listed[0], getattr(self, name))]
                if name == "walls":
                    WallTable.require_key(f"walls.{listed[0]}", entry.kind, listed[1])
                else:
                    _require_key(name, *listed)
            elif name == "rule" and self.rule:  # the kind may be swept too
                RuleTable.require_key(name, self.rule.kind, setting, given=False)
            elif name == "rule":
                raise ValueError("the scenario has no [rule]")
        except ValueError as error:
            raise ValueError(f"[sweep] cannot vary {key[:80]}: {error}") from None
        if not listed and name != "rule" and key not in (REPLICAS, *KEYS):
            if difflib.get_close_matches(key[:80].lower(), [REPLICAS], cutoff=0.7):
                raise ValueError(f"[sweep] has an unknown key {key!r}; did you mean {REPLICAS!r}?")
            raise ValueError(f"[sweep] has an {_unknown(key)}")

    def to_dict(self) -> dict[str, Any]:
        """The file's keys and tables.

        Returns
        -------
        dict
            All but the settings that are unused or to be derived.
        """
        given = asdict(self, dict_factory=lambda items: {k: v for k, v in items if v is not None})
        given["predators"] = list(given["predators"])
        if self.rule:
            given["rule"] = self.rule.to_dict()
            for name, keys in _FORCE_KEYS.items():
                given[name] = {key: value for key, value in given[name].items() if key not in keys}
            if self.obstacle == _NO_OBSTACLE:
                del given["obstacle"]
        if given.pop("walls"):
            given["walls"] = [wall.to_dict() for wall in self.walls]
        if groups := given.pop("groups"):
            given["groups"] = list(groups)
        if sweep := given.pop("sweep"):
            given["sweep"] = dict(sweep)
        return {"format_version": FORMAT_VERSION, **given}

    def differences(self, other: Self) -> dict[str, tuple[object, object]]:
        """Where two scenarios differ, outside [sweep].

        Parameters
        ----------
        other
            The second scenario.

        Returns
        -------
        dict
            For each such key, this scenario's value and the other's.
        """
        mine, theirs = (dict(_flattened(each)) for each in (self, other))
        pairs = {key: (mine.get(key), theirs.get(key)) for key in mine | theirs}
        return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}

    def to_toml(self) -> str:
        """The scenario as a file.

        Returns
        -------
        str
            TOML text that loads as this scenario.
        """
        return format_toml(self.to_dict())


_LISTS: dict[str, Any] = {"predators": Predator, "walls": WallTable, "groups": Subgroup}
_TABLES: dict[str, Any] = {f.name: f.default for f in fields(Scenario) if is_dataclass(f.default)}

KEYS = (
    *(f.name for f in fields(Scenario) if f.name not in _TABLES),
    *(f"{name}.{f.name}" for name, table in _TABLES.items() for f in fields(table)),
)


def _check_version(version: object) -> None:
    if checks.natural("format_version", version) > FORMAT_VERSION:
        raise ValueError(
            f"format_version {version} is newer than this flockwake reads ({FORMAT_VERSION}); "
            "upgrade flockwake"
        )


def _dotted(changes: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    for name, value in changes.items():
        if isinstance(value, Mapping) and name not in KEYS and (value or name in _TABLES):
            yield from ((f"{name}.{key}", entry) for key, entry in value.items())
        else:
            yield name, value


def _flattened(scenario: Scenario) -> Iterator[tuple[str, object]]:
    """With the defaults of the rule and the walls, since giving one of those changes nothing."""
    document = scenario.to_dict()
    document |= {"obstacle": asdict(scenario.obstacle), "sweep": None}
    tables = {f"predators.{n}": each for n, each in enumerate(document.pop("predators"), start=1)}
    tables |= {f"groups.{n}": each for n, each in enumerate(document.pop("groups", ()), start=1)}
    kinds = {f"walls.{n}": wall for n, wall in enumerate(scenario.walls, start=1)}
    for name, table in {**kinds, "rule": scenario.rule}.items():
        if table:
            tables[name] = table.defaults(table.kind) | table.to_dict()
    yield from _dotted(document | {"rule": None, "walls": None})
    yield from (
        (f"{n}.{key}", value) for n, table in tables.items() for key, value in table.items()
    )


def _refuse_force_keys(keys: Iterable[str]) -> None:
    if found := list(keys):
        hint = ". The rule's own noise is rule.noise" if "agents.noise" in found else ""
        raise ValueError(
            "a [rule] takes the place of the forces between agents, and each agent is one "
            f"individual, so there is no use for {', '.join(found)}{hint}"
        )


def _listed(name: str, entries: object) -> tuple[Any, ...]:
    made = _LISTS[name]
    if not isinstance(entries, list | tuple) or not all(
        isinstance(entry, made | Mapping) for entry in entries
    ):
        raise ValueError(f"{name} must be a list of tables: write [[{name}]] above each")
    if len(entries) > _MOST_LISTED:
        raise ValueError(f"{name} may list at most {_MOST_LISTED:,}")
    return tuple(
        entry if isinstance(entry, made) else _changed_entry(name, str(number), None, entry)
        for number, entry in enumerate(entries, start=1)
    )


def _entry_and_key(key: str) -> list[str]:
    """Of a dotted key within a list, or nothing."""
    found = _OF_ENTRY.fullmatch(key)
    return [part for part in found.groups() if part is not None] if found else []


def _place_of(name: str, entry: str, entries: Sequence[Any]) -> int:
    names = [group.name for group in entries] if name == "groups" else []
    if entry in names:
        return names.index(entry)
    if entry.isdecimal() and len(entry) < 10 and 1 <= int(entry) <= len(entries):
        return int(entry) - 1
    known = f"the groups are {', '.join(names[:20])}" if names else ""
    known = known or f"they count from 1, and the scenario has {len(entries)}"
    raise ValueError(f"there is no {name}.{entry[:80]}: {known}")


def _require_key(name: str, entry: str, key: str) -> None:
    keys = {each.name: f"{name}.{entry}.{each.name}" for each in fields(_LISTS[name])}
    if key not in keys:
        raise _unknown(f"{name}.{entry}.{key}", keys)


def _changed_entry(name: str, entry: str, old: Any, values: Mapping[str, Any]) -> Any:
    if name == "walls":
        return WallTable.checked(f"walls.{entry}", {**(old.to_dict() if old else {}), **values})
    for key in values:
        _require_key(name, entry, key)
    if name == "groups" and any(values.get(key) is not None for key in ("count", "fraction")):
        values = {"count": None, "fraction": None, **values}  # Either takes the other's place.
    try:
        return replace(old, **values) if old else _LISTS[name](**values)
    except ValueError as error:
        raise ValueError(str(error).replace(name, f"{name}.{entry}", 1)) from None


def _changed(name: str, table: Any, values: dict[str, object]) -> Any:
    if isinstance(table, Table):
        return replace(table, **values)
    # The continuum's own classes check the ranges, but do not know their table's name.
    for key, value in values.items():
        check = checks.numbers if isinstance(getattr(table, key), tuple) else checks.number
        values[key] = check(f"{name}.{key}", value)
    try:
        return replace(table, **values)
    except ValueError as error:
        starts_with_key = str(error).startswith(tuple(values))
        raise ValueError(f"{name}{'.' if starts_with_key else ': '}{error}") from None


def _unknown(key: str, siblings: dict[str, str] | None = None) -> ValueError:
    return unknown_key(key, KEYS, tuple(_TABLES), siblings)


def provenance(scenario: Scenario, format_version: int) -> dict[str, str | int]:
    """What an output of a scenario records. That is TOML, which unlike JSON can hold ``inf``."""
    text = scenario.to_toml().encode(errors="replace").decode()  # a start file's path may be any
    return made_by(format_version) | {"seed": scenario.agents.seed, "scenario": text}
