"""The three outputs of a validation, or of a comparison with tracks made elsewhere."""

from dataclasses import asdict
from os import PathLike
from pathlib import Path

from bridge.agreement.comparison import Comparison
from bridge.jobs.compare.result import TrackComparison
from bridge.jobs.validate.measured import MeasuredResult
from bridge.jobs.validate.validation import ValidationResult
from bridge.report.comparison_page import comparison_page
from bridge.report.wave_outputs import medium_metrics, write_waves
from bridge.scenario import provenance
from bridge.sound.waves import Waves
from bridge.storage.data_files import write_json, write_netcdf
from bridge.storage.output_sets import published

Result = ValidationResult | MeasuredResult | TrackComparison

FORMAT_VERSION = 1
REPORT, METRICS, FIELDS = FILES = ("report.html", "metrics.json", "fields.nc")

_PLAIN_KEYS = "error passed verdict standard_error tolerance velocity_error warnings"
_TUNNEL_KEYS = "window bandwidth spacing mass box duration dt steps"
_CALIBRATION_KEYS = (
    "window bandwidth spacing mass neighbours support pressure_strength "
    "attraction_softening alignment_softening box duration ramp dt steps box_mismatch"
)


def write_report(result: Result | Waves, folder: str | PathLike[str]) -> None:
    """Write what the command for a ``result`` would into ``folder``: all of it, or nothing.

    The result is one of `validate`, `compare_tracks` or `measure_waves`.
    """
    if isinstance(result, Waves):
        write_waves(result, Path(folder))
        return
    if not isinstance(result, Comparison):
        raise TypeError(
            "write_report takes a result of validate, compare_tracks or measure_waves, not a "
            + type(result).__name__
        )
    origin: dict[str, object] = {**provenance(result.scenario, FORMAT_VERSION)}
    origin |= result.record if isinstance(result, TrackComparison) else {}
    page, metrics = comparison_page(result, origin), _metrics(result)
    command = "compare" if isinstance(result, TrackComparison) else "validate"
    with published(Path(folder), command) as scratch:
        (scratch / REPORT).write_text(page, encoding="utf-8")
        write_json(scratch / METRICS, metrics | origin)
        write_netcdf(scratch / FIELDS, result.fields, origin)


def _metrics(result: Result) -> dict[str, object]:
    return {
        **{key: getattr(result, key) for key in _PLAIN_KEYS.split()},
        "wedge": asdict(result.wedge),
        "regime": {item.name.lower().replace(" ", "_"): item.value for item in result.regime},
        **_of_its_kind(result),
    }


def _of_its_kind(result: Result) -> dict[str, object]:
    if isinstance(result, TrackComparison):
        return _of_tracks(result) | {"medium": result.medium and asdict(result.medium)}
    return _of_tunnel(result) if isinstance(result, MeasuredResult) else _of_agents(result)


def _of_tunnel(result: MeasuredResult) -> dict[str, object]:
    plan, paper = result.calibration, result.paper
    assert paper.uncertainty
    return {
        "agents": plan.agents,
        "response": result.response,
        **medium_metrics(result.waves),
        "sampling": asdict(result.sampling),
        "parts": asdict(result.parts),
        "paper": {"error": paper.error, "verdict": paper.verdict, **asdict(paper.uncertainty)},
        "advised_strength": result.advised_strength,
        "calibration": {key: getattr(plan, key) for key in _TUNNEL_KEYS.split()},
    }


def _of_agents(result: ValidationResult) -> dict[str, object]:
    return {
        "agents": result.calibration.agents,
        "sampling": result.sampling and asdict(result.sampling),
        "error_at_zero_step": result.error_at_zero_step,
        "limit": result.limit and asdict(result.limit) | {"clean": result.limit.clean},
        "budget": result.budget.as_dict(),
        "calibration": {key: getattr(result.calibration, key) for key in _CALIBRATION_KEYS.split()},
    }


def _of_tracks(result: TrackComparison) -> dict[str, object]:
    fit, fields, frames = result.fit, result.fields, result.frames
    return {
        "agents": result.agents,
        "uncertainty": asdict(result.uncertainty) | {"source": result.noise_source},
        "bandwidth": fields.attrs["bandwidth"],
        "window": [fields[name].values[[0, -1]].tolist() for name in "xyz" if name in fields.dims],
        "mean_density": result.mean_density,
        "frames": {"first": frames[0], "last": frames[-1], "count": len(frames)},
        "fit": fit
        and {
            "found": fit.found,
            "summary": fit.summary,
            "error": result.fitted_error,
            **{name: asdict(estimate) for name, estimate in fit.estimates.items()},
            "scenario": fit.scenario and fit.scenario.to_toml(),
        },
    }
