"""The look that all pages and figures share. Every value is escaped, so users' text stays text.

Figures are drawn without pyplot, so they need no backend or window.
"""

import base64
import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager

import jinja2
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from bridge.storage.version import PRODUCT, product_version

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


def render(template: str, context: dict[str, object]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bridge.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "percent": percent, "degrees": _degrees}
    environment.filters |= {"with_error": with_error, "rounded": _rounded}
    page = environment.get_template(template)
    text = page.render(context, product=PRODUCT, product_version=product_version())
    return re.sub(r"(?s)<thead>(.*?)</thead>.*?</table>", _labelled, text)


def _labelled(table: re.Match[str]) -> str:
    """Give each cell its column's heading, which a phone shows beside it."""
    headings = re.findall(r"(?s)<th\b[^>]*>(.*?)</th>", table[1])
    labels = [re.sub("<[^>]*>", "", text.replace("<small>", ", ")) for text in headings]

    def row(found: re.Match[str]) -> str:
        names = iter(labels)

        def cell(tag: re.Match[str]) -> str:
            name = next(names, "")
            return f'<td data-label="{name}"' if name and tag[0] == "<td" else tag[0]

        return re.sub(r"<t[dh]\b", cell, found[0])

    return re.sub(r"(?s)<tr>.*?</tr>", row, table[0])


def percent(fraction: float) -> str:
    """A fraction in per cent, to three figures."""
    if not math.isfinite(fraction):
        return "undefined"
    return f"{fraction:,.0%}" if fraction >= 1 else f"{100 * fraction:.3g}%"


def _number(value: float) -> str:
    text = f"{value:.3e}" if 0 < abs(value) < 1e-3 else f"{value:.4g}"
    mantissa, _, exponent = text.partition("e")
    if exponent:
        power = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        text = f"{float(mantissa):g} × 10{power}"
    return text.replace("-", "−")


def _rounded(value: float) -> str:
    return _number(float(f"{value:.2g}"))


def with_error(value: float, error: float | None) -> str:
    """Both to the second figure of the error."""
    if not error or not 1e-8 < error < 1e6:
        return _number(value) + (f" ± {_number(error)}" if error else "")
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def _degrees(radians: float) -> str:
    return f"{math.degrees(radians):.2f}°".replace("-", "−")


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
