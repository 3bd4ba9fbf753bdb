"""The two outputs of ``flockwake describe``."""

from pathlib import Path

import numpy as np

from bridge.fields.neighbourhoods import DENSITY_NEIGHBOURS
from bridge.jobs.describe.description import Description
from bridge.jobs.describe.sampling import PATH_FRAMES
from bridge.report import description_figures as drawn
from bridge.report.description_figures import Units
from bridge.report.page import data_uri, figure_style, render
from bridge.storage.output_sets import published
from bridge.storage.version import made_by

FORMAT_VERSION = 2
REPORT, TABLE = FILES = ("report.html", "group.csv")


def write_description(found: Description, folder: Path) -> None:
    """Write the report and the table into ``folder``: both, or neither."""
    page = description_page(found)
    with published(folder, "describe") as scratch:
        (scratch / REPORT).write_text(page, encoding="utf-8")
        found.table.assign(**made_by(FORMAT_VERSION)).to_csv(scratch / TABLE, index=False)


def description_page(found: Description) -> str:
    table = found.table
    drawers = [drawn.tracks, drawn.neighbours]
    if np.ptp(table["count"]) or (
        found.presence and len(found.presence.pieces) > table["count"][0]
    ):
        drawers.append(drawn.gaps)
    if table["speed"].count():
        drawers += [drawn.order, drawn.speeds]
    if found.correlation:
        drawers.append(drawn.correlation)
    with figure_style():
        figures = {draw.__name__: data_uri(draw(found)) for draw in drawers}
    strides = np.diff(table["frame"])
    return render(
        "description.html",
        {
            "found": found,
            "figures": figures,
            "units": Units.of(found),
            "group": found.sample.groups[0],
            "means": table.mean().dropna().to_dict(),
            "ranges": table.quantile([0.05, 0.95]).to_dict("list"),
            "jumps": int((strides > 1.5 * np.median(strides)).sum()) if len(strides) else 0,
            "limits": {
                "path_frames": PATH_FRAMES,
                "rows": drawn.MOST_ROWS,
                "density_neighbours": DENSITY_NEIGHBOURS,
            },
            "origin": {**made_by(FORMAT_VERSION), **found.record},
        },
    )
