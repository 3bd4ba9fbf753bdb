"""Which column of a table holds what, judged by its name."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_INDIVIDUALS = (
    "track tracklet trajectory traj particle individual ind animal agent fish bird cell object "
    "person pers pedestrian ped atom subject"
)
_PLACES = "{0} position{0} pos{0} {0}pos {0}position {0}coord {0}coordinate coord{0}"
_CENTRES = "centroid{0} {0}centroid center{0} centre{0} {0}center {0}centre locationcenter{0}"

# For each role, names in falling order of preference. Two of the same rank are ambiguous.
_USUAL = {
    "frame": [
        "frame frames fr frameid frameidx frameindex framenumber frameno framenum framenr",
        "imagenumber slice slicen sliceno step timestep timepoint",
    ],
    "time": ["time t positiont times seconds", "timestamp datetime"],
    "id": [
        "id tid identity individuallocalidentifier "
        + " ".join(
            kind + ending
            for kind in _INDIVIDUALS.split()
            for ending in ("", "id", "n", "no", "nr", "number", "index", "idx")
        ),
        "trackobjectslabel label name tag",
    ],
    **{axis: [_PLACES.format(axis), _CENTRES.format(axis)] for axis in "xyz"},
    **{f"v{a}": [f"v{a} vel{a} velocity{a} {a}vel {a}velocity"] for a in "xyz"},
}
_RANKS = {
    name: (role, rank)
    for role, ranks in _USUAL.items()
    for rank, names in enumerate(ranks)
    for name in names.split()
}

KNOWN_UNIT = r"(?:[kcmnuµμ]?m|px|pix|pixels?|microns?|met(?:er|re)s?|ms|s|secs?|seconds|min|h)"
_BRACKETED = re.compile(r"(.+?)\s*[(\[{]\s*(?:in )?(.*?)\s*[)\]}]")
_SUFFIXED = re.compile(rf"(.+?)(?:\s*/\s*|[ _]in[ _]|,? |_)({KNOWN_UNIT}(?:/\w+)?)", re.IGNORECASE)
_WIDE = (
    re.compile(r"(?:pos_?|position_?)?(?P<role>v?[xyz])(?:_|(?=\d))(?P<who>.+)"),
    re.compile(r"(?P<who>.+?)(?:_pos|_position)?(?:_|(?<=\d))(?P<role>v?[xyz])"),
)
_NOT_A_POSITION = re.compile(
    r"(^|_)(v|vel|velocity|speed|acc|accel|acceleration|force|err|error|std|sigma|size)(_|\d|$)"
)


class Name(NamedTuple):
    words: str
    """In lower case, joined by underscores."""
    unit: str | None


def parse_name(heading: str) -> Name:
    text, unit = unicodedata.normalize("NFKC", heading).strip().strip('"').strip(), None
    if found := _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text):
        text, unit = found[1], found[2] or None
        if unit and re.fullmatch(KNOWN_UNIT, unit.lower()):
            unit = unit.lower()
    text = re.sub(r"(?<=[a-z])(?=[XYZ]\d*$)", "_", text)
    return Name(re.sub(r"[\W_]+", "_", text.lower()).strip("_"), unit)


def long_roles(headings: Sequence[str], named: Mapping[str, str | None]) -> dict[str, list[int]]:
    """The best candidates for each role, as columns from 0. What the user ``named`` comes first."""
    keys = [parse_name(heading).words.replace("_", "") for heading in headings]
    chosen = {role: _find(headings, name) for role, name in named.items() if name is not None}
    taken = {column for columns in chosen.values() for column in columns}
    trackmate = {"trackid", "quality"} <= set(keys) or {"trackid", "positionx"} <= set(keys)
    ranked: dict[str, dict[int, list[int]]] = {}
    for column, key in enumerate(keys):
        if key in _RANKS and column not in taken and not (trackmate and key == "id"):  # a spot's
            role, rank = _RANKS[key]
            ranked.setdefault(role, {}).setdefault(rank, []).append(column)
    usual = {role: ranks[min(ranks)] for role, ranks in ranked.items() if role not in named}
    return usual | {role: columns for role, columns in chosen.items() if columns}


def _find(headings: Sequence[str], name: str) -> list[int]:
    exact = [i for i, heading in enumerate(headings) if heading.strip() == name]
    if not exact and name.isdecimal():
        return [int(name) - 1] if 1 <= int(name) <= len(headings) else []
    words = parse_name(name).words
    return exact or [i for i, heading in enumerate(headings) if parse_name(heading).words == words]


def wide_roles(headings: Sequence[str]) -> dict[str, dict[str, list[int]]]:
    """For each individual that headings like x1 or fish1_x name, the columns of its roles."""
    found: dict[str, dict[str, list[int]]] = {}
    for column, heading in enumerate(headings):
        words = parse_name(heading).words
        match = _WIDE[0].fullmatch(words) or _WIDE[1].fullmatch(words)
        if match:
            found.setdefault(match["who"], {}).setdefault(match["role"], []).append(column)
    return {who: roles for who, roles in found.items() if {"x", "y"} & set(roles)}


def is_position(who: str) -> bool:
    """False for the likes of fish1_vel, whose x and y are not where anybody is."""
    return not _NOT_A_POSITION.search(who)


def header_score(headings: Sequence[str], named: Mapping[str, str | None]) -> int:
    """How many roles a line would name as the header; 0 if it has no x and y."""
    roles = set(long_roles(headings, named))
    if not {"x", "y"} <= roles:
        roles |= {role for found in wide_roles(headings).values() for role in found}
    return len(roles) if {"x", "y"} <= roles else 0
