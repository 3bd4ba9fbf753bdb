"""The report and the metrics of a comparison with tracks made elsewhere."""

from dataclasses import asdict

from bridge.compare.result import TrackComparison
from bridge.report import wake_figures
from bridge.report.comparison import comparison_figures, describe_noise
from bridge.report.page import render
from bridge.report.style import data_uri, figure_style
from bridge.validation.wedge import central_section, section_angles


def explain_track_noise(result: TrackComparison) -> str:
    words = describe_noise(result.uncertainty)
    if result.verdict != "inconclusive":
        return words
    return (
        f"{words} That is too uncertain to confirm the theory or to refute it. More frames, more "
        "individuals or a wider --bandwidth lower the noise."
    )


def track_page(result: TrackComparison, origin: dict[str, object]) -> str:
    figures = comparison_figures(result, result.scenario)
    if result.fit and (best := result.fit.scenario):
        fields = central_section(result.fields.assign(continuum=result.fields["fitted"]))
        angles = section_angles(best) or ()
        cuts = wake_figures.choose_cuts(fields, angles)
        with figure_style():
            maps = wake_figures.density_maps(fields, angles, best.obstacle.radius, cuts)
            figures["fitted_density"] = data_uri(maps)
            figures["fitted_profiles"] = data_uri(wake_figures.profiles(fields, cuts))
    context = {
        "result": result,
        "figures": figures,
        "origin": origin,
        "noise_in_words": explain_track_noise(result),
    }
    return render("track_comparison.html", context)


def track_metrics(result: TrackComparison) -> dict[str, object]:
    fit, fields = result.fit, result.fields
    return {
        "error": result.error,
        "passed": result.passed,
        "verdict": result.verdict,
        "standard_error": result.standard_error,
        "uncertainty": asdict(result.uncertainty) | {"source": result.noise_source},
        "agents": result.agents,
        "tolerance": result.tolerance,
        "velocity_error": result.velocity_error,
        "bandwidth": fields.attrs["bandwidth"],
        "window": [fields[name].values[[0, -1]].tolist() for name in "xyz" if name in fields.dims],
        "mean_density": result.mean_density,
        "frames": {
            "first": result.frames[0],
            "last": result.frames[-1],
            "count": len(result.frames),
        },
        "wedge": asdict(result.wedge),
        "regime": {item.name.lower().replace(" ", "_"): item.value for item in result.regime},
        "warnings": result.warnings,
        "fit": fit
        and {
            "found": fit.found,
            "summary": fit.summary,
            "error": result.fitted_error,
            **{name: asdict(estimate) for name, estimate in fit.estimates.items()},
            "scenario": fit.scenario and fit.scenario.to_toml(),
        },
    }
