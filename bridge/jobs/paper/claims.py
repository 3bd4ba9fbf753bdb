"""The paper's claims, in our words, each put to the exact linear wake. No agent takes part.

A claim is something that the paper says and that could fail, and it has one row. What else is
worth measuring is a note. Sections, equations and figures are numbered as in the preprint.
"""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
import xarray as xr

from bridge.jobs.paper.cases import CAPTION_RADIUS, TEXT_RADIUS, PaperCase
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
_HEIGHT_PANELS = {
    "alignment_screening": ("a", "alignment's screening"),
    "alignment": ("b", "alignment's strength"),
    "gamma": ("d", "γ"),
    "x": ("f", "the distance downstream"),
}


def judge_claims(found: Reproduction) -> dict[str, list[Claim]]:
    """All the claims, by topic."""
    return {
        "Waves": [_dispersion_claim(found)],
        "Wedge angles": [*_angle_claims(found)],
        "The cone in three dimensions": [_cone_claim(found)],
        "The closed form": [*_closed_form_claims(found)],
        "The ridge's width": [*_width_claims(found)],
        f"The ridge's height at l = {TEXT_RADIUS:g}": [*_height_claims(found, TEXT_RADIUS)],
        "The ridge's height and the obstacle's radius": [*_radius_claims(found)],
    }


def judge_notes(found: Reproduction) -> dict[str, list[Claim]]:
    """The measurements that are not counted, by the reason why."""
    return {
        "Methods that the paper uses, and makes no claim for": [*_method_notes(found)],
        f"The height again, at the l = {CAPTION_RADIUS:g} of Figure 7's caption": [
            *_height_claims(found, CAPTION_RADIUS)
        ],
    }


def _dispersion_claim(found: Reproduction) -> Claim:
    return judge(
        "Without alignment, short waves have ω = k·v0 ± cs k⊥",
        "Sec. III A, Eqs. 21 and 22",
        SIZE,
        found.waves["frequency"],
        found.waves["predicted_frequency"],
    )


