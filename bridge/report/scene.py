"""Pictures of a trajectory's frames: from above, and in 3-D from the side as well."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from boids import geometry
from bridge.aliases import FloatArray
from bridge.jobs.simulate.schedule import Schedule
from bridge.jobs.simulate.trajectory import PERIODIC, PREDATORS, TIME, read_vectors
from bridge.report.style import ACCENT, INK

# The middle is grey and not white, so that agents which fly straight can be seen.
_COLOURS = LinearSegmentedColormap.from_list("sideways", ["#12508f", "#a3aab4", ACCENT])
_MOST_DOTS = 20_000  # more agents than this are averaged over pixels
_SAMPLED_FRAMES = 12
_DPI = 80


class Scene:
    """The view is the periodic box, or follows a free flock at one scale."""

    def __init__(self, file: Any, spacing: float, schedule: Schedule) -> None:
        self._file, self._spacing, self._schedule = file, spacing, schedule
        self._dimensions = int(file.read_chunk(0, "configuration/dimensions")[0])
        sides = tuple(file.read_chunk(0, "configuration/box")[: self._dimensions].tolist())
        self._box = sides if file.read_chunk(0, PERIODIC)[0] else None

        reach, turning = spacing, 0.0
        for frame in np.unique(np.linspace(0, file.nframes - 1, _SAMPLED_FRAMES).astype(int)):
            positions = self._read(frame, "particles/position")
            offsets = np.abs(positions - np.median(positions, axis=0)).max(axis=1)
            reach = max(reach, 1.5 * float(np.quantile(offsets, 0.95)))
            turning = max(turning, float(np.quantile(np.abs(self._turning(frame)), 0.99)))
        self._half = np.divide(self._box, 2) if self._box else np.full(self._dimensions, reach)
        self._shades = Normalize(-(turning or 1.0), turning or 1.0)

        self.size = (720, 608) if self._dimensions == 2 else (1120, 528)  # MP4 wants 16s
        self._figure = Figure(figsize=(self.size[0] / _DPI, self.size[1] / _DPI), dpi=_DPI)
        self._canvas = FigureCanvasAgg(self._figure)
        self._figure.subplots_adjust(left=0.09, right=0.86, bottom=0.09, top=0.92, wspace=0.2)
        self._panels = list(self._figure.subplots(1, self._dimensions - 1, squeeze=False)[0])
        bar = self._figure.add_axes((0.885, 0.25, 0.015, 0.5))
        label = "velocity up the picture, less its mean"
        self._figure.colorbar(ScalarMappable(self._shades, _COLOURS), cax=bar, label=label)
        for axis, panel in enumerate(self._panels, start=1):
            panel.set(xlabel="x", ylabel="xyz"[axis], aspect="equal")

    def picture(self, frame: int) -> Image.Image:
        positions = self._read(frame, "particles/position")
        centre = np.array(self._schedule.view_centre) if self._box else np.median(positions, axis=0)
        predators = self._read(frame, PREDATORS) if self._schedule.predator_radii else positions[:0]
        positions, predators = (
            centre + geometry.shortest(points - centre, self._box)
            for points in (positions, predators)
        )
        turning, limits = self._turning(frame), np.c_[centre - self._half, centre + self._half]
        for axis, panel in enumerate(self._panels, start=1):
            for artist in (*panel.collections, *panel.images, *panel.patches):
                artist.remove()
            plane = [0, axis]
            self._draw_agents(panel, positions[:, plane], turning[:, axis - 1], limits[plane])
            for (x, y), radius in zip(
                predators[:, plane], self._schedule.predator_radii, strict=True
            ):
                panel.add_patch(Circle((x, y), radius, fill=False, color=INK, lw=1.5, zorder=3))
            panel.set(xlim=limits[0], ylim=limits[axis])
        self._figure.suptitle(f"t = {self._file.read_chunk(frame, TIME)[0]:.4g}", x=0.42, ha="left")
        self._canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(self._canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        return Image.fromarray(pixels).convert("RGB")

    def _draw_agents(
        self, panel: Axes, points: FloatArray, values: FloatArray, limits: FloatArray
    ) -> None:
        widths = limits[:, 1] - limits[:, 0]
        if len(points) <= _MOST_DOTS:
            order = np.argsort(np.abs(values))  # those that turn most go on top
            diameter = np.clip(0.6 * 400 * self._spacing / widths.max(), 2.6, 7)
            diameter *= 1.0 if self._dimensions == 2 else 0.6
            colours = _COLOURS(self._shades(values[order]))
            panel.scatter(points[order, 0], points[order, 1], diameter**2, colours, linewidths=0)
            return
        bins = np.clip(widths / (2 * self._spacing), 1, 400).astype(int)
        counts = np.histogramdd(points, bins, limits.tolist())[0]
        sums = np.histogramdd(points, bins, limits.tolist(), weights=values)[0]
        means = sums / np.where(counts, counts, np.nan)
        left, right, bottom, top = limits.ravel().tolist()
        extent = (left, right, bottom, top)
        panel.imshow(means.T, _COLOURS, self._shades, origin="lower", extent=extent)

    def _turning(self, frame: int) -> FloatArray:
        across = self._read(frame, "particles/velocity")[:, 1:]
        return np.asarray(across - across.mean(axis=0))

    def _read(self, frame: int, name: str) -> FloatArray:
        return np.asarray(read_vectors(self._file, frame, name)[:, : self._dimensions])
