"""The three outputs of a validation, or of a comparison with tracks made elsewhere."""

from dataclasses import asdict
from os import PathLike
from pathlib import Path

from bridge.compare.result import TrackComparison
from bridge.report.comparison import comparison_figures, describe_noise
from bridge.report.data_files import provenance, write_json, write_netcdf
from bridge.report.output_folder import staged
from bridge.report.page import render
from bridge.report.track_comparison import track_metrics, track_page
from bridge.validation.run import Sampling, ValidationResult

FORMAT_VERSION = 1
REPORT, METRICS, FIELDS = FILES = ("report.html", "metrics.json", "fields.nc")

_CALIBRATION_KEYS = (
    "window bandwidth spacing mass neighbours support pressure_strength "
    "attraction_softening alignment_softening box duration ramp dt steps box_mismatch"
)


def write_report(result: ValidationResult | TrackComparison, folder: str | PathLike[str]) -> None:
    """Write the report, metrics and fields into ``folder``: all three, or none."""
    origin: dict[str, object] = {**provenance(result.scenario, FORMAT_VERSION)}
    if isinstance(result, TrackComparison):
        origin |= result.record
        page, metrics = track_page(result, origin), track_metrics(result)
    else:
        page, metrics = _page(result, origin), _metrics(result)
    with staged(Path(folder)) as scratch:
        (scratch / REPORT).write_text(page, encoding="utf-8")
        write_json(scratch / METRICS, metrics | origin)
        write_netcdf(scratch / FIELDS, result.fields, origin)


def _page(result: ValidationResult, origin: dict[str, object]) -> str:
    context = {
        "result": result,
        "figures": comparison_figures(result, result.scenario),
        "origin": origin,
        "noise_in_words": result.sampling and explain_noise(result, result.sampling),
    }
    return render("validation.html", context)


def explain_noise(result: ValidationResult, sampling: Sampling) -> str:
    """What the scatter of the replicas means for the verdict."""
    words = describe_noise(sampling.uncertainty)
    if result.verdict != "inconclusive":
        return words
    # What twins leave of the noise grows with the obstacle's strength, and with time.
    other_ways = " A longer validation.averaging_time or a stronger obstacle also helps."
    return (
        f"{words} That is too uncertain to confirm the theory or to refute it. Four times the "
        f"validation.replicas halves the noise.{'' if sampling.twins_subtracted else other_ways}"
    )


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
