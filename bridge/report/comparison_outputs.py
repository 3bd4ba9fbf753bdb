"""The three outputs of a validation, or of a comparison with tracks made elsewhere."""

from dataclasses import asdict
from os import PathLike
from pathlib import Path

from bridge.agreement.comparison import Comparison
from bridge.report.comparison_page import comparison_page
from bridge.report.wave_outputs import write_waves
from bridge.scenario import provenance
from bridge.sound.waves import Waves
from bridge.storage.data_files import write_json, write_netcdf
from bridge.storage.output_sets import published

FORMAT_VERSION = 1
REPORT, METRICS, FIELDS = FILES = ("report.html", "metrics.json", "fields.nc")

_PLAIN_KEYS = "error passed verdict standard_error tolerance velocity_error warnings"


def write_report(result: Comparison | Waves, folder: str | PathLike[str]) -> None:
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