def _angle_claims(found: Reproduction) -> Iterator[Claim]:
    static = _by_ridge(found.static, "cs/v0 = {ratio:g}, alignment = {alignment:g}")
    slow = static["ratio"] > 1  # these cases test the second claim, and count only there
    yield judge(
        "A static obstacle's wedge has tan θ = cs/v0, whatever the alignment",
        "Sec. VI A, Eq. 23, Fig. 5",
        ANGLE,
        *_columns(static[~slow]),
    )
    yield judge(
        "The wedge exists in a flock slower than its sound",
        "Sec. III B, after Eq. 23",
        ANGLE,
        *_columns(static[slow]),
    )
    wedges = _by_ridge(
        found.moving,
        "cs/vr = {ratio:g}, ψ = {heading:g}°, alignment = {alignment:g}, screening = {screening:g}",
    )
    cone = _by_ridge(pd.DataFrame([found.cone_angles]), "in 3-D, cs/vr = 0.5, ψ = 30°")
    yield judge(
        "A predator's wedge has tan θ± = tan ψ ± cs/(vr cos ψ), whatever the alignment",
        "Sec. VI B, Eq. 24, Fig. 8",
        ANGLE,
        *_columns(pd.concat([wedges, cone])),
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


def _cone_claim(found: Reproduction) -> Claim:
    # The azimuths are named, not swept: half of a circle is no range in which a circle holds.
    return judge(
        "A predator's cone is oblique and circular, of radius cs x/(vr cos ψ)",
        "Sec. III B, Fig. 2",
        SIZE,
        *_columns(found.cone.rename(index="azimuth = {}°".format)),
    )


def _closed_form_claims(found: Reproduction) -> Iterator[Claim]:
    cuts, shapes = found.profiles.sortby("x"), found.shapes[TEXT_RADIUS, "x"]
    yield judge(
        "The closed form agrees with the exact profiles",
        "Sec. V, Eq. A9, Fig. 4",
        FIELD,
        _gaps(cuts["papers_rule"], cuts["exact"]),
        0,
        papers_value=PaperCase().x,
    )
    yield judge(
        "The ridges lie at y = ±y0(x)",
        "Sec. V, Eq. 39",
        SIZE,
        shapes["zero"],
        shapes["predicted_zero"],
        papers_value=PaperCase().x,
    )


def _method_notes(found: Reproduction) -> Iterator[Claim]:
    cuts = found.profiles.sortby("x")
    yield judge(
        "The Bessel series gives the exact wake",
        "Sec. VI A",
        EXACT,
        _gaps(cuts["series"], cuts["exact"]),
        0,
    )
    lines = found.maps.sel(x=[-0.1, 0, 0.1, 0.2, 0.5, 1, 2], method="nearest")
    lines = lines.assign_coords(x=lines["x"].round(9) + 0.0)
    yield judge(
        "Ten Gauss–Hermite nodes suffice for the closed form's integral",
        "Appendix",
        FIELD,
        _gaps(lines["papers_rule"], lines["closed_form"]),
        0,
    )


def _gaps(field: xr.DataArray, reference: xr.DataArray) -> "pd.Series[float]":
    """For each x, the largest difference over the reference's peak at that x."""
    return (abs(field - reference).max("y") / abs(reference).max("y")).to_series()


def _width_claims(found: Reproduction) -> Iterator[Claim]:
    shapes, width = found.shapes[TEXT_RADIUS, "gamma"], found.unvaried(TEXT_RADIUS).width
    yield judge(
        "The width follows its formula in γ",
        "Sec. VI A, Eq. 41, Fig. 6(b)",
        SIZE,
        shapes["width"],
        shapes["predicted_width"],
        papers_value=PaperCase().value_of("gamma"),
    )
    yield judge(
        "The width does not depend on attraction",
        "Sec. VI A, Fig. 6(a)",
        SIZE,
        _over_attraction(found, TEXT_RADIUS, "width"),
        width,
    )
    for parameter, name, source in (
        ("alignment_screening", "alignment's screening", "Sec. VI A, Fig. 6(a)"),
        ("x", "the distance downstream", "Sec. V, after Eq. 41"),
    ):
        yield judge(
            f"The width does not depend on {name}",
            source,
            SIZE,
            found.shapes[TEXT_RADIUS, parameter]["width"],
            width,
            papers_value=PaperCase().value_of(parameter),
        )


def _over_attraction(found: Reproduction, radius: float, quantity: str) -> "pd.Series[float]":
    """A quantity as attraction's strength varies, and then its screening."""
    return pd.Series(
        {
            f"{parameter.replace('_', ' ')} = {value:g}": measured
            for parameter in ("attraction", "attraction_screening")
            for value, measured in found.shapes[radius, parameter][quantity].items()
        },
        dtype=float,
    )


def _height_claims(found: Reproduction, radius: float) -> Iterator[Claim]:
    for parameter, (panel, name) in _HEIGHT_PANELS.items():
        shapes = found.shapes[radius, parameter]
        yield judge(
            f"The height follows its formula in {name}, at l = {radius:g}",
            f"Sec. VI A, Eq. 40, Fig. 7({panel})",
            SIZE,
            shapes["height"],
            shapes["predicted_height"],
            papers_value=PaperCase().value_of(parameter),
        )
    yield judge(
        f"The height does not depend on attraction, at l = {radius:g}",
        "Sec. VI A, Fig. 7(e)",
        SIZE,
        _over_attraction(found, radius, "height"),
        found.unvaried(radius).height,
    )


def _radius_claims(found: Reproduction) -> Iterator[Claim]:
    shapes = found.shapes[TEXT_RADIUS, "radius"]
    large = shapes.index >= _SMALLEST_GOOD_RADIUS
    for claim, criterion, part in (
        (f"holds from l = {_SMALLEST_GOOD_RADIUS} up", SIZE, shapes[large]),
        (f"breaks down below l = {_SMALLEST_GOOD_RADIUS}", APART, shapes[~large]),
    ):
        yield judge(
            f"The height formula {claim}",
            "Sec. VI A, Fig. 7(g)",
            criterion,
            part["height"],
            part["predicted_height"],
        )
