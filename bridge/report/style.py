"""The look that all figures share. They are drawn without pyplot, so no backend or window."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

INK = "#1d2733"
ACCENT = "#c8452d"
MUTED = "#66717e"
DIVERGING = "RdBu_r"
PAGE_WIDTH = 11.0  # inches
_DPI = 160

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
    "savefig.dpi": _DPI,
}


@contextmanager
def figure_style() -> Iterator[None]:
    """Draw and save figures within this, whatever the user's own matplotlib settings."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def data_uri(figure: Figure, dpi: int | None = None) -> str:
    """The figure as a PNG that a page can hold within itself."""
    image, own_dpi = io.BytesIO(), figure.dpi
    figure.set_dpi(dpi or _DPI)
    # `savefig` gives the same picture, but draws it twice.
    FigureCanvasAgg(figure).print_png(image, metadata={"Software": None})  # type: ignore[no-untyped-call]
    figure.set_dpi(own_dpi)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode("ascii")


def leave_blank(axes: Axes, reason: str) -> None:
    axes.text(0.5, 0.5, reason, color=MUTED, ha="center", va="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
