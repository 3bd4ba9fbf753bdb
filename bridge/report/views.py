"""What each result looks like in a notebook. Importing this registers them all."""

from functools import partial

import xarray as xr
from matplotlib.axes import Axes

from boids.notebook import View
from bridge.agreement.comparison import Comparison
from bridge.agreement.limit import Limit
from bridge.agreement.wedge import central_section, section_angles
from bridge.jobs.describe.description import GroupTable
from bridge.jobs.paper.claims import judge_claims
from bridge.jobs.paper.reproduction import Reproduction
from bridge.jobs.sweep.combinations import swept_values
from bridge.jobs.sweep.sweep_folder import SweepTable, observables_in
from bridge.report import wake_figures
from bridge.report.comparison_outputs import explain, explain_limit
from bridge.report.description_figures import draw_order
from bridge.report.page import ACCENT, INK, data_uri, figure_style, leave_blank, percent, with_error
from bridge.report.sketch import scenario_view
from bridge.report.sweep_figures import MOST_CURVES, arranged, curves, spread, ticks
from bridge.report.wave_outputs import (
    ALIKE,
    PHASE_SPEED,
    POWER,
    draw_answer,
    draw_branches,
    draw_lobes,
)
from bridge.showing import view_of
from bridge.sound.plane_wave import Sound
from bridge.sound.waves import Waves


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
        wake_figures.draw_errors(axes, limit, 1.0)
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


@view_of.register
def _waves(waves: Waves) -> View:
    medium, errors = waves.medium, waves.standard_errors

    def draw(axes: Axes) -> None:
        if medium is None:
            leave_blank(axes, "The medium is not determined")
        elif waves.correlation:
            lag = float(waves.correlation["lag"][4])
            image = draw_lobes(axes, waves.correlation, "measured", lag)
            axes.set(
                title=f"Lobes of sound after {lag:.3g}", xlabel="along the flow", ylabel="across it"
            )
            axes.figure.colorbar(image, ax=axes, label=ALIKE)
        elif waves.response:
            strongest = abs(waves.response["fitted"]).max(["time", "part"]).values.argmax()
            draw_answer(axes, waves.response.isel(mode=strongest), waves.flock["speed"])
        else:
            image = draw_branches(axes, waves.spectrum, medium, "density")
            axes.set(title="Waves of density, and the fitted branches", ylabel=PHASE_SPEED)
            axes.figure.colorbar(image, ax=axes, label=POWER)

    values = vars(medium) if medium else {}
    return View(
        title="The flock carries sound" if medium else "The sound of a flock",
        paragraphs=[waves.summary.replace("+-", "±")],
        facts={
            name: with_error(value, errors.get(name)) + waves.remark_on(name)
            for name, value in values.items()
        },
        warnings=waves.warnings,
        draw=draw,
        image=None if medium else lambda: None,
    )


@view_of.register
def _plane_wave(sound: Sound) -> View:
    def draw(axes: Axes) -> None:
        axes.plot(sound.times, sound.response.real, color=INK)
        axes.set(xlabel="time", ylabel="the wave's amplitude, over its first")

    def measured(value: float, error: float) -> str:
        return with_error(value, error if error > 0 else None)  # one start gives NaN

    return View(
        title=f"A sound wave with k = ({', '.join(f'{part:.4g}' for part in sound.wavevector)})",
        facts={
            "speed": measured(sound.speed, sound.speed_error),
            "damping": measured(sound.damping, sound.damping_error),
            "misfit": f"{sound.misfit:.2g}",
        },
        draw=draw,
    )


@view_of.register
def _group(result: GroupTable) -> View:
    means = result.table.drop(columns="frame").mean(numeric_only=True).dropna()
    return View(
        title=f"A group's means over {len(result.table):,} frames",
        facts={str(name): f"{mean:.4g}" for name, mean in means.items()},
        draw=partial(draw_order, table=result.table),
    )


@view_of.register
def _sweep(result: SweepTable) -> View:
    verdicts = result.table["verdict"].value_counts()
    return View(
        title=f"A sweep of {len(result.table):,} cases",
        paragraphs=[*filter(None, [result.scenario.title])],
        facts={str(verdict): f"{count:,}" for verdict, count in verdicts.items()},
        draw=partial(_draw_sweep, result=result),
    )


def _draw_sweep(axes: Axes, result: SweepTable) -> None:
    """The error, or a simulation's polarisation: each case as a dot, and their means as lines."""
    name = "polarisation" if observables_in(result.table) else "error"
    if name not in result.table or not result.table[name].count():
        leave_blank(axes, "No case was computed")
        return
    places, varied, (key, *others) = arranged(result.table, swept_values(result.scenario))
    at, numeric = spread(varied[key])
    second = others[0] if others and len(varied[others[0]]) <= MOST_CURVES else None
    for rows, colour, label in curves(places, varied, second):
        means = rows.groupby(key)[name].mean()
        axes.plot(at[rows[key]], rows[name], ".", color=colour)
        axes.plot(at[means.index], means, "o-" if numeric else "o", color=colour, label=label)
    if name == "error":
        if places["tolerance"].nunique() == 1:
            axes.axhline(places["tolerance"].max(), color=ACCENT, ls="--", label="tolerance")
        axes.yaxis.set_major_formatter(lambda error, _: f"{100 * error:.3g}%")
    axes.set(xlabel=key, ylabel=name, ylim=(0, None))
    if not numeric:
        axes.set_xticks(*ticks(varied[key], at))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(title=second)


view_of.register(scenario_view)
