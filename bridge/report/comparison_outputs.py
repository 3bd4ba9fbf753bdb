"""The three outputs of a validation, or of a comparison with tracks made elsewhere."""

import math
from dataclasses import asdict
from os import PathLike
from pathlib import Path

from matplotlib.figure import Figure

from bridge.agreement.comparison import Comparison
from bridge.agreement.limit import CLEAN_ORDERS, LEAST_LIKENESS, Limit
from bridge.agreement.uncertainty import CONFIDENCE
from bridge.agreement.wedge import central_section, section_angles
from bridge.report import wake_figures
from bridge.report.page import data_uri, figure_style, percent, render
from bridge.report.wave_outputs import medium_figures, write_waves
from bridge.scenario import provenance
from bridge.sound.waves import Waves
from bridge.storage.data_files import write_json, write_netcdf
from bridge.storage.output_sets import published
from continuum.media import AnyFlock

FORMAT_VERSION = 1
REPORT, METRICS, FIELDS = FILES = ("report.html", "metrics.json", "fields.nc")

_PLAIN_KEYS = "error passed verdict standard_error tolerance velocity_error warnings"
_TEMPLATES = {"validate": "validation.html", "compare": "track_comparison.html"}


def write_report(result: Comparison | Waves, folder: str | PathLike[str]) -> None:
    """Write the files that the command for a result would: all of them, or none.

    Parameters
    ----------
    result
        From `validate`, `compare_tracks` or `measure_waves`.
    folder
        Where report.html and the others go. It is made if need be.
    """
    if isinstance(result, Waves):
        write_waves(result, Path(folder))
        return
    if not isinstance(result, Comparison):
        raise TypeError(
            "write_report takes a result of validate, compare_tracks or measure_waves, not a "
            + type(result).__name__
        )
    origin: dict[str, object] = {**provenance(result.scenario, FORMAT_VERSION), **result.record}
    page, metrics = comparison_page(result, origin), _metrics(result)
    with published(Path(folder), result.command) as scratch:
        (scratch / REPORT).write_text(page, encoding="utf-8")
        write_json(scratch / METRICS, metrics | origin)
        write_netcdf(scratch / FIELDS, result.fields, origin)


def _metrics(result: Comparison) -> dict[str, object]:
    return {
        **{key: getattr(result, key) for key in _PLAIN_KEYS.split()},
        "wedge": asdict(result.wedge),
        "regime": {item.name.lower().replace(" ", "_"): item.value for item in result.regime},
        **result.details(),
    }


def comparison_page(result: Comparison, origin: dict[str, object]) -> str:
    with figure_style():
        figures = {name: data_uri(figure) for name, figure in _figures(result).items()}
    context = {"result": result, "figures": figures, "origin": origin, "error": result.judged_error}
    return render(_TEMPLATES[result.command], context | {"explanations": explain(result)})


def explain(result: Comparison) -> list[str]:
    """What a reader must know beside the verdict."""
    words = [_explain_noise(result)]
    words.append(explain_limit(result.limit) if result.limit else _explain_step(result))
    if result.paper and (paper := result.paper.uncertainty):
        low, high = map(percent, paper.gap_interval)
        words.append(f"The gap to the paper's theory, with one speed, is between {low} and {high}.")
    if result.waves and result.waves.method == "spectrum" and not result.passed:
        words.append(
            "A flock need not answer a push as its own fluctuations suggest. Set "
            'validation.method = "kicks" to measure the medium by pushing it.'
        )
    return list(filter(None, words))


def _explain_step(result: Comparison) -> str:
    if not math.isfinite(result.error) or (error := result.error_at_zero_step) is None:
        return ""
    cause = "The time step's own error offsets part of the rest. " if error > result.error else ""
    return f"{cause}With a far shorter step, the error would be {percent(error)}."


def explain_limit(limit: Limit) -> str:
    if not limit.clean:
        order = f"fall at order {limit.order:.2f}" if math.isfinite(limit.order) else "do not fall"
        return (
            f"There is no verdict, because the order is not clean. The differences between the "
            f"runs {order}, and their correlation is {limit.likeness:.2f}. A limit needs an order "
            f"from {CLEAN_ORDERS[0]} to {CLEAN_ORDERS[1]} and a correlation over {LEAST_LIKENESS}. "
            "Raise agents.resolution, or shorten the window."
        )
    finding = "cannot be told from the theory"
    if limit.error > limit.uncertainty:
        finding = f"differs from the theory by {limit.error / limit.uncertainty:.1f} times as much"
    return (
        f"That is the limit of three runs, which converge at order {limit.order:.2f}. It is "
        f"uncertain by {percent(limit.uncertainty)}, and {finding}."
    )


def _explain_noise(result: Comparison) -> str:
    """What the measurement's noise means for the verdict. Empty if there is none."""
    if not result.uncertainty:
        return ""
    low, high = result.uncertainty.gap_interval
    words = (
        f"Noise alone would give an error of {percent(result.standard_error)}. Without it, the gap "
        f"to the theory is between {percent(low)} and {percent(high)} "
        f"({CONFIDENCE:.0%} confidence)."
    )
    if result.verdict != "inconclusive":
        return words
    words += " That is too uncertain to confirm the theory or to refute it. "
    return words + result.against_noise


def _figures(result: Comparison) -> dict[str, Figure]:
    scenario, fields = result.scenario, central_section(result.fields)

    def density(theory: str, flock: AnyFlock) -> tuple[Figure, Figure, wake_figures.Cuts]:
        shown, angles = (
            fields.assign(continuum=fields[theory]),
            section_angles(flock, scenario.obstacle) or (),
        )
        cuts = wake_figures.choose_cuts(shown, angles)
        maps = wake_figures.density_maps(shown, angles, scenario.obstacle.radius, cuts)
        return maps, wake_figures.profiles(shown, cuts), cuts

    figures = {}
    figures["density"], figures["profiles"], cuts = density("continuum", result.flock)
    if fields["agents_velocity"].notnull().any():
        components = "y" if result.medium or scenario.flock.relaxation_time == 0 else "xy"
        components += "z" if any(scenario.obstacle.velocity[2:]) else ""
        figures["velocity"] = wake_figures.velocity_maps(fields, components)
    if "z" in result.fields.dims:
        figures["cross_section"] = wake_figures.cross_section(result.fields, cuts)
    if result.limit:
        figures["limit"] = wake_figures.convergence(result.limit, fields, scenario.obstacle.radius)
    if result.waves:
        figures |= medium_figures(result.waves)
    for name, flock in result.other_theories.items():
        figures[f"{name}_density"], figures[f"{name}_profiles"], _ = density(name, flock)
    return figures
