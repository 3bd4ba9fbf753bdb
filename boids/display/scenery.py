"""Walls, and the colours of agents, as pictures of a flock show them."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Annulus, Circle, Patch, Polygon

from boids.arrays import FloatArray, Vector
from boids.geometry import nearest_image
from boids.walls import Arena, Ball, Inlet, Plane, Wall

INK, MUTED, ACCENT = "#1d2733", "#66717e", "#c8452d"

# It ends where it began, and no heading is so pale that it would vanish on white.
_RING = "#a8327f #6b3fb5 #2446b8 #1b86d6 #17a58c #a9b414 #ee8a12 #d63e2a #a8327f"
HEADING_COLOURS = LinearSegmentedColormap.from_list("heading", _RING.split())
HEADINGS = Normalize(-math.pi, math.pi)
_SOLID = "#c9ced6"


class Colouring:
    """By heading. Other colourings derive from it."""

    def colours(self, velocities: FloatArray) -> FloatArray:
        """RGBA for agents with these velocities in the plane of a picture."""
        return np.asarray(HEADING_COLOURS(HEADINGS(np.arctan2(velocities[:, 1], velocities[:, 0]))))

    def draw_key(self, figure: Figure) -> None:
        """A ring in the right margin, coloured as an agent that heads that way from its centre."""
        axes = figure.add_axes((0.885, 0.4, 0.09, 0.2), polar=True)
        edges = np.linspace(-math.pi, math.pi, 73)
        middles = (edges[1:] + edges[:-1]) / 2
        axes.pcolormesh(edges, [0.55, 1], middles[None], cmap=HEADING_COLOURS, norm=HEADINGS)
        axes.set(ylim=(0, 1))
        axes.set_title("heading", fontsize=10)
        axes.set_axis_off()


class BySwerve(Colouring):
    """For a flock that hardly turns. The middle is grey, so that those who fly straight show."""

    def __init__(self, limit: float) -> None:
        shades = LinearSegmentedColormap.from_list("swerve", ["#12508f", "#a3aab4", ACCENT])
        self._scale = ScalarMappable(Normalize(-limit, limit), shades)

    def colours(self, velocities: FloatArray) -> FloatArray:
        return np.asarray(self._scale.to_rgba(velocities[:, 1] - velocities[:, 1].mean()))

    def draw_key(self, figure: Figure) -> None:
        bar = figure.add_axes((0.875, 0.25, 0.015, 0.5))
        figure.colorbar(self._scale, cax=bar, label="velocity up the picture, less its mean")


def draw_walls(
    axes: Axes, walls: Sequence[Wall], plane: list[int], box: Vector | None, origin: Vector
) -> None:
    """The walls as seen in the ``plane`` of two axes, behind the agents and about ``origin``."""
    limits = np.array([axes.get_xlim(), axes.get_ylim()])
    sides, shift = np.take(box, plane) if box else np.zeros(2), np.take(origin, plane)
    for wall in walls:
        for patch in _shapes(wall, plane, limits, sides, shift):
            if patch.get_fill():
                patch.set(facecolor=_SOLID, edgecolor=MUTED, linewidth=1, zorder=0.5)
            axes.add_patch(patch)


def _shapes(
    wall: Wall, plane: list[int], limits: FloatArray, sides: FloatArray, shift: FloatArray
) -> Iterator[Patch]:
    def beyond_view(point: FloatArray) -> float:
        return 2 * float(np.abs(limits - point[:, None]).max())

    if isinstance(wall, Ball):
        centre = nearest_image(np.take(wall.centre, plane) - shift, sides)
        for image in set(itertools.product(*((-side, 0, side) for side in sides))):
            yield Circle(tuple(centre + image), wall.radius)
    elif isinstance(wall, Arena):
        centre = np.take(wall.centre, plane) - shift
        width = beyond_view(centre)
        yield Annulus(tuple(centre), wall.radius + width, width)
    elif isinstance(wall, Plane):
        point, normal = np.take(wall.point, plane) - shift, np.take(wall.normal, plane)
        if np.count_nonzero(normal) == np.count_nonzero(wall.normal):  # it is seen edge on
            back = -beyond_view(point) * normal / np.linalg.norm(normal)
            along = np.array([back[1], -back[0]])
            yield Polygon(point + np.array([along, along + back, back - along, -along]))
    elif isinstance(wall, Inlet):
        ends = [(wall.x - shift[0], y) for y in limits[1]]
        yield Polygon(
            ends, closed=False, fill=False, color=INK, ls="--", lw=1.5, zorder=3, clip_on=False
        )
