"""The two outputs of a sweep."""

from pathlib import Path

import numpy as np
import pandas as pd

from bridge.jobs.sweep.combinations import SIMULATE, swept_values
from bridge.jobs.sweep.outcome import ERROR_SUFFIX, NOT_COMPUTED
from bridge.jobs.sweep.sweep_folder import RESULTS_VERSION, observables_in, over_replicas
from bridge.jobs.validate.validation import ON_THE_STEP
from bridge.report import sweep_figures
from bridge.report.page import data_uri, figure_style, render
from bridge.report.sweep_figures import Swept, arranged, label
from bridge.scenario import Scenario, provenance
from bridge.scenario.toml_file import format_value
from bridge.storage.data_files import as_cell
from bridge.storage.output_sets import published

REPORT, RESULTS = FILES = ("report.html", "results.csv")

_MOST_ROWS = 500
_CHIEF = ("accuracy", "catch_rate", "polarisation")  # A headline tells of the first that is there.


def write_outputs(scenario: Scenario, table: pd.DataFrame, folder: Path) -> None:
    """Write the report and the table into ``folder``: both, or neither."""
    swept, simulated = swept_values(scenario), table["job"][0] == SIMULATE.name
    draw = sweep_figures.draw_observables if simulated else sweep_figures.draw_errors
    with figure_style():
        figures = [(data_uri(figure), caption) for figure, caption in draw(table, swept)]
    shown = table.head(_MOST_ROWS)
    page = render(
        "simulation_sweep.html" if simulated else "sweep.html",
        {
            "scenario": scenario,
            "keys": list(swept),
            "cases": len(table),
            "verdicts": table["verdict"].value_counts().to_dict(),
            "reasons": table["reason"][table["verdict"] == NOT_COMPUTED].value_counts().to_dict(),
            "replicated": table["replica"].any(),
            "rows": shown.astype(object).where(shown.notna(), None).to_dict("records"),
            "label": label,
            "observables": observables_in(table),
            "warned": [text for text in table["warnings"] if text],
            "figures": figures,
            "finding": _finding(table, swept) if simulated else "",
            "helped": table["warnings"][table["verdict"] == "passed"]
            .astype(str)
            .str.contains(ON_THE_STEP)
            .sum(),
            "origin": provenance(scenario, RESULTS_VERSION),
        },
    )
    cells = table.astype(object).map(_cell)
    with published(folder, "sweep") as scratch:
        (scratch / REPORT).write_text(page, encoding="utf-8")
        # With these line ends, a cell that holds either character is quoted.
        cells.to_csv(scratch / RESULTS, index=False, lineterminator="\r\n")


def _finding(table: pd.DataFrame, swept: Swept) -> str:
    """How the chief observable changes along the key that moves it most."""
    name = next((name for name in _CHIEF if name in table and table[name].count()), None)
    if name is None:
        return "Nothing could be measured"
    places, varied, keys = arranged(table.dropna(subset=name), swept)
    along = {key: places.groupby(key)[name].mean() for key in keys}
    key = max(keys, key=lambda key: np.ptp(along[key]))
    means, words = along[key], name.replace("_", " ").capitalize()
    error = over_replicas(places, [key]).get(name + ERROR_SUFFIX, pd.Series([0.0])).max()
    if key == "replica" or len(means) < 2 or not np.ptp(means) > 3 * np.nan_to_num(error):
        return f"{words} is about {means.mean():.2g}, and no setting changes it beyond its noise"
    first, last = np.sort(means.index.to_numpy()[[means.argmin(), means.argmax()]])
    verb = "rises" if means[last] > means[first] else "falls"
    over = f", on average over {' and '.join(k for k in keys if k != key)}" * (len(keys) > 1)
    return (
        f"{words} {verb} from {means[first]:.2g} to {means[last]:.2g} as {key} goes from "
        f"{label(varied[key][first])} to {label(varied[key][last])}{over}"
    )


def _cell(value: object) -> str:
    if isinstance(value, str):
        return as_cell(value)
    if isinstance(value, tuple):
        return format_value(value)
    return "" if value is pd.NA or value != value else str(value)
