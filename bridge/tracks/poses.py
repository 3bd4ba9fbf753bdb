"""Rows that hold several points: one position for each animal, from its body parts."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bridge.tracks.columns import Columns, keep
from bridge.tracks.names import parse_name
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import AXES, MAX_POSITIONS, Notes, listed, require_size

KEPT_BY_ZERO = "which --min-confidence 0 (min_confidence=0) keeps"

_BODY = (
    "nose|snout|beak|bill|mouth|head|eye|ear|antenna|neck|nape|shoulder|thorax|chest|trunk|torso|"
    "spine|body|abdomen|belly|hip|pelvis|tail|wing|fin|leg|knee|ankle|paw|foot|elbow|wrist|hand|"
    "centre|center|centroid|stinger"
)
_SIDE = "left|right|l|r|top|upper|lower|front|fore|hind|rear|back|mid|lateral"
_PART = re.compile(rf"(?:^|_)(?:(?:{_SIDE})_?)*({_BODY})(?:s|base|tip|end|{_SIDE})?(?![a-z])")
_LANDMARKS = "single"  # DeepLabCut's owner of the points that are nobody's


class Point(NamedTuple):
    animal: str | None
    """None if the row says whose it is, or there is only one."""
    part: str | None

    @property
    def name(self) -> str:
        """Its id, where it counts as an individual."""
        if self.part is None:
            return self.animal or ""
        return parse_name(f"{self.animal or ''}_{self.part}_x").words[:-2]


def named_points(
    words: Sequence[str], levels: Sequence[Sequence[str]]
) -> tuple[list[str], dict[int, Point]]:
    """Headings like ash_beak_x, and whose each column is, from the rows of a nested header."""
    headings, points = list(words), {}
    for column, word in enumerate(words):
        owners = [level[column] for level in levels if level[column]]
        if owners and word in (*AXES, "likelihood", "confidence", "score"):
            headings[column] = "_".join([*owners, word])
            if len(owners) == 2:
                points[column] = Point(*owners)
    return headings, points


def guess_points(names: Sequence[str]) -> list[Point] | None:
    """The points as body parts, if names like fish1_head, or snout and tail, show them to be."""
    found = [_PART.search(name) for name in names]
    matches = [match for match in found if match]
    if len({match[1] for match in matches}) < 2:
        return None
    owners = [match.string[: match.start()] for match in matches]
    if len(matches) == len(names) and all(owners) and len(set(owners)) < len(names):
        return [Point(who, name[len(who) + 1 :]) for who, name in zip(owners, names, strict=True)]
    numbered = all(re.search(r"\d", name) for name in names)  # head1 and head2 may be two animals
    if numbered or 2 * owners.count("") < len(names):
        return None
    return [Point(None, name) for name in names]


def doubted(confidence: Any, placed: Any, options: ReadOptions, notes: Notes) -> Any:
    """Which points to drop. One of unknown confidence stays, as a person may have placed it."""
    low = placed & (confidence < options.min_confidence) & (options.min_confidence > 0)
    notes.drop(
        f"points with a confidence below {options.min_confidence:g}, {KEPT_BY_ZERO}",
        low.sum(),
    )
    return low


def unfolded(
    shared: Columns, values: Columns, points: Sequence[Point], options: ReadOptions, notes: Notes
) -> Columns:
    """A row for each individual. Each of ``values`` has a column for each of the ``points``."""
    if "frame" in shared and options.frame_range is not None:
        first, last = options.frame_bounds
        wanted = ~((shared["frame"] < first) | (shared["frame"] > last))
        keep(values, wanted)
        keep(shared, wanted)
    members = _members(points, options.part, notes)
    if len(used := [i for group in members.values() for i in group]) != len(points) or (
        used != sorted(used)
    ):
        values = {role: matrix[:, used] for role, matrix in values.items()}
    placed = np.isfinite(values["x"]) & np.isfinite(values["y"])
    if "confidence" in values:
        low = doubted(values.pop("confidence"), placed, options, notes)
    else:
        low = np.zeros_like(placed)
    sizes = np.array([len(group) for group in members.values()])
    if sizes.max() > 1:
        values, low = _averaged(values, placed, low, sizes, options, notes)

    rows = np.repeat(np.arange(len(placed)), len(members))
    columns = {role: column[rows] for role, column in shared.items()}
    columns |= {role: matrix.ravel() for role, matrix in values.items()}
    if list(members) != [None]:
        names, codes = list(members), np.tile(np.arange(len(members)), len(placed))
        if "id" in shared:  # each part of each row's animal
            owners, animals = pd.factorize(columns["id"])
            names = [f"{who}_{name}" for who in animals for name in names]
            codes = np.where(owners < 0, -1, owners * len(members) + codes)
        columns["id"] = pd.Categorical.from_codes(codes, pd.Index(names, dtype=object))
    keep(columns, ~low.ravel())  # these were counted already
    return columns


def _averaged(
    values: Columns, placed: Any, low: Any, sizes: Any, options: ReadOptions, notes: Notes
) -> tuple[Columns, Any]:
    """The mean of each animal's good points, and where doubt has left it none."""
    starts = np.cumsum(sizes) - sizes
    if options.min_confidence:
        lost = placed & ~low & (values["x"] == 0) & (values["y"] == 0)
        notes.drop(f"lost points at (0, 0), {KEPT_BY_ZERO}", lost.sum())
        low = low | lost
    good = placed & ~low
    counts = np.add.reduceat(good, starts, axis=1, dtype=int)
    notes.count(
        "Positions that lack some body parts, which shifts their mean (--part NAME follows one)",
        ((counts > 0) & (counts < sizes)).sum(),
    )
    with np.errstate(invalid="ignore"):
        means = {
            role: np.add.reduceat(np.where(good, matrix, 0), starts, axis=1) / counts
            for role, matrix in values.items()
        }
    return means, (counts == 0) & np.logical_or.reduceat(low, starts, axis=1)


