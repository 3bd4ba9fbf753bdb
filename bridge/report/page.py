"""Filling in HTML templates. Every value is escaped, so users' text stays text."""

import math

import jinja2

from bridge.storage.version import PRODUCT, product_version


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
    return page.render(context, product=PRODUCT, product_version=product_version())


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
