"""The scenario, and changing it by dotted keys."""

import difflib
import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from bridge.scenario import checks
from bridge.scenario.tables import Agents, Table, Validation, Window
from bridge.scenario.toml_file import format_toml, read_toml
from continuum import Flock, Obstacle

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A flock, an obstacle, and how to compare the two models on them.

    Each attribute but the title is a table of the scenario file. The defaults are the paper's case.
    """

    title: str | None = None
    flock: Flock = field(default=Flock())
    obstacle: Obstacle = field(default=Obstacle())
    window: Window = field(default=Window())
    agents: Agents = field(default=Agents())
    validation: Validation = field(default=Validation())

    def __post_init__(self) -> None:
        if self.title is not None:
            checks.text("title", self.title)
        for name, default in _TABLES.items():
            if not isinstance(getattr(self, name), type(default)):
                raise checks.refusal(name, f"a {type(default).__name__}", getattr(self, name))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a TOML file. Bad content raises ValueError, naming the file and the cause."""
        try:
            document = read_toml(Path(path))
            _check_version(document.pop("format_version", FORMAT_VERSION))
            return cls().updated(document)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def updated(self, changes: Mapping[str, object]) -> Self:
        """A copy with some settings changed, such as ``{"flock.speed": 10}``.

        Keys are dotted, or nested as in the file. None returns an override to its derived value.
        """
        grouped: dict[str, Any] = {}
        for key, value in _dotted(changes):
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
        return replace(self, **grouped)

    def to_dict(self) -> dict[str, Any]:
        """The file's keys and tables, without the settings that are left to be derived."""
        given = asdict(self, dict_factory=lambda items: {k: v for k, v in items if v is not None})
        return {"format_version": FORMAT_VERSION, **given}

    def to_toml(self) -> str:
        """The text of a file that loads as this scenario."""
        return format_toml(self.to_dict())


_TABLES: dict[str, Any] = {f.name: f.default for f in fields(Scenario) if is_dataclass(f.default)}

KEYS = (
    *(f.name for f in fields(Scenario) if f.name not in _TABLES),
    *(f"{name}.{f.name}" for name, table in _TABLES.items() for f in fields(table)),
)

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


def _dotted(changes: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    for name, value in changes.items():
        if isinstance(value, Mapping) and name not in KEYS and (value or name in _TABLES):
            yield from ((f"{name}.{key}", entry) for key, entry in value.items())
        else:
            yield name, value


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


def _unknown(key: str) -> ValueError:
    if key in _TABLES:
        return ValueError(f"{key} must be one table: write [{key}] on a line above its keys")
    table, _, setting = key.lower().rpartition(".")
    siblings = {k.partition(".")[2]: k for k in KEYS if k.startswith(f"{table}.")}
    anywhere = {k.rpartition(".")[2]: k for k in KEYS} | _SYMBOLS
    other = {name: name for name in ("format_version", *_TABLES)}
    problem = f"unknown key {reprlib.repr(key) if len(key) > 80 else repr(key)}"
    for names, cutoff in ((anywhere, 1.0), (siblings, 0.6), (anywhere | other, 0.7)):
        for match in difflib.get_close_matches(setting, names, n=1, cutoff=cutoff):
            return ValueError(f"{problem}; did you mean {names[match]!r}?")
    if siblings:
        return ValueError(f"{problem}; [{table}] has {', '.join(siblings)}")
    return ValueError(f"{problem}; the tables are {', '.join(_TABLES)}")
