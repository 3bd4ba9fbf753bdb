"""The paper's claims, in our words, each put to the measurements."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
import xarray as xr

from bridge.jobs.paper import cases
from bridge.jobs.paper.reproduction import Reproduction
from bridge.jobs.paper.verdicts import Claim, Criterion, judge

# The paper reads angles to 0.5 degrees. For the rest it says "good agreement", which we take to be
# the default tolerance of a validation.
ANGLE = Criterion(0.1, "degrees")
SIZE = Criterion(0.05, "relative")
FIELD = Criterion(0.05, "of the peak")
EXACT = Criterion(1e-6, "of the peak")  # the accuracy that both exact methods promise
APART = replace(SIZE, apart=True)

_SMALLEST_GOOD_RADIUS = 0.15  # for the height formula, according to the paper
_NAMES = {
    "alignment_screening": "alignment's screening",
    "alignment": "alignment's strength",
    "strength": "the obstacle's strength",
    "gamma": "γ",
    "attraction_screening": "attraction's screening",
    "attraction": "attraction's strength",
    "x": "the distance downstream",
}


def judge_claims(found: Reproduction) -> dict[str, list[Claim]]:
    """All the claims, by topic."""
    topics = {
        "Waves": _wave_claims(found),
        "Wedge angles": _angle_claims(found),
        "The cone in three dimensions": _cone_claims(found),
        "The closed form": _closed_form_claims(found),
        "The ridge's width": _width_claims(found),
    }
    for radius in cases.RADII:
        topics[f"The ridge's height at l = {radius:g}"] = _height_claims(found, radius)
    topics["The ridge's height and the obstacle's radius"] = _radius_claims(found)
    return {topic: list(claims) for topic, claims in topics.items()}


def _wave_claims(found: Reproduction) -> Iterator[Claim]:
    for quantity, claim in (
        ("frequency", "Without alignment, short waves have ω = k·v0 ± cs k⊥"),
        ("speed", "Without alignment, the energy of short waves crosses the flock's heading at cs"),
    ):
        yield judge(claim, SIZE, found.waves[quantity], found.waves[f"predicted_{quantity}"])


def _angle_claims(found: Reproduction) -> Iterator[Claim]:
    static = _by_ridge(found.static, "cs/v0 = {ratio:g}, alignment = {alignment:g}")
    moving = _by_ridge(
        found.moving,
        "cs/vr = {ratio:g}, ψ = {heading:g}°, alignment = {alignment:g}, screening = {screening:g}",
    )
    slow = static[static["ratio"] > 1]
    yield judge(
        "The wedge of Figure 3 has tan θ = cs/v0",
        ANGLE,
        pd.Series({"the reference case": found.angles.upper}),
        found.angles.predicted_upper,
    )
    yield judge("A static obstacle's wedge has tan θ = cs/v0", ANGLE, *_columns(static))
    yield judge("The wedge exists in a flock slower than its sound", ANGLE, *_columns(slow))
    yield judge(
        "The static wedge does not depend on alignment",
        ANGLE,
        static["measured"],
        static.groupby(["ratio", "ridge"])["measured"].transform("first"),
    )
    alignment, screening = cases.MOVING_ALIGNMENTS[0]
    captioned = moving[(moving["alignment"] == alignment) & (moving["screening"] == screening)]
    for heading in cases.MOVING_HEADINGS:
        yield judge(
            f"A predator's wedge has tan θ± = tan ψ ± cs/(vr cos ψ), at ψ = {heading}°",
            ANGLE,
            *_columns(captioned[captioned["heading"] == heading]),
        )
    alike = moving.groupby(["ratio", "heading", "ridge"])["measured"]
    varied = alike.transform("size") > 1
    yield judge(
        "A predator's wedge does not depend on alignment or its screening",
        ANGLE,
        moving["measured"][varied],
        alike.transform("first")[varied],
    )


def _by_ridge(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """A row for each ridge of each case, named by ``label``."""
    ridges = pd.concat(
        table.assign(ridge=ridge, measured=table[ridge], predicted=table[f"predicted_{ridge}"])
        for ridge in ("upper", "lower")
    )
    names = [(label + ", {ridge} ridge").format_map(row) for row in ridges.to_dict("records")]
    return ridges.set_axis(names)


def _columns(table: pd.DataFrame) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    return table["measured"], table["predicted"]


def _cone_claims(found: Reproduction) -> Iterator[Claim]:
    angles = _by_ridge(pd.DataFrame([found.cone_angles]), "cs/vr = 0.5, ψ = 30°")
    yield judge("A spherical predator's cone has the wedge's angles", ANGLE, *_columns(angles))
    yield judge(
        "At fixed x the cone is a circle about vr, of radius cs x/(vr cos ψ)",
        SIZE,
        *_columns(found.cone),
    )


def _closed_form_claims(found: Reproduction) -> Iterator[Claim]:
    cuts = found.profiles.sortby("x")
    yield judge(
        "The Bessel series gives the exact wake", EXACT, _gaps(cuts["series"], cuts["exact"]), 0
    )
    yield judge(
        "The closed form agrees with the exact profiles",
        FIELD,
        _gaps(cuts["papers_rule"], cuts["exact"]),
        0,
    )
    lines = found.maps.sel(x=[-0.1, 0, 0.1, 0.2, 0.5, 1, 2], method="nearest")
    lines = lines.assign_coords(x=lines["x"].round(9) + 0.0)
    yield judge(
        "Ten Gauss–Hermite nodes suffice for the closed form's integral",
        FIELD,
        _gaps(lines["papers_rule"], lines["closed_form"]),
        0,
    )
    shapes = found.shapes[cases.TEXT_RADIUS, "x"]
    yield judge("The ridges lie at y = ±y0(x)", SIZE, shapes["zero"], shapes["predicted_zero"])


def _gaps(field: xr.DataArray, reference: xr.DataArray) -> "pd.Series[float]":
    """For each x, the largest difference over the reference's peak at that x."""
    return (abs(field - reference).max("y") / abs(reference).max("y")).to_series()


