"""The tables [rule] and [[walls]]. A ``kind`` names a class of `boids`, whose fields are the keys.

`boids` is slow to import, so that waits until a scenario has such a table.
"""

import difflib
import reprlib
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, ClassVar, Self

from bridge.scenario import checks


@dataclass(frozen=True)
class KindTable:
    """The keys that were given. As attributes, the others read as the class's defaults."""

    kind: str
    given: tuple[tuple[str, Any], ...]

    _set_elsewhere: ClassVar[dict[str, str]] = {}
    """Fields of the class that are no keys here, each with the key that sets it."""

    @staticmethod
    def _base() -> type:
        raise NotImplementedError

    @classmethod
    def kinds(cls) -> dict[str, Any]:
        """The classes that `boids` exports, by their names in lower case."""
        import boids

        exported = {name.lower(): getattr(boids, name) for name in dir(boids)}
        return {
            name: each
            for name, each in exported.items()
            if isinstance(each, type) and issubclass(each, cls._base())
        }

    @classmethod
    def defaults(cls, kind: str) -> dict[str, Any]:
        """For each key of a kind, its default or `MISSING`."""
        known = fields(cls.kinds()[kind])
        return {key.name: key.default for key in known if key.name not in cls._set_elsewhere}

    @classmethod
    def checked(cls, name: str, table: Mapping[str, object]) -> Self:
        """Messages call the table ``name``. A key that is None counts as left out."""
        values = {key: value for key, value in table.items() if value is not None}
        kinds = cls.kinds()
        if "kind" not in values:
            raise ValueError(f"{name}.kind must be given: {' or '.join(map(repr, kinds))}")
        kind = str(checks.one_of(*kinds)(f"{name}.kind", values.pop("kind")))
        for key in table:
            cls.require_key(name, kind, key, given=key in values)
        defaults = cls.defaults(kind)
        if missing := [k for k in defaults if defaults[k] is MISSING and k not in values]:
            raise ValueError(f'{name} of kind "{kind}" needs {" and ".join(missing)}')
        try:
            made = kinds[kind](**values, **dict.fromkeys(cls._set_elsewhere, 1.0))
        except OverflowError:
            raise ValueError(f"{name} has a number that is too large") from None
        except ValueError as error:
            message = str(error).removeprefix(f"{kinds[kind].__name__} ")
            joint = "." if message.startswith(tuple(defaults)) else ": "
            raise ValueError(f"{name}{joint}{message}") from None
        return cls(kind, tuple((key, getattr(made, key)) for key in defaults if key in values))

    @classmethod
    def require_key(cls, name: str, kind: str, key: str, *, given: bool = True) -> None:
        """Another kind's key passes unless it is ``given``, so that None can take it away."""
        keys = ["kind", *cls.defaults(kind)]
        others = [other for other in cls.kinds() if key in cls.defaults(other)]
        if key in keys or (others and not given):
            return
        if key in cls._set_elsewhere:
            raise ValueError(f"there is no {name}.{key}: set {cls._set_elsewhere[key]}")
        advice = f'kind = "{kind}" has {", ".join(keys[1:])}'
        if others:
            raise ValueError(f'{name}.{key} belongs to kind = "{others[0]}"; {advice}')
        for match in difflib.get_close_matches(str(key)[:80].lower(), keys, n=1):
            advice = f"did you mean '{name}.{match}'?"
        shown = f"{name}.{key}"
        raise ValueError(
            f"unknown key {reprlib.repr(shown) if len(shown) > 80 else repr(shown)}; {advice}"
        )

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, **dict(self.given)}

    def __getattr__(self, key: str) -> Any:
        if "kind" in vars(self):  # which it lacks while it is being unpickled
            values = self.defaults(self.kind) | dict(self.given)
            if key in values:
                return values[key]
        raise AttributeError(key)


class RuleTable(KindTable):
    _set_elsewhere: ClassVar[dict[str, str]] = {"speed": "flock.speed"}

    @staticmethod
    def _base() -> type:
        from boids.rules import Rule

        return Rule


class WallTable(KindTable):
    """Its places are in the scenario's frame, where a box is centred on the origin."""

    @staticmethod
    def _base() -> type:
        from boids.walls import Wall

        return Wall

    @classmethod
    def defaults(cls, kind: str) -> dict[str, Any]:
        # An inlet that is left to itself stands at the low-x face, wherever that is.
        return super().defaults(kind) | ({"x": None} if kind == "inlet" else {})


def rule_table(table: object) -> RuleTable | None:
    if table is None or isinstance(table, RuleTable):
        return table
    if not isinstance(table, Mapping):
        raise ValueError("rule must be one table: write [rule] on a line above its keys")
    return RuleTable.checked("rule", table)


def changed_rule(old: RuleTable | None, table: Any, keys: dict[str, object]) -> RuleTable | None:
    """``table`` and the dotted ``keys`` are both changes, and None takes the rule away."""
    if isinstance(table, Mapping):
        for key in table.keys() & keys.keys():
            raise ValueError(f"rule.{key} is given twice")
        kept = old.to_dict() if old and str(table.get("kind", old.kind)).lower() == old.kind else {}
        return rule_table({**kept, **table, **keys})
    rule = rule_table(table)
    return rule_table((rule.to_dict() if rule else {}) | keys) if keys else rule
