"""The paper's three diagrams. Their rays are the theory's, so they are drawn to scale."""

import cmath
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, Polygon

import continuum
from bridge.report.page import ACCENT, INK, MUTED, PAGE_WIDTH

BLUE = "#2166ac"

_FLOCK = continuum.Flock()
_PREDATOR = continuum.Obstacle(velocity=(-6, -25))
_LABEL_SIZE = 13


def wedge_construction() -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 4.4), layout="constrained")
    static, moving = figure.subplots(1, 2)

    flow, (upper, _) = _wedge(static, continuum.Obstacle(), reach=37)
    _arrow(static, 0, flow, INK)
    _label(static, 0.65 * flow - 2.2j, r"$\mathbf{v}_0$")
    _angle(static, upper, 12, r"$\theta$", upper / 2)
    static.set(xlim=(-6, 44), ylim=(-21, 21))
    static.set_title("(a) A static obstacle", loc="left")

    flow, (upper, lower) = _wedge(moving, _PREDATOR, reach=43)
    heading = cmath.phase(flow)
    moving.plot([0, 43], [0, 0], color=MUTED, linewidth=0.6)
    _arrow(moving, 0, flow, INK)
    _arrow(moving, 0, _FLOCK.speed, INK)
    _arrow(moving, 0, complex(*_PREDATOR.velocity), INK)
    _label(moving, 0.76 * flow - 1.8 + 2.6j, r"$\mathbf{v}_r$")
    _label(moving, _FLOCK.speed - 2 - 3j, r"$\mathbf{v}_0$")
    _label(moving, complex(*_PREDATOR.velocity) * 0.7 - 3.5, r"$\mathbf{v}_p$")
    _angle(moving, upper, 12, r"$\theta_+$", upper + 0.24)
    _angle(moving, heading, 19, r"$\psi$", (heading + lower) / 2)
    _angle(moving, lower, 26, r"$\theta_-$", lower / 2)
    moving.set(xlim=(-18, 60), ylim=(-26, 48))
    moving.set_title("(b) A predator, in its own frame", loc="left")
    return figure


def oblique_cone() -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 4.2), layout="constrained")
    axes = _blank(figure.add_subplot())
    view = np.array([1, 1j, -0.36 - 0.2j])  # where x, y and z point on the page
    rays = continuum.cone_directions(_FLOCK, _PREDATOR, np.linspace(0, math.tau, 241))
    flow = _flow(_PREDATOR)
    rim = (rays / rays[:, :1] * flow.real) @ view
    for ray in rim[:-1:8]:
        axes.plot([0, ray.real], [0, ray.imag], color=ACCENT, linewidth=0.5, alpha=0.45)
    for part in (1 / 3, 2 / 3):
        axes.plot(part * rim.real, part * rim.imag, color=ACCENT, linewidth=0.7)
    axes.fill(rim.real, rim.imag, facecolor=(ACCENT, 0.12), edgecolor=ACCENT, linewidth=1.5)
    for name, end in zip("xyz", view * [48, 34, 24], strict=True):
        _arrow(axes, 0, end, MUTED, width=0.7)
        _label(axes, end + 1.8 * end / abs(end), f"${name}$", MUTED)
    axes.plot([flow.real] * 2, [0, flow.imag], ":", color=MUTED, linewidth=0.9)
    _arrow(axes, 0, flow, INK)
    _arrow(axes, flow, rim[0], BLUE)
    _label(axes, flow + 2.2 - 1j, r"$\mathbf{v}_r$")
    _label(axes, flow + 2 + 0.45j * _FLOCK.sound_speed, "$c_s$", BLUE)
    _origin(axes, -2 + 1.5j)
    axes.set(xlim=(-13, 53), ylim=(-8, 43))
    return figure


