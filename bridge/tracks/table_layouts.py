"""Which columns of a long or wide table hold the positions, and whose they are."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bridge.tracks.names import (
    BOX,
    CHIEF_ROLES,
    OF_A_POINT,
    STAND_INS,
    geographic_role,
    is_position,
    long_roles,
    parse_name,
    partner,
    wide_roles,
)
from bridge.tracks.options import ReadOptions
from bridge.tracks.poses import Point, guess_points
from bridge.tracks.source import Notes, listed

Roles = dict[str, list[int]]
"""The candidates for each role, as columns from 0."""

_TREX_POINTS = ("wcentroid", "centroid", "pcentroid")


@dataclass(frozen=True)
class TableLayout:
    shared: Roles
    """What holds for a whole row."""
    points: dict[Point, Roles] = field(default_factory=dict)
    """In a wide table, the columns of each of a row's points."""
    longitude: str | None = None
    has_parts: bool = False


def find_layout(
    headings: Sequence[str], owners: Mapping[int, Point], options: ReadOptions, notes: Notes
) -> TableLayout:
    """``owners`` are the points that a nested header names."""
    named = options.named_columns
    trex = _trex_point(headings, options)
    named |= {"x": trex} if trex else {}
    unused = ("tracklet_id", "timestamp") if trex else ()  # neither the animal, nor in seconds
    roles = long_roles(
        ["" if h in unused and h not in named.values() else h for h in headings], named
    )
    for role, name in named.items():
        if name is not None and role not in roles:
            raise ValueError(
                f"--columns names {name!r} as {role}, but its columns are {listed(headings)}"
            )
    _match_to_one_point(roles, headings, named, notes)
    if "vx" not in roles and {"u", "v"} <= {parse_name(h).words for h in headings} - {
        *named.values()
    }:
        notes.remark("If u and v are velocities, --columns vx=u,vy=v takes them.")
    pairs = wide_roles(headings)
    found = {who: own for who, own in pairs.items() if is_position(who)}
    asked = [group for group in STAND_INS if any(named.get(role) for role in group)]
    if asked or not (found or {"x", "y"} <= set(roles)):
        return _long(_standing_in(roles, asked or STAND_INS, headings), headings, named)
    # A centre_x is the position, unless it is one of a body's parts and the others are wanted.
    among = any(own.get("x") == roles.get("x") for own in found.values()) and len(found) > 1
    bodily = among and "id" not in roles and bool(owners or guess_points(list(found)))
    posed = not {"x", "y"} & set(named) and (bodily or (among and options.part))
    if {"x", "y"} <= set(roles) and not posed:
        paired = any({"x", "y"} <= set(own) for own in found.values())
        if paired and not ({"id", "x"} & set(named) or "id" in roles):
            raise ValueError(
                f"it has both a plain x and others ({listed(headings)}): read the plain one with "
                "--columns x=NAME, or rename all in order, as in --columns frame,x1,y1,x2,y2"
            )
        return _long(roles, headings, named, has_parts=bool(trex))

    if others := [who for who in pairs if who not in found]:
        notes.remark(f"These were not taken as positions: {listed(others)}.")
    for who, own in found.items():
        if lacking := {"x", "y"} - set(own):
            heading = headings[next(iter(own.values()))[0]]
            raise ValueError(f"column {heading!r} has no {min(lacking)} to go with it for {who!r}")
    if len(found) == 1 and options.part is None:
        return _long(roles | found.popitem()[1], headings, named)
    if len({"z" in own for own in found.values()}) > 1:
        raise ValueError("only some individuals have a z column: give all or none of them one")
    points = _points(found, owners, "id" in roles, options, notes)
    shared: Roles = {role: roles[role] for role in ("frame", "time", "date", "id") if role in roles}
    has_parts = points[0].part is not None
    return TableLayout(shared, dict(zip(points, found.values(), strict=True)), has_parts=has_parts)