def _width_claims(found: Reproduction) -> Iterator[Claim]:
    radius = cases.TEXT_RADIUS
    shapes = found.shapes[radius, "gamma"]
    yield judge(
        "The width follows its formula in γ", SIZE, shapes["width"], shapes["predicted_width"]
    )
    for parameter in ("attraction_screening", "attraction", "strength", "alignment_screening", "x"):
        yield judge(
            f"The width does not depend on {_NAMES[parameter]}",
            SIZE,
            found.shapes[radius, parameter]["width"],
            found.unvaried(radius).width,
        )


def _height_claims(found: Reproduction, radius: float) -> Iterator[Claim]:
    suffix, unvaried = f", at l = {radius:g}", found.unvaried(radius)
    yield judge(
        f"The height formula gives the peak{suffix}",
        SIZE,
        pd.Series({"the reference case": unvaried.height}),
        unvaried.predicted_height,
    )
    for parameter in ("alignment_screening", "alignment", "gamma", "x"):
        shapes = found.shapes[radius, parameter]
        yield judge(
            f"The height follows its formula in {_NAMES[parameter]}{suffix}",
            SIZE,
            shapes["height"],
            shapes["predicted_height"],
        )
    heights = found.shapes[radius, "strength"]["height"]
    yield judge(
        f"The height is proportional to the obstacle's strength{suffix}",
        SIZE,
        heights,
        unvaried.height * heights.index / cases.Case().obstacle.strength,
    )
    for parameter in ("attraction_screening", "attraction"):
        yield judge(
            f"The height does not depend on {_NAMES[parameter]}{suffix}",
            SIZE,
            found.shapes[radius, parameter]["height"],
            unvaried.height,
        )


def _radius_claims(found: Reproduction) -> Iterator[Claim]:
    shapes = found.shapes[cases.TEXT_RADIUS, "radius"]
    large = shapes.index >= _SMALLEST_GOOD_RADIUS
    for claim, criterion, part in (
        (f"The height formula holds from l = {_SMALLEST_GOOD_RADIUS} up", SIZE, shapes[large]),
        (
            f"The height formula breaks down below l = {_SMALLEST_GOOD_RADIUS}",
            APART,
            shapes[~large],
        ),
    ):
        yield judge(claim, criterion, part["height"], part["predicted_height"])
