"""A GIF of snapshots, which plays in a notebook."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import BinaryIO

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import GifImagePlugin, Image

from _flockwake_display import data_address
from _flockwake_progress import notebook_progress
from boids.arrays import FloatArray
from boids.display.scenery import draw_heading_key
from boids.display.snapshot import Snapshot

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
    views = _views(snapshots)
    width, height = np.ptp(views[0], axis=0)
    tall = float(np.clip(4.3 * height / width, 1.6, 4.3)) + 0.9  # inches
    with matplotlib.style.context("default"), notebook_progress("Drawing", "frame") as progress:
        figure = Figure(figsize=(6, tall), dpi=80)
        canvas = FigureCanvasAgg(figure)
        axes = figure.add_axes((0.13, 0.55 / tall, 0.72, 1 - 0.9 / tall))
        draw_heading_key(figure.add_axes((0.88, 0.4, 0.09, 0.2), polar=True))

        def pictures() -> Iterable[Image.Image]:
            for done, (snapshot, view) in enumerate(zip(snapshots, views, strict=True), start=1):
                for artist in (*axes.collections, *axes.patches):
                    artist.remove()
                snapshot.draw(axes, view)
                canvas.draw()  # type: ignore[no-untyped-call]
                pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
                yield Image.fromarray(pixels).convert("RGB")
                progress(done, len(snapshots))

        write_gif(pictures(), file := io.BytesIO(), _FRAMES_PER_SECOND)
    return Animation(file.getvalue(), len(snapshots))


def _views(snapshots: Sequence[Snapshot]) -> list[FloatArray]:
    """One view that holds every frame, or else views of one size that follow the flock."""
    bounds = np.array([snapshot.bounds for snapshot in snapshots])
    whole = np.array([bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0)])
    size = np.ptp(bounds, axis=1).max(axis=0)
    if np.ptp(whole, axis=0).max() <= _FARTHEST * size.max():
        return [whole] * len(snapshots)
    return [each.mean(axis=0) + np.outer((-0.5, 0.5), size) for each in bounds]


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
