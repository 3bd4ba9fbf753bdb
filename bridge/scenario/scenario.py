"""The scenario, and changing it by dotted keys."""

import difflib
import re
import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from bridge.scenario import checks
from bridge.scenario.sweep_table import REPLICAS, SweepTable, sweep_table
from bridge.scenario.tables import Agents, Output, Predator, Table, Validation, Window
from bridge.scenario.toml_file import format_toml, read_toml
from bridge.storage.version import made_by
from continuum import Flock, Obstacle

FORMAT_VERSION = 1
_MOST_PREDATORS = 10_000


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A flock, an obstacle, and how to compare the two models on them.

    The attributes are the keys and tables of the scenario file. The defaults are the paper's case.
    """

    title: str | None = None
    flock: Flock = field(default=Flock())
    obstacle: Obstacle = field(default=Obstacle())
    window: Window = field(default=Window())
    agents: Agents = field(default=Agents())
    validation: Validation = field(default=Validation())
    output: Output = field(default=Output())
    predators: tuple[Predator, ...] = ()
    sweep: SweepTable = ()

    def __post_init__(self) -> None:
        if self.title is not None:
            checks.text("title", self.title)
        for name, default in _TABLES.items():
            if not isinstance(getattr(self, name), type(default)):
                raise checks.refusal(name, f"a {type(default).__name__}", getattr(self, name))
        object.__setattr__(self, "predators", _predators(self.predators))
        object.__setattr__(self, "sweep", sweep_table(self.sweep, _check_swept))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a TOML file. Bad content raises ValueError, naming the file and the cause."""
        try:
            scenario = cls.from_dict(read_toml(Path(path)))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        if start := scenario.agents.start_file:
            return scenario.updated({"agents.start": str(Path(path).absolute().parent / start)})
        return scenario

    @classmethod
    def from_dict(cls, document: Mapping[str, object]) -> Self:
        """The inverse of `to_dict`."""
        settings = dict(document)
        _check_version(settings.pop("format_version", FORMAT_VERSION))
        return cls().updated(settings)

    def updated(self, changes: Mapping[str, object]) -> Self:
        """A copy with some settings changed, such as ``{"flock.speed": 10}``.

        Keys are dotted, or nested as in the file. None returns an override to its derived value.
        ``"predators"`` replaces the whole list, and ``"predators.1.speed"`` changes the first.
        ``"sweep"`` replaces the whole table.
        """
        grouped: dict[str, Any] = {}
        by_predator: dict[int, dict[str, object]] = {}
        for key, value in _dotted(changes):
            if numbered := re.fullmatch(r"predators\.([0-9]{1,9})\.(.*)", key):
                by_predator.setdefault(int(numbered[1]), {})[numbered[2]] = value
                continue
            if key not in KEYS:
                raise _unknown(key)
            name, _, setting = key.partition(".")
            if not setting:
                grouped[name] = value
            elif setting in grouped.setdefault(name, {}):
                raise ValueError(f"{key} is given twice")
            else:
                grouped[name][setting] = value
        for name in grouped:
            if name in _TABLES:
                grouped[name] = _changed(name, getattr(self, name), grouped[name])
        predators = list(_predators(grouped.pop("predators", self.predators)))
        for number, values in by_predator.items():
            if not 1 <= number <= len(predators):
                raise ValueError(
                    f"there is no predators.{number}: they count from 1, and the scenario has "
                    f"{len(predators)}"
                )
            predators[number - 1] = _changed_predator(number, predators[number - 1], values)
        return replace(self, predators=tuple(predators), **grouped)

    def to_dict(self) -> dict[str, Any]:
        """The file's keys and tables, without the settings that are left to be derived."""
        given = asdict(self, dict_factory=lambda items: {k: v for k, v in items if v is not None})
        given["predators"] = list(given["predators"])
        if sweep := given.pop("sweep"):
            given["sweep"] = dict(sweep)
        return {"format_version": FORMAT_VERSION, **given}

    def differences(self, other: Self) -> dict[str, tuple[object, object]]:
        """This scenario's value and the other's, wherever they differ outside [sweep]."""
        mine, theirs = (dict(_flattened(each.to_dict())) for each in (self, other))
        pairs = {key: (mine.get(key), theirs.get(key)) for key in mine | theirs}
        return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}

    def to_toml(self) -> str:
        """The text of a file that loads as this scenario."""
        return format_toml(self.to_dict())


_TABLES: dict[str, Any] = {f.name: f.default for f in fields(Scenario) if is_dataclass(f.default)}

