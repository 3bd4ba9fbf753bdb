"""A flock at one instant, as it is drawn."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from numpy.typing import NDArray

from boids.arrays import FloatArray, Vector
from boids.display.colouring import INK, MUTED, Colouring, by_trait, shown_values
from boids.display.scenery import draw_walls
from boids.forces.predators import Potential
from boids.walls import Wall, tank_of

_MOST_DOTS = 20_000
_MOST_ARROWS = 600


@dataclass(frozen=True, kw_only=True, eq=False)
class Snapshot:
    title: str
    positions: FloatArray
    velocities: FloatArray
    """NaN where unknown."""
    box: FloatArray | None = None
    """The lowest and the highest corner, as (2, axes)."""
    obstacles: tuple[tuple[FloatArray, float], ...] = ()
    """The centre and radius of each."""
    walls: tuple[Wall, ...] = ()
    origin: Vector = (0.0, 0.0, 0.0)
    """Where the picture's origin lies in the walls' frame."""
    colouring: Colouring = field(default_factory=Colouring)
    values: NDArray[Any] | None = None
    """Each agent's value of the trait that the colouring shows."""

    @classmethod
    def of(cls, simulation: Any, colour: str | None = None) -> Self:
        positions, box = simulation.positions, simulation.box
        radii = [force.radius for force in simulation.forces if isinstance(force, Potential)]
        shown = drawn_rows(positions)
        colouring, values = Colouring(), None
        if colour is not None:  # The caught count too, so that colours stay the same in a hunt.
            traits = simulation._traits
            everybody = shown_values(traits.values, colour)
            rows = np.searchsorted(traits.ids, np.sort(simulation._agents.ids)[shown])
            colouring, values = by_trait(colour, everybody), everybody[rows]
        return cls(
            title=titled(simulation.time, len(simulation._catches)),
            colouring=colouring,
            values=values,
            positions=positions[shown],
            velocities=simulation.velocities[shown],
            box=np.outer((0.0, 1.0), box) if box else None,
            obstacles=tuple(zip(simulation.obstacle_positions, radii, strict=True)),
            walls=simulation.walls,
        )

    @property
    def bounds(self) -> FloatArray:
        """As ``box``: the box, the tank, or all but far stragglers."""
        if self.box is not None:
            return self.box
        points = self.positions if len(self.positions) else np.zeros((1, self.positions.shape[1]))
        bulk = np.quantile(points, (0.05, 0.95), axis=0, method="nearest")
        reach = float(np.ptp(bulk, axis=0).max()) or max(1.0, 1e-6 * float(abs(bulk).max()))
        near = points.clip(bulk[0] - reach, bulk[1] + reach)
        flock = np.array([near.min(axis=0) - 0.1 * reach, near.max(axis=0) + 0.1 * reach])
        tank = tank_of(self.walls, points.shape[1]) - self.origin[: points.shape[1]]
        closed = np.isfinite(tank).all(axis=0)
        bounds = np.where(closed, tank, flock)
        return np.asarray(bounds + np.outer((-0.025, 0.025), closed * np.ptp(bounds, axis=0)))

    def draw(self, axes: Axes, bounds: FloatArray | None = None, up: int = 1) -> None:
        """In the plane of x and the axis ``up``."""
        plane = [0, up]
        bounds = (self.bounds if bounds is None else bounds)[:, plane]
        self._draw_agents(axes, plane, bounds)
        for centre, radius in self.obstacles:
            axes.add_patch(Circle(tuple(centre[plane]), radius, fill=False, color=INK, lw=1.5))
        axes.set(xlim=bounds[:, 0], ylim=bounds[:, 1], xlabel="x", ylabel="xyz"[up], aspect="equal")
        seen = f", seen along {'zy'[up - 1]}" if self.positions.shape[1] == 3 else ""
        axes.set_title(self.title + seen)
        sides = None if self.box is None else tuple(np.ptp(self.box, axis=0))
        draw_walls(axes, self.walls, plane, sides, self.origin)

    def _draw_agents(self, axes: Axes, plane: list[int], bounds: FloatArray) -> None:
        """Arrows for a few, dots for many, and for a multitude the mean colour in each pixel."""
        points, speeds = self.positions[:, plane], np.linalg.norm(self.velocities, axis=1)
        moving, widths = (speeds > 0) & (speeds < np.inf), np.ptp(bounds, axis=0)
        size = float(np.clip(170 / np.sqrt(len(points) + 1), 1.5, 4)) ** 2
        values = speeds if self.values is None else self.values
        if not moving.all():
            still = (
                MUTED if self.values is None else self.colouring.colours(points, values)[~moving]
            )
            axes.scatter(points[~moving, 0], points[~moving, 1], size, still, linewidths=0)
        points, velocities = points[moving], self.velocities[moving][:, plane]
        if not len(points):
            return
        colours = self.colouring.colours(velocities, values[moving])
        if len(points) > _MOST_DOTS:
            bins = np.clip(widths * np.sqrt(len(points) / widths.prod()) / 2, 1, 400).astype(int)
            counts, *sums = (
                np.histogramdd(points, bins, bounds.T.tolist(), weights=weights)[0].T
                for weights in (None, *colours.T)
            )
            pixels = np.dstack(sums) / np.maximum(counts, 1)[..., None]
            extent = (*bounds[:, 0], *bounds[:, 1])
            axes.imshow(pixels.clip(0, 1), origin="lower", extent=extent, zorder=1)
        elif len(points) > _MOST_ARROWS:
            axes.scatter(points[:, 0], points[:, 1], size, colours, linewidths=0)
        else:
            length = float(widths.max()) / 32
            axes.quiver(
                *points.T, *velocities.T / speeds[moving], color=colours, pivot="middle",
                units="xy", scale=1 / length, width=length / 6, headlength=3.5, headaxislength=3,
            )  # fmt: skip


def titled(time: float, caught: int) -> str:
    return f"t = {time:.5g}" + (f", {caught:,} caught" if caught else "")


def drawn_rows(positions: FloatArray) -> np.ndarray:
    """Those that are finite. Of a large flock, it is the same random choice every time."""
    rows = np.arange(len(positions))
    if len(rows) > _MOST_DOTS:
        rows = np.random.default_rng(0).choice(len(rows), _MOST_DOTS, replace=False)
    return np.asarray(rows[np.isfinite(positions[rows]).all(axis=1)])
