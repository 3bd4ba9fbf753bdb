"""The outputs of ``flockwake paper``."""

import base64
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from bridge.aliases import Progress
from bridge.jobs.paper import cases
from bridge.jobs.paper.reproduction import Reproduction
from bridge.jobs.paper.verdicts import Claim
from bridge.report.page import data_uri, figure_style, render
from bridge.report.paper import field_figures, shape_figures, sketches
from bridge.storage.output_sets import published
from bridge.storage.version import PRODUCT, product_version

FORMAT_VERSION = 1
REPORT, CLAIMS, NOTES = "report.html", "claims.csv", "notes.csv"

FIGURES: dict[str, Callable[[Reproduction], Figure]] = {
    "figure-1-wedge": lambda _: sketches.wedge_construction(),
    "figure-2-cone": lambda _: sketches.oblique_cone(),
    "figure-3-density": lambda found: field_figures.density_maps(found.maps),
    "figure-4-profiles": lambda found: field_figures.profiles(
        found.profiles, found.unvaried(cases.TEXT_RADIUS)
    ),
    "figure-5-static-angles": lambda found: field_figures.static_angles(found.static),
    "figure-6-width": shape_figures.widths,
    "figure-7-height-caption": lambda found: shape_figures.heights(found, cases.CAPTION_RADIUS),
    "figure-7-height-text": lambda found: shape_figures.heights(found, cases.TEXT_RADIUS),
    "figure-8-moving-angles": lambda found: field_figures.moving_angles(found.moving),
    "figure-9-contour": lambda _: sketches.contour(),
}
FILES = (REPORT, CLAIMS, NOTES, *(f"{name}.{kind}" for name in FIGURES for kind in ("png", "pdf")))

Topics = Mapping[str, Sequence[Claim]]


def count_verdicts(topics: Topics) -> Counter[str]:
    return Counter(claim.verdict for claims in topics.values() for claim in claims)


def claims_table(topics: Topics) -> pd.DataFrame:
    """The content of a CSV file. Versions are columns, as a comment would trip plain readers."""
    rows = [
        vars(claim) | {"criterion": str(claim.criterion), "topic": topic}
        for topic, claims in topics.items()
        for claim in claims
    ]
    table = pd.DataFrame(rows)
    sources = table.pop("source")  # last, so that the other columns keep their places
    return table.assign(
        product=PRODUCT,
        product_version=product_version(),
        format_version=FORMAT_VERSION,
        source=sources,
    )


def write_outputs(
    found: Reproduction, topics: Topics, notes: Topics, folder: Path, progress: Progress
) -> None:
    """Write `FILES` into ``folder``, all or none, calling ``progress(figures_done, figures)``."""
    creator = f"{PRODUCT} {product_version()}"
    images = {}
    with published(folder, "paper") as scratch, figure_style():
        for done, (name, draw) in enumerate(FIGURES.items(), start=1):
            figure = draw(found)
            images[name] = data_uri(figure)
            (scratch / f"{name}.png").write_bytes(base64.b64decode(images[name].partition(",")[2]))
            figure.set_layout_engine("none")  # laying it out again would double the time
            figure.savefig(
                scratch / f"{name}.pdf", metadata={"Creator": creator, "CreationDate": None}
            )
            progress(done, len(FIGURES))
        context = {
            "topics": topics,
            "notes": notes,
            "verdicts": count_verdicts(topics),
            "shapes": {radius: found.unvaried(radius) for radius in cases.RADII},
            "images": images,
            "format_version": FORMAT_VERSION,
        }
        (scratch / REPORT).write_text(render("paper.html", context), encoding="utf-8")
        for name, rows in ((CLAIMS, topics), (NOTES, notes)):
            claims_table(rows).to_csv(scratch / name, index=False, lineterminator="\n")
