"""Which column of a table holds what, judged by its name."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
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
    "time": ["time t positiont times seconds simtime", "timestamp datetime"],
    "id": [
        "id tid identity individuallocalidentifier "
        + " ".join(
            kind + ending
            for kind in _INDIVIDUALS.split()
            for ending in ("", "id", "n", "no", "nr", "number", "index", "idx")
        ),
        "trackobjectslabel label name tag",
        "uniqueid individuals trackerid",
    ],
    **{axis: [_PLACES.format(axis), _CENTRES.format(axis)] for axis in "xyz"},
    **{f"v{a}": [f"v{a} vel{a} velocity{a} {a}vel {a}velocity"] for a in "xyz"},
    "date": ["date"],
    "missing": ["missing"],
    "confidence": ["likelihood confidence conf"],
    "part": ["keypoint keypoints bodypart bodyparts part node landmark"],
    "type": ["type agenttype particletype", "species class classid"],
    "position": ["pos position xy xyz", "coordinate coordinates location loc"],
    "longitude": [
        "longitude lon long lng locationlong",
        "gpslon gpslongitude decimallongitude londeg",
    ],
    "latitude": ["latitude lat locationlat", "gpslat gpslatitude decimallatitude latdeg"],
    **{side: [f"bb{side} bbox{side} box{side}", side] for side in ("left", "top")},
    **{s: [f"bb{s} bbox{s} box{s}", f"{s} {s[0]}"] for s in ("width", "height")},
}
CHIEF_ROLES = {"frame", "time", "id", "x", "y", "z", "vx", "vy", "vz"}
OF_A_POINT = ("x", "y", "z", "vx", "vy", "vz", "confidence")
BOX = ("left", "top", "width", "height")
# What may stand for x and y, in falling order of preference.
STAND_INS = (("longitude", "latitude"), BOX, ("position",))
_CONFIDENCES = ("likelihood", "confidence", "score", "conf")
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


@lru_cache(maxsize=2**14)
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
    if "simtime" in keys:  # Vadere has a row for each footstep, and numbers its outputs.
        keys = [re.sub(r"^start(?=[xy])|pid\d+$", "", key) for key in keys]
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


def partner(headings: Sequence[str], column: int, own: str, role: str) -> list[int]:
    """The columns named as ``column`` is, but for another role: head_y for head_x."""
    words = parse_name(headings[column]).words
    letter = re.search(rf"(?<![a-z]){own}(?![a-z])", words) or re.search(f"^{own}|{own}$", words)
    if not letter:
        return []
    before, after = words[: letter.start()], words[letter.end() :]
    wanted = {before + name + after for name in (_CONFIDENCES if role == "confidence" else [role])}
    return [i for i, heading in enumerate(headings) if parse_name(heading).words in wanted]


def id_like(headings: Sequence[str]) -> list[str]:
    """All that might hold the individual, such as track_fixed."""
    marks = {"id", "identity", "identifier", *_INDIVIDUALS.split()}
    return [
        heading.strip()
        for heading in headings
        if marks & set((words := parse_name(heading).words).split("_"))
        or _RANKS.get(words.replace("_", ""), [""])[0] == "id"
    ]


def geographic_role(heading: str) -> str | None:
    """Longitude or latitude, or "degrees" if only the unit tells."""
    words, unit = parse_name(heading)
    if unit and re.fullmatch(KNOWN_UNIT, unit):  # longitudinal and lateral
        return None
    for role, pattern in (("longitude", "lon|long|lng"), ("latitude", "lat")):
        if re.search(rf"{role}|(?:^|_|gps)(?:{pattern})(?![a-z])", words):
            return role
    return "degrees" if re.search(r"°|(?<![a-z])deg(rees?)?(?![a-z])", heading.lower()) else None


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
        who, _, last = words.rpartition("_")
        if match:
            found.setdefault(match["who"], {}).setdefault(match["role"], []).append(column)
        elif last in _CONFIDENCES:
            found.setdefault(who, {}).setdefault("confidence", [column])
    return {who: roles for who, roles in found.items() if {"x", "y"} & set(roles)}


def is_position(who: str) -> bool:
    """False for the likes of fish1_vel, whose x and y are not where anybody is."""
    return not _NOT_A_POSITION.search(who)


def header_score(headings: Sequence[str], named: Mapping[str, str | None]) -> float:
    """How many roles a line would name as the header; 0 if it has no positions."""
    roles = set(long_roles(headings, named))
    if not {"x", "y"} <= roles:
        roles |= {role for found in wide_roles(headings).values() for role in found}
    if {"x", "y"} <= roles:
        return len(roles & CHIEF_ROLES)
    standing_in = any(roles >= set(group) for group in STAND_INS) and len(roles) > 1
    return len(roles) / len(_USUAL) if standing_in else 0  # below any line with x and y
