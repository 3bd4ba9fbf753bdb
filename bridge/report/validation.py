"""The three outputs of a validation."""

from dataclasses import asdict
from os import PathLike
from pathlib import Path

from bridge.report import wake_figures
from bridge.report.data_files import provenance, write_json, write_netcdf
from bridge.report.output_folder import staged
from bridge.report.page import percent, render
from bridge.report.style import data_uri, figure_style
from bridge.scenario import Scenario
from bridge.validation.comparison import Comparison
from bridge.validation.run import Sampling, ValidationResult
from bridge.validation.uncertainty import CONFIDENCE
from bridge.validation.wedge import central_section, section_angles

FORMAT_VERSION = 1
REPORT, METRICS, FIELDS = FILES = ("report.html", "metrics.json", "fields.nc")

_CALIBRATION_KEYS = (
    "window bandwidth spacing mass neighbours support pressure_strength "
    "attraction_softening alignment_softening box duration ramp dt steps box_mismatch"
)


def write_report(result: ValidationResult, folder: str | PathLike[str]) -> None:
    """Write the report, metrics and fields into ``folder``: all three, or none."""
    origin = provenance(result.scenario, FORMAT_VERSION)
    context = {
        "result": result,
        "figures": _figures(result, result.scenario),
        "origin": origin,
        "noise_in_words": result.sampling and explain_noise(result, result.sampling),
    }
    page = render("validation.html", context)
    with staged(Path(folder)) as scratch:
        (scratch / REPORT).write_text(page, encoding="utf-8")
        write_json(scratch / METRICS, _metrics(result) | origin)
        write_netcdf(scratch / FIELDS, result.fields, origin)


def explain_noise(result: ValidationResult, sampling: Sampling) -> str:
    """What the scatter of the replicas means for the verdict."""
    low, high = sampling.uncertainty.gap_interval
    words = (
        f"Noise alone would give an error of {percent(result.standard_error)}. Without it, the gap "
        f"to the theory is between {percent(low)} and {percent(high)} "
        f"({CONFIDENCE:.0%} confidence)."
    )
    if result.verdict != "inconclusive":
        return words
    # What twins leave of the noise grows with the obstacle's strength, and with time.
    other_ways = " A longer validation.averaging_time or a stronger obstacle also helps."
    return (
        f"{words} That is too uncertain to confirm the theory or to refute it. Four times the "
        f"validation.replicas halves the noise.{'' if sampling.twins_subtracted else other_ways}"
    )


def _figures(comparison: Comparison, scenario: Scenario) -> dict[str, str]:
    fields = central_section(comparison.fields)
    angles = section_angles(scenario) or ()
    cuts = wake_figures.choose_cuts(fields, angles)
    components = "y" if scenario.flock.relaxation_time == 0 else "xy"
    components += "z" if any(scenario.obstacle.velocity[2:]) else ""
    with figure_style():
        figures = {
            "density": wake_figures.density_maps(fields, angles, scenario.obstacle.radius, cuts),
            "profiles": wake_figures.profiles(fields, cuts),
            "velocity": wake_figures.velocity_maps(fields, components),
        }
        if "z" in comparison.fields.dims:
            figures["cross_section"] = wake_figures.cross_section(comparison.fields, cuts)
        return {name: data_uri(figure) for name, figure in figures.items()}


def _metrics(result: ValidationResult) -> dict[str, object]:
    calibration = result.calibration
    return {
        "error": result.error,
        "passed": result.passed,
        "verdict": result.verdict,
        "standard_error": result.standard_error,
        "sampling": result.sampling and asdict(result.sampling),
        "agents": calibration.agents,
        "tolerance": result.tolerance,
        "velocity_error": result.velocity_error,
        "budget": result.budget.as_dict(),
        "wedge": asdict(result.wedge),
        "regime": {item.name.lower().replace(" ", "_"): item.value for item in result.regime},
        "warnings": result.warnings,
        "calibration": {key: getattr(calibration, key) for key in _CALIBRATION_KEYS.split()},
    }