KEYS = (
    *(f.name for f in fields(Scenario) if f.name not in _TABLES),
    *(f"{name}.{f.name}" for name, table in _TABLES.items() for f in fields(table)),
)

_PREDATOR_KEYS = tuple(f.name for f in fields(Predator))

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


def _check_version(version: object) -> None:
    if checks.natural("format_version", version) > FORMAT_VERSION:
        raise ValueError(
            f"format_version {version} is newer than this flockwake reads ({FORMAT_VERSION}); "
            "upgrade flockwake"
        )


def _check_swept(key: str) -> None:
    if key == "sweep" or key.partition(".")[0] == "predators":
        raise ValueError(f"[sweep] cannot vary {key[:80]}, which is no part of a validation")
    if key in _TABLES:
        raise ValueError(f"[sweep] varies single keys, and {key} is a whole table")
    if key != REPLICAS and key not in KEYS:
        if difflib.get_close_matches(key[:80].lower(), [REPLICAS], cutoff=0.7):
            raise ValueError(f"[sweep] has an unknown key {key!r}; did you mean {REPLICAS!r}?")
        raise ValueError(f"[sweep] has an {_unknown(key)}")


def _dotted(changes: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    for name, value in changes.items():
        if isinstance(value, Mapping) and name not in KEYS and (value or name in _TABLES):
            yield from ((f"{name}.{key}", entry) for key, entry in value.items())
        else:
            yield name, value


def _flattened(document: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    numbered = {f"predators.{n}": table for n, table in enumerate(document["predators"], start=1)}
    return _dotted({**document, "predators": None, "sweep": None, **numbered})


def _predators(entries: object) -> tuple[Predator, ...]:
    if not isinstance(entries, list | tuple) or not all(
        isinstance(entry, Predator | Mapping) for entry in entries
    ):
        raise ValueError("predators must be a list of tables: write [[predators]] above each")
    if len(entries) > _MOST_PREDATORS:
        raise ValueError(f"predators may list at most {_MOST_PREDATORS:,}")
    return tuple(
        entry if isinstance(entry, Predator) else _changed_predator(number, Predator(), entry)
        for number, entry in enumerate(entries, start=1)
    )


def _changed_predator(number: int, predator: Predator, values: Mapping[str, Any]) -> Predator:
    name = f"predators.{number}"
    for key in values:
        if key not in _PREDATOR_KEYS:
            raise _unknown(f"{name}.{key}", {each: f"{name}.{each}" for each in _PREDATOR_KEYS})
    try:
        return replace(predator, **values)
    except ValueError as error:
        raise ValueError(str(error).replace("predators", name, 1)) from None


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
    if key in _TABLES:
        return ValueError(f"{key} must be one table: write [{key}] on a line above its keys")
    table, _, setting = key.lower().rpartition(".")
    if table and difflib.get_close_matches(table.partition(".")[0], ["sweep"], cutoff=0.7):
        return ValueError(f"unknown key {key[:80]!r}; did you mean the table [sweep]?")
    if table in ("predator", "predators") or key.lower() in ("predator", "obstacles"):
        return ValueError(
            f"unknown key {key[:80]!r}; write [[predators]] above each obstacle or predator, "
            "whose keys are then predators.1.speed and so on"
        )
    siblings = siblings or {k.partition(".")[2]: k for k in KEYS if k.startswith(f"{table}.")}
    anywhere = {k.rpartition(".")[2]: k for k in KEYS} | _SYMBOLS
    other = {name: name for name in ("format_version", *_TABLES)}
    problem = f"unknown key {reprlib.repr(key) if len(key) > 80 else repr(key)}"
    for names, cutoff in ((anywhere, 1.0), (siblings, 0.6), (anywhere | other, 0.7)):
        for match in difflib.get_close_matches(setting, names, n=1, cutoff=cutoff):
            return ValueError(f"{problem}; did you mean {names[match]!r}?")
    if siblings:
        return ValueError(f"{problem}; [{table}] has {', '.join(siblings)}")
    return ValueError(f"{problem}; the tables are {', '.join(_TABLES)}, sweep and predators")


def provenance(scenario: Scenario, format_version: int) -> dict[str, str | int]:
    """What an output of a scenario records. That is TOML, which unlike JSON can hold ``inf``."""
    text = scenario.to_toml().encode(errors="replace").decode()  # a start file's path may be any
    return made_by(format_version) | {"seed": scenario.agents.seed, "scenario": text}
