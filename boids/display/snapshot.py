"""A flock at one instant, as it is drawn."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from boids.arrays import FloatArray
from boids.display.scenery import HEADING_COLOURS, HEADINGS, INK, MUTED, draw_walls
from boids.forces.predators import Hill
from boids.walls import Arena, Wall

if TYPE_CHECKING:
    from boids.simulation import Simulation

_MOST_DOTS = 20_000
_MOST_ARROWS = 600


@dataclass(frozen=True, kw_only=True, eq=False)
class Snapshot:
    """In 3-D, it is seen along z."""

    title: str
    positions: FloatArray
    velocities: FloatArray
    """NaN where unknown."""
    box: FloatArray | None = None
    """The lowest and the highest corner, as (2, axes)."""
    obstacles: tuple[tuple[FloatArray, float], ...] = ()
    """The centre and radius of each."""
    walls: tuple[Wall, ...] = ()

    @classmethod
    def of(cls, simulation: "Simulation") -> Self:
        positions, box = simulation.positions, simulation.box
        radii = [force.radius for force in simulation.forces if isinstance(force, Hill)]
        shown = drawn_rows(positions)
        return cls(
            title=f"t = {simulation.time:.5g}",
            positions=positions[shown],
            velocities=simulation.velocities[shown],
            box=np.outer((0.0, 1.0), box) if box else None,
            obstacles=tuple(zip(simulation.obstacle_positions, radii, strict=True)),
            walls=simulation.walls,
        )

    @property
    def bounds(self) -> FloatArray:
        """As ``box``, in the plane: the box, an arena, or all but far stragglers."""
        if self.box is not None:
            return self.box[:, :2]
        for wall in self.walls:
            if isinstance(wall, Arena):
                return np.array([np.add(wall.centre[:2], s * wall.radius) for s in (-1.05, 1.05)])
        points = self.positions[:, :2] if len(self.positions) else np.zeros((1, 2))
        bulk = np.quantile(points, (0.05, 0.95), axis=0, method="nearest")
        reach = float(np.ptp(bulk, axis=0).max()) or max(1.0, 1e-6 * float(abs(bulk).max()))
        near = points.clip(bulk[0] - reach, bulk[1] + reach)
        return np.array([near.min(axis=0) - 0.1 * reach, near.max(axis=0) + 0.1 * reach])

    def draw(self, axes: Axes, bounds: FloatArray | None = None) -> None:
        """Arrows for a few agents and dots for many, coloured by heading."""
        bounds = self.bounds if bounds is None else bounds
        (x, y), (along, up) = self.positions.T[:2], self.velocities.T[:2]
        speeds = np.linalg.norm(self.velocities, axis=1)
        moving = (speeds > 0) & (speeds < np.inf)
        colours = HEADING_COLOURS(HEADINGS(np.arctan2(up, along)[moving]))
        size = float(np.clip(170 / np.sqrt(len(x) + 1), 1.5, 4)) ** 2
        if not moving.all():
            axes.scatter(x[~moving], y[~moving], size, MUTED, linewidths=0)
        if len(x) > _MOST_ARROWS:
            axes.scatter(x[moving], y[moving], size, colours, linewidths=0)
        elif moving.any():
            length = float(np.ptp(bounds, axis=0).max()) / 32
            axes.quiver(
                x[moving], y[moving], along[moving] / speeds[moving], up[moving] / speeds[moving],
                color=colours, pivot="middle", units="xy", scale=1 / length, width=length / 6,
                headlength=3.5, headaxislength=3,
            )  # fmt: skip
        for centre, radius in self.obstacles:
            axes.add_patch(Circle(tuple(centre[:2]), radius, fill=False, color=INK, lw=1.5))
        dimensions = self.positions.shape[1]
        axes.set(xlim=bounds[:, 0], ylim=bounds[:, 1], xlabel="x", ylabel="y", aspect="equal")
        axes.set_title(self.title + (", seen along z" if dimensions == 3 else ""))
        sides = None if self.box is None else tuple(np.ptp(self.box, axis=0))
        draw_walls(axes, self.walls, [0, 1], sides, (0.0,) * dimensions)


def drawn_rows(positions: FloatArray) -> np.ndarray:
    """Those that are finite. Of a large flock, it is the same random choice every time."""
    rows = np.arange(len(positions))
    if len(rows) > _MOST_DOTS:
        rows = np.random.default_rng(0).choice(len(rows), _MOST_DOTS, replace=False)
    return np.asarray(rows[np.isfinite(positions[rows]).all(axis=1)])