def _members(points: Sequence[Point], part: str | None, notes: Notes) -> dict[Any, list[int]]:
    """The points that make up each individual."""
    parts = list(dict.fromkeys(point.part for point in points if point.part is not None))
    chosen = dict(enumerate(points))
    if part == "each" or not parts:
        if len(names := {point.name or None: [i] for i, point in chosen.items()}) == len(points):
            return names
        raise ValueError("two of its individuals or body parts have the same name")
    if part not in (None, "mean") or part in parts:
        words = parse_name(part or "").words
        named = [part] if part in parts else [p for p in parts if parse_name(p).words == words]
        if not named:
            raise ValueError(f"--part names {part!r}, but its body parts are {listed(parts)}")
        chosen = {i: point for i, point in chosen.items() if point.part == named[0]}
    else:
        bodies = {point.part for point in points if point.animal != _LANDMARKS}
        if bodies and (marks := [name for name in parts if name not in bodies]):
            notes.remark(f"These points belong to no animal, and were left out: {listed(marks)}.")
            chosen = {i: point for i, point in chosen.items() if point.part in bodies}
        if part is None and len(bodies or parts) > 1:
            notes.remark(
                f"Each animal is at the mean of its body parts ({listed(parts)}). --part NAME "
                'follows one, and --part each (part="each") makes each an individual.'
            )
    members: dict[Any, list[int]] = {}
    for index, point in chosen.items():
        members.setdefault(point.animal, []).append(index)
    return members


def from_part_rows(columns: Columns, options: ReadOptions, notes: Notes) -> Columns | None:
    """As `unfolded`, for a table with a row for each body part. None if it is no such table."""
    clock = "frame" if "frame" in columns else "time"
    keys = pd.DataFrame({role: columns[role] for role in (clock, "id") if role in columns})
    instants = keys.groupby(list(keys), dropna=False, observed=True).ngroup().to_numpy()
    codes, parts = pd.factorize(columns["part"], use_na_sentinel=False)
    count = instants.max() + 1
    if options.part is None and count == len(instants):
        return None
    if pd.Index(instants * len(parts) + codes).has_duplicates:
        if options.part is None:
            return None
        raise ValueError("a body part of one individual is repeated in a frame")
    require_size("points", count * len(parts), MAX_POSITIONS)
    first = np.unique(instants, return_index=True)[1]
    shared: Columns = {
        role: columns[role][first] for role in ("frame", "time", "id") if role in columns
    }
    values = {}
    for role in columns.keys() - {"part", *shared}:
        values[role] = np.full((count, len(parts)), np.nan)
        values[role][instants, codes] = columns[role]
    return unfolded(shared, values, [Point(None, str(part)) for part in parts], options, notes)
