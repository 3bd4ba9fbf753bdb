"""The look that all figures share. They are drawn without pyplot, so no backend or window."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.figure import Figure

INK = "#1d2733"
ACCENT = "#c8452d"
MUTED = "#66717e"
DIVERGING = "RdBu_r"
PAGE_WIDTH = 11.0  # inches

_STYLE = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.labelcolor": INK,
    "axes.formatter.limits": (-2, 4),
    "axes.formatter.use_mathtext": True,
    "text.color": INK,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "savefig.dpi": 160,
}


@contextmanager
def figure_style() -> Iterator[None]:
    """Draw and save figures within this, whatever the user's own matplotlib settings."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def data_uri(figure: Figure) -> str:
    """The figure as a PNG that a page can hold within itself."""
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode("ascii")
