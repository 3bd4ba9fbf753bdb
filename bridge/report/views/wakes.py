"""The views of comparisons, of a limit, and of the paper's claims."""

from functools import partial

import xarray as xr
from matplotlib.axes import Axes

from _flockwake_display import View
from bridge.agreement.comparison import Comparison
from bridge.agreement.limit import Limit
from bridge.agreement.wedge import central_section, section_angles
from bridge.jobs.paper.claims import judge_claims
from bridge.jobs.paper.reproduction import Reproduction
from bridge.report import wake_figures
from bridge.report.comparison_page import explain, explain_limit
from bridge.report.limit_figure import draw_errors
from bridge.report.page import percent
from bridge.report.style import data_uri, figure_style
from bridge.showing import view_of


@view_of.register
def _comparison(result: Comparison) -> View:
    fields, obstacle = central_section(result.fields), result.scenario.obstacle
    angles = section_angles(result.flock, obstacle) or ()

    def draw(axes: Axes) -> None:
        _draw_contrast(axes, fields["agents"], fields["continuum"])
        wake_figures.draw_wedge(axes, fields, angles, obstacle.radius)
        axes.set_title("The agents' wake, and the predicted wedge")

    def image() -> str:
        with figure_style():
            cuts = wake_figures.Cuts("x", ())
            return data_uri(wake_figures.density_maps(fields, angles, obstacle.radius, cuts), 90)

    paragraphs = [*filter(None, [result.scenario.title]), *explain(result), *result.findings]
    return View(
        title=f"{result.verdict.capitalize()}: error {percent(result.judged_error)}, "
        f"tolerance {percent(result.tolerance)}",
        paragraphs=paragraphs,
        warnings=result.warnings,
        draw=draw,
        image=image,
    )


@view_of.register
def _limit(limit: Limit) -> View:
    def draw(axes: Axes) -> None:
        draw_errors(axes, limit, 1.0)
        axes.set_xlabel("1 / spacing")
        axes.legend()

    runs = zip(limit.spacings, limit.errors, strict=True)
    return View(
        title=f"The limit of ever finer agents: error {percent(limit.error)}",
        paragraphs=[explain_limit(limit)],
        facts={f"error at spacing {spacing:.4g}": percent(error) for spacing, error in runs},
        draw=draw,
    )


@view_of.register
def _paper(found: Reproduction) -> View:
    claims = [claim for topic in judge_claims(found).values() for claim in topic]
    exact = found.maps["exact"]
    return View(
        title=f"The paper's {len(claims)} claims, against the exact linear wake",
        facts={claim.claim: claim.verdict for claim in claims},
        draw=partial(_draw_contrast, field=exact, scale=exact),
    )


def _draw_contrast(axes: Axes, field: xr.DataArray, scale: xr.DataArray) -> None:
    wake_figures.draw_field(axes, field.transpose("y", "x"), float(abs(scale).max()), aspect=1)
    axes.set(xlabel="$x$", ylabel="$y$")
    axes.figure.colorbar(axes.images[-1], ax=axes, label=wake_figures.CONTRAST, extend="both")