def _points(
    found: dict[str, Roles],
    owners: Mapping[int, Point],
    by_row: bool,
    options: ReadOptions,
    notes: Notes,
) -> list[Point]:
    names = list(found)
    if all(own["x"][0] in owners for own in found.values()):
        return [owners[own["x"][0]] for own in found.values()]
    unlinked = options.named_columns.get("id", "") is None
    if not (unlinked and options.part is None) and (guessed := guess_points(names)):
        return guessed
    scored = all("confidence" in own for own in found.values())
    if options.part not in (None, "each") or (by_row and (scored or options.part)):
        return [Point(None, name) for name in names]
    if by_row:
        raise ValueError(
            f"it has an individual in each row, and several points ({listed(names)}): choose one "
            "with --part NAME, average them with --part mean, or take them all with --part each"
        )
    if options.part is None and not all(re.search(r"\d$", name) for name in names):
        notes.remark(
            f"Each of these is one individual: {listed(names)}. "
            "If they are parts of one body, give --part NAME or --part mean."
        )
    return [Point(name, None) for name in names]


def _trex_point(headings: Sequence[str], options: ReadOptions) -> str | None:
    """TRex's plain X is the head, and what follows # names another point of the body."""
    marked = {re.match(r"x(?:#(\w+))?\s*(?:$|\W[^#]*$)", h.strip(), re.I): h for h in headings}
    points = {(match[1] or "head").lower(): h.strip() for match, h in marked.items() if match}
    centres = [name for name in _TREX_POINTS if name in points]
    if not centres or {"x", "y"} & set(options.named_columns):
        return None
    if options.part not in (None, *points):
        raise ValueError(f"--part names {options.part!r}, but its points are {listed(points)}")
    return points[options.part or centres[0]]


def _match_to_one_point(
    roles: Roles, headings: Sequence[str], named: Mapping[str, str | None], notes: Notes
) -> None:
    """Let the columns that were not named follow the one that was: Y#head goes with X#head."""
    lead = next((axis for axis in "xy" if named.get(axis)), None)
    if lead is None:
        if "x" in roles and (own := partner(headings, roles["x"][0], "x", "confidence")):
            roles |= {} if "confidence" in named else {"confidence": own}
        return
    usual = long_roles(headings, {})
    other_point = lead in usual and roles[lead][0] not in usual[lead]
    for role in OF_A_POINT:
        own = partner(headings, roles[lead][0], lead, role)
        if role not in named and own:
            roles[role] = own
        elif role in roles and role in "xy" and role != lead:
            if (own and roles[role][0] not in own) or (other_point and role not in named):
                one, two = (headings[roles[axis][0]].strip() for axis in "xy")
                notes.remark(
                    f"x is {one!r} and y is {two!r}, which may be different points: "
                    "--columns x=NAME,y=NAME chooses both."
                )
        elif role not in named and role[0] == "v" and other_point and role in roles:
            del roles[role]
            notes.remark(
                "The stored velocities may be another point's, so they were left out: "
                "--columns vx=NAME,vy=NAME takes them."
            )


def _standing_in(roles: Roles, groups: Sequence[Sequence[str]], headings: Sequence[str]) -> Roles:
    group = next((group for group in groups if set(group) <= set(roles)), None)
    if group is None:
        raise ValueError(
            f"no x and y are among its columns ({listed(headings)}): give --columns x=NAME,y=NAME"
        )
    unused = {"x", "y", *(role for other in STAND_INS if other != group for role in other)}
    return {role: columns for role, columns in roles.items() if role not in unused}


def _long(
    roles: Roles, headings: Sequence[str], named: Mapping[str, str | None], has_parts: bool = False
) -> TableLayout:
    longitude = None
    if "x" in roles:
        kinds = tuple(geographic_role(headings[roles[axis][0]]) for axis in "xy")
        if all(kinds):
            longitude = "y" if kinds[0] == "latitude" else "x"
        # MOT's own header has an x and a y too, which are mostly left at -1.
        boxed = set(BOX) <= set(roles) and "x" not in named
        boxed = boxed and parse_name(headings[roles["left"][0]]).words != "left"
        used = {
            *CHIEF_ROLES,
            "date",
            "missing",
            "confidence",
            "part",
            "type",
            *(BOX if boxed else ()),
        }
        roles = {role: columns for role, columns in roles.items() if role in used}
    elif "longitude" in roles:
        roles["x"], roles["y"] = roles.pop("longitude"), roles.pop("latitude")
        longitude = (
            "x" if named.get("longitude") or geographic_role(headings[roles["x"][0]]) else None
        )
    return TableLayout(roles, longitude=longitude, has_parts=has_parts)
