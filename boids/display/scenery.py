"""Walls, and the colours of headings, as pictures of a flock show them."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import Annulus, Circle, Patch, Polygon

from boids.arrays import FloatArray, Vector
from boids.walls import Arena, Ball, Inlet, Plane, Wall

INK, MUTED = "#1d2733", "#66717e"

# It ends where it began, and no heading is so pale that it would vanish on white.
HEADING_COLOURS = LinearSegmentedColormap.from_list(
    "heading",
    [
        "#a8327f",
        "#6b3fb5",
        "#2446b8",
        "#1b86d6",
        "#17a58c",
        "#a9b414",
        "#ee8a12",
        "#d63e2a",
        "#a8327f",
    ],
)
HEADINGS = Normalize(-math.pi, math.pi)
_SOLID = "#c9ced6"


def draw_heading_key(axes: Axes) -> None:
    """A ring on polar ``axes``, coloured as an agent that heads that way from its centre."""
    edges = np.linspace(-math.pi, math.pi, 73)
    middles = (edges[1:] + edges[:-1]) / 2
    axes.pcolormesh(edges, [0.55, 1], middles[None], cmap=HEADING_COLOURS, norm=HEADINGS)
    axes.set(ylim=(0, 1))
    axes.set_title("heading", fontsize=10)
    axes.set_axis_off()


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
        centre = np.take(wall.centre, plane) - shift
        centre -= sides * np.rint(centre / np.where(sides, sides, 1))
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