def contour() -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 3.8), layout="constrained")
    axes = _blank(figure.add_subplot())
    first, shift, loop, neck = -2.4 + 0.55j, -1.75j, 0.36, 0.35
    for name, end, start in ((r"Re $u$", 5.6, -5.2), (r"Im $u$", 1.3j, -2.8j)):
        _arrow(axes, start, end, MUTED, width=0.7)
        _label(axes, end + (0.5 if end.real else 0.2j), name, MUTED)
    turn = np.linspace(math.pi / 2 + neck, 5 * math.pi / 2 - neck, 80)
    ring = first + shift + loop * np.exp(1j * turn)
    path = np.concatenate([[-5, ring[0].real], ring, [ring[-1].real, 5]])
    axes.plot(path.real, path.imag, color=ACCENT, linewidth=1.8)
    for place in (-3.8, -1.1, 3.8):
        _arrow(axes, place - 0.2, place, ACCENT, width=1.8)
    for name, pole in (("1", first), ("2", -first)):
        axes.plot(pole.real, pole.imag, "o", color=MUTED, markerfacecolor="white")
        axes.plot(pole.real, (pole + shift).imag, "x", color=INK, markersize=8, markeredgewidth=1.8)
        _label(axes, pole + shift + 0.75, rf"$\hat u_{name}$")
        _label(axes, pole + 0.75, "$y = 0$", MUTED)
    _arrow(axes, -first - 0.15j, -first + shift + 0.18j, MUTED, width=0.7)
    _label(axes, -first + shift / 2 + 0.85, r"$-2\mathrm{i}y/l^2$", MUTED)
    axes.set(xlim=(-5.6, 6.6), ylim=(-2.9, 1.8))
    return figure


def _flow(obstacle: continuum.Obstacle) -> complex:
    return _FLOCK.speed - complex(*obstacle.velocity)


def _wedge(
    axes: Axes, obstacle: continuum.Obstacle, reach: float
) -> tuple[complex, tuple[float, float]]:
    """Draw the ridges and the waves that make them. Returns the flow and the ridges' angles."""
    flow, angles = _flow(obstacle), continuum.wedge_angles(_FLOCK, obstacle)
    ends = [(reach, reach * math.tan(angle)) for angle in angles]
    _blank(axes).add_patch(Polygon([(0, 0), *ends], color=ACCENT, alpha=0.06, linewidth=0))
    for (x, y), side in zip(ends, (1j, -1j), strict=True):
        axes.plot([0, x], [0, y], "--", color=ACCENT, linewidth=1.5)
        _arrow(axes, flow, flow + side * _FLOCK.sound_speed, BLUE)
        _label(axes, flow + side * _FLOCK.sound_speed / 2 + 2.8, "$c_s$", BLUE)
    _origin(axes, -3.2)
    return flow, angles


def _blank(axes: Axes) -> Axes:
    axes.set_aspect("equal")
    axes.set_axis_off()
    return axes


def _origin(axes: Axes, label_at: complex) -> None:
    axes.add_patch(Circle((0, 0), 0.7, color=INK, zorder=5))
    _label(axes, label_at, "$O$")


def _arrow(axes: Axes, start: complex, end: complex, color: str, width: float = 1.4) -> None:
    style = {"arrowstyle": "-|>", "color": color, "lw": width, "shrinkA": 0, "shrinkB": 0}
    axes.annotate(
        "", (end.real, end.imag), (start.real, start.imag), arrowprops=style, size=_LABEL_SIZE
    )


def _label(axes: Axes, place: complex, text: str, color: str = INK) -> None:
    axes.text(place.real, place.imag, text, color=color, size=_LABEL_SIZE, ha="center", va="center")


def _angle(axes: Axes, angle: float, radius: float, text: str, text_angle: float) -> None:
    size = 2 * radius
    axes.add_patch(Arc((0, 0), size, size, theta2=math.degrees(angle), color=INK, linewidth=0.7))
    _label(axes, cmath.rect(radius + 2.8, text_angle), text)
