"""Snapshots as the pictures of a film, and as a GIF that plays in a notebook."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import GifImagePlugin, Image

from boids.arrays import FloatArray
from boids.display.snapshot import Snapshot
from boids.notebook import data_address, notebook_progress

_DPI = 80
_FRAMES_PER_SECOND = 12.5
_FARTHEST = 3  # of its own size; a flock that goes farther is followed


@dataclass(frozen=True, repr=False)
class Animation:
    """It plays when it is the last line of a notebook's cell."""

    gif: bytes
    frames: int

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as a GIF."""
        if Path(path).suffix.lower() != ".gif":
            raise ValueError(f"an animation is a GIF, so its name must end in .gif: {path}")
        Path(path).write_bytes(self.gif)

    def __repr__(self) -> str:
        return f"Animation of {self.frames:,} frames"

    def _repr_html_(self) -> str:
        return f'<img src="{data_address("gif", self.gif)}" alt="{self}" style="max-width: 100%">'


def animation_of(snapshots: Sequence[Snapshot]) -> Animation:
    views = views_of(snapshots)
    width, height = np.ptp(views[0], axis=0)[:2]
    size = 480, round(np.clip(344 * height / width, 128, 344)) + 72
    with matplotlib.style.context("default"), notebook_progress("Drawing", "frame") as progress:
        write_gif(
            film(snapshots, views, size, 1, progress), file := io.BytesIO(), _FRAMES_PER_SECOND
        )
    return Animation(file.getvalue(), len(snapshots))


def views_of(snapshots: Iterable[Snapshot]) -> list[FloatArray]:
    """One view that holds every frame, or else views of one size that follow the flock."""
    each_bounds: list[FloatArray] = []
    for snapshot in snapshots:  # When nobody is left, the view stays where it was.
        stays = each_bounds and not len(snapshot.positions)
        each_bounds.append(each_bounds[-1] if stays else snapshot.bounds)
    bounds = np.array(each_bounds)
    whole = np.array([bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0)])
    size = np.ptp(bounds, axis=1).max(axis=0)
    if np.ptp(whole, axis=0).max() <= _FARTHEST * size.max():
        return [whole] * len(bounds)
    return [each.mean(axis=0) + np.outer((-0.5, 0.5), size) for each in bounds]


def film(
    snapshots: Iterable[Snapshot],
    views: Sequence[FloatArray],
    size: tuple[int, int],
    panels: int,
    progress: Callable[[int, int], None],
) -> Iterator[Image.Image]:
    """Pictures of this ``size`` in pixels. A second of the ``panels`` shows a 3-D flock's side."""
    (width, height), figure = size, Figure(figsize=(size[0] / _DPI, size[1] / _DPI), dpi=_DPI)
    canvas: Any = FigureCanvasAgg(figure)
    figure.subplots_adjust(left=64 / width, right=0.85, bottom=44 / height, top=1 - 28 / height)
    row = figure.subplots(1, panels, squeeze=False)[0]
    for done, (snapshot, view) in enumerate(zip(snapshots, views, strict=True), start=1):
        if done == 1:
            snapshot.colouring.draw_key(figure)
        for up, axes in enumerate(row, start=1):
            for artist in (*axes.collections, *axes.images, *axes.patches):
                artist.remove()
            snapshot.draw(axes, view, up)
        canvas.draw()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        progress(done, len(views))


def write_gif(pictures: Iterable[Image.Image], file: BinaryIO, frames_per_second: float) -> None:
    """Pillow's ``save_all`` would hold every frame, so its encoder is fed directly."""
    for number, picture in enumerate(pictures):
        indexed = picture.quantize(method=Image.Quantize.FASTOCTREE)
        if number == 0:
            file.writelines(GifImagePlugin.getheader(indexed.copy(), info={"loop": 0})[0])
        blocks = GifImagePlugin.getdata(
            indexed, duration=1000 / frames_per_second, include_color_table=True
        )
        file.writelines(blocks)
        blocks.clear()  # the list belongs to a class, which is freed only by a full collection
    file.write(b";")
