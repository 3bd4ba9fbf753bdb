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

import boids
from boids import geometry
from boids.display.scenery import HEADING_COLOURS, HEADINGS, draw_heading_key, draw_walls
from bridge.aliases import FloatArray
from bridge.jobs.simulate.schedule import Schedule
from bridge.jobs.simulate.trajectory import PERIODIC, PREDATORS, TIME, read_vectors
from bridge.planning.plan import Plan
from bridge.report.style import ACCENT, INK

# The middle is grey and not white, so that agents which fly straight can be seen.
_COLOURS = LinearSegmentedColormap.from_list("sideways", ["#12508f", "#a3aab4", ACCENT])
_MOST_DOTS = 20_000  # more agents than this are averaged over pixels
_MOST_ARROWS = 600
_SAMPLED_FRAMES = 12
_DPI = 80


class Scene:
    """The view is the periodic box or an arena, or else it follows a free flock at one scale."""

    def __init__(self, file: Any, plan: Plan, schedule: Schedule) -> None:
        self._file, self._spacing, self._schedule = file, plan.spacing, schedule
        self._walls, self._origin, self._by_heading = plan.walls, plan.origin, bool(plan.rule)
        self._dimensions = int(file.read_chunk(0, "configuration/dimensions")[0])
        sides = tuple(file.read_chunk(0, "configuration/box")[: self._dimensions].tolist())
        self._box = sides if file.read_chunk(0, PERIODIC)[0] else None

        reach, turning = plan.spacing, 0.0
        for frame in np.unique(np.linspace(0, file.nframes - 1, _SAMPLED_FRAMES).astype(int)):
            positions = self._read(frame, "particles/position")
            offsets = np.abs(positions - np.median(positions, axis=0)).max(axis=1)
            reach = max(reach, 1.5 * float(np.quantile(offsets, 0.95)))
            turning = max(turning, float(np.quantile(np.abs(self._turning(frame)), 0.99)))
        self._centre = np.array(schedule.view_centre) if self._box else None
        for wall in self._walls:
            if isinstance(wall, boids.Arena) and not self._box:
                self._centre, reach = np.array(wall.centre), 1.05 * wall.radius
        self._half = np.divide(self._box, 2) if self._box else np.full(self._dimensions, reach)
        self._colours, self._shades = _COLOURS, Normalize(-(turning or 1.0), turning or 1.0)
        if self._by_heading:
            self._colours, self._shades = HEADING_COLOURS, HEADINGS

        self.size = (720, 608) if self._dimensions == 2 else (1120, 528)  # MP4 wants 16s
        self._figure = Figure(figsize=(self.size[0] / _DPI, self.size[1] / _DPI), dpi=_DPI)
        self._canvas = FigureCanvasAgg(self._figure)
        self._figure.subplots_adjust(left=0.09, right=0.86, bottom=0.09, top=0.92, wspace=0.2)
        self._panels = list(self._figure.subplots(1, self._dimensions - 1, squeeze=False)[0])
        if self._by_heading:
            draw_heading_key(self._figure.add_axes((0.885, 0.43, 0.09, 0.15), polar=True))
        else:
            bar = self._figure.add_axes((0.885, 0.25, 0.015, 0.5))
            label = "velocity up the picture, less its mean"
            self._figure.colorbar(ScalarMappable(self._shades, _COLOURS), cax=bar, label=label)
        for axis, panel in enumerate(self._panels, start=1):
            panel.set(xlabel="x", ylabel="xyz"[axis], aspect="equal")

    def picture(self, frame: int) -> Image.Image:
        positions = self._read(frame, "particles/position")
        centre = np.median(positions, axis=0) if self._centre is None else self._centre
        predators = self._read(frame, PREDATORS) if self._schedule.predator_radii else positions[:0]
        positions, predators = (
            centre + geometry.shortest(points - centre, self._box)
            for points in (positions, predators)
        )
        velocities = self._read(frame, "particles/velocity")
        limits = np.c_[centre - self._half, centre + self._half]
        for axis, panel in enumerate(self._panels, start=1):
            for artist in (*panel.collections, *panel.images, *panel.patches):
                artist.remove()
            plane = [0, axis]
            self._draw_agents(panel, positions[:, plane], velocities[:, plane], limits[plane])
            for (x, y), radius in zip(
                predators[:, plane], self._schedule.predator_radii, strict=True
            ):
                panel.add_patch(Circle((x, y), radius, fill=False, color=INK, lw=1.5, zorder=3))
            panel.set(xlim=limits[0], ylim=limits[axis])
            draw_walls(panel, self._walls, plane, self._box, self._origin)
        self._figure.suptitle(f"t = {self._file.read_chunk(frame, TIME)[0]:.4g}", x=0.42, ha="left")
        self._canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(self._canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        return Image.fromarray(pixels).convert("RGB")

    def _draw_agents(
        self, panel: Axes, points: FloatArray, velocities: FloatArray, limits: FloatArray
    ) -> None:
        widths = limits[:, 1] - limits[:, 0]
        along, up = velocities.T

        def shown(mean_along: FloatArray, mean_up: FloatArray) -> FloatArray:
            return np.arctan2(mean_up, mean_along) if self._by_heading else mean_up - up.mean()

        values = shown(along, up)
        if self._by_heading and len(points) <= _MOST_ARROWS:
            scale = 35 * np.hypot(along, up).max() / widths.max() or 1.0
            style: dict[str, Any] = {"scale_units": "xy", "pivot": "middle", "width": 0.005}
            colours = self._colours(self._shades(values))
            panel.quiver(*points.T, along, up, color=colours, scale=scale, **style)
            return
        if len(points) <= _MOST_DOTS:
            order = np.argsort(np.abs(values))  # those that turn most go on top
            diameter = np.clip(0.6 * 400 * self._spacing / widths.max(), 2.6, 7)
            diameter *= 1.0 if self._dimensions == 2 else 0.6
            colours = self._colours(self._shades(values[order]))
            panel.scatter(points[order, 0], points[order, 1], diameter**2, colours, linewidths=0)
            return
        bins = np.clip(widths / (2 * self._spacing), 1, 400).astype(int)
        counts = np.histogramdd(points, bins, limits.tolist())[0]
        sums = (np.histogramdd(points, bins, limits.tolist(), weights=v)[0] for v in (along, up))
        means = shown(*(total / np.where(counts, counts, np.nan) for total in sums))
        left, right, bottom, top = limits.ravel().tolist()
        extent = (left, right, bottom, top)
        # Blending colours and not values keeps the two ends of the ring of headings together.
        panel.imshow(self._colours(self._shades(means.T)), origin="lower", extent=extent, zorder=1)

    def _turning(self, frame: int) -> FloatArray:
        across = self._read(frame, "particles/velocity")[:, 1:]
        return np.asarray(across - across.mean(axis=0))

    def _read(self, frame: int, name: str) -> FloatArray:
        return np.asarray(read_vectors(self._file, frame, name)[:, : self._dimensions])
