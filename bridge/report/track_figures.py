"""Pictures of the mean density, velocity and speed of tracks."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from bridge.report.page import INK, MUTED, PAGE_WIDTH, figure_style

PICTURES = ("density.png", "velocity.png", "speed.png")

_ARROWS = 26  # along the longer side
_FAINT = 0.01  # of the peak density; velocity and speed are drawn only above it
_NOBODY = "#eceff2"


class Labels(NamedTuple):
    """Plain text, which is never typeset as a formula."""

    title: str
    length: str | None
    speed: str


def save_pictures(
    mean: xr.Dataset, record: Mapping[str, object], unit: str | None, folder: Path
) -> None:
    """Draw `PICTURES` of the fields that ``record`` describes."""
    frames = "One frame" if record["frames"] == 1 else f"Mean of {record['frames']:,} frames"
    title = f"{frames}, bandwidth {mean.attrs['bandwidth']:g} {unit or ''}"
    labels = Labels(title, unit, str(record["velocity_unit"]))
    drawers = density_figure, velocity_figure, speed_figure
    with figure_style():
        for name, draw in zip(PICTURES, drawers, strict=True):
            draw(mean, labels).savefig(folder / name)


def density_figure(fields: xr.Dataset, labels: Labels) -> Figure:
    """A 3-D field is averaged along each axis in turn."""
    views = _views(fields)
    figure, panels = _panels(views, labels)
    top = max(float(view["density"].max()) for view in views) or 1.0
    for view, axes in zip(views, panels, strict=True):
        image = _draw(axes, view["density"], "magma", top)
    measure = "area" if len(views) == 1 else "volume"
    power = "²" if len(views) == 1 else "³"
    per = f"{labels.length}{power}" if labels.length else f"unit {measure}"
    _colour_bar(figure, image, f"individuals per {per}")
    return figure


def velocity_figure(fields: xr.Dataset, labels: Labels) -> Figure:
    """Colour is the size of the mean velocity, and arrows are its part in the plane."""
    views = _views(fields)
    figure, panels = _panels(views, labels)
    shown = [_where_seen(view, "velocity") for view in views]
    speeds = [(velocity**2).sum("component", skipna=False) ** 0.5 for velocity in shown]
    top = _top(speeds)
    for velocity, speed, axes in zip(shown, speeds, panels, strict=True):
        image = _draw_speed(axes, speed, "Wistia", top)
        if speed.count():
            _draw_arrows(axes, velocity / np.maximum(speed, top), _ARROWS // min(len(views), 2))
    _colour_bar(figure, image, f"size of mean velocity ({labels.speed})")
    return figure


def speed_figure(fields: xr.Dataset, labels: Labels) -> Figure:
    """The mean of the individuals' speeds, in which opposing streams do not cancel."""
    views = _views(fields)
    figure, panels = _panels(views, labels)
    speeds = [_where_seen(view, "speed") for view in views]
    for speed, axes in zip(speeds, panels, strict=True):
        image = _draw_speed(axes, speed, "viridis", _top(speeds))
    _colour_bar(figure, image, f"mean speed ({labels.speed})")
    return figure


def _where_seen(view: xr.Dataset, name: str) -> xr.DataArray:
    return view[name].where(view["density"] > _FAINT * view["density"].max())


def _top(speeds: list[xr.DataArray]) -> float:
    known = np.concatenate([speed.values[np.isfinite(speed.values)] for speed in speeds])
    return (float(np.quantile(known, 0.995)) if len(known) else 0) or 1.0


def _draw_speed(axes: Axes, speed: xr.DataArray, colours: str, top: float) -> AxesImage:
    if not speed.count():
        axes.text(0.5, 0.5, "No velocity is known", ha="center", transform=axes.transAxes)
    return _draw(axes, speed, colours, top)


def _views(fields: xr.Dataset) -> list[xr.Dataset]:
    if "z" not in fields.dims:
        return [fields]
    weight = fields["density"].where(fields["speed"].notnull(), 0)
    flux = fields[["velocity", "speed"]].fillna(0) * weight
    return [
        (flux.sum(axis) / weight.sum(axis).where(lambda total: total > 0)).assign(
            density=fields["density"].mean(axis)
        )
        for axis in "zyx"
    ]


def _panels(views: list[xr.Dataset], labels: Labels) -> tuple[Figure, list[Axes]]:
    shapes = [view["density"].shape for view in views]
    aspect = float(np.clip(max(up / across for across, up in shapes), 0.2, 1.3))
    width = PAGE_WIDTH * (0.7 if len(views) == 1 else 1.1)
    height = (width - 1.8 - 0.6 * (len(views) - 1)) / len(views) * aspect + 1.1
    figure = Figure(figsize=(width, max(height, 3)), layout="compressed")
    figure.suptitle(labels.title, fontsize=11, parse_math=False)
    panels = list(figure.subplots(1, len(views), squeeze=False)[0])
    unit = f" ({labels.length})" if labels.length else ""
    for view, axes, hidden in zip(views, panels, "zyx", strict=False):
        across, up = view["density"].dims
        axes.set_xlabel(f"{across}{unit}", parse_math=False)
        axes.set_ylabel(f"{up}{unit}", parse_math=False)
        axes.set_facecolor(_NOBODY)
        if len(views) > 1:
            axes.set_title(f"mean along {hidden}", color=MUTED, fontsize=10)
    return figure, panels


def _draw(axes: Axes, field: xr.DataArray, colours: str, top: float) -> AxesImage:
    x, y = (field[name].values for name in field.dims)
    dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
    extent = (x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy)
    return axes.imshow(field.values.T, colours, origin="lower", extent=extent, vmin=0, vmax=top)


def _draw_arrows(axes: Axes, velocity: xr.DataArray, count: int) -> None:
    """``velocity`` is at most 1, which draws an arrow as long as the gap between two."""
    plane = [str(name) for name in velocity.dims[:2]]
    stride = max(1, round(max(velocity.shape[:2]) / count))
    few = velocity.isel(
        {n: slice(min(stride, velocity.sizes[n]) // 2, None, stride) for n in plane}
    )
    gap = stride * float(velocity[plane[0]][1] - velocity[plane[0]][0])
    axes.autoscale(False)
    axes.quiver(
        *(few[name].values for name in plane),
        *(few.sel(component=name).values.T for name in plane),
        color=INK, pivot="middle", angles="xy", units="xy", scale=1 / gap, width=gap / 12,
    )  # fmt: skip


def _colour_bar(figure: Figure, image: AxesImage, label: str) -> None:
    figure.colorbar(image, ax=figure.axes, pad=0.02).set_label(label, parse_math=False)
