"""Walls, as pictures of a flock show them."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Annulus, Circle, Patch, PathPatch, Polygon
from matplotlib.path import Path

from boids.arrays import FloatArray, Vector
from boids.display.colouring import INK, MUTED
from boids.geometry import nearest_image
from boids.walls import Arena, Ball, Inlet, Plane, Wall

_SOLID = "#c9ced6"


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
    elif (ring := wall._ring) is not None:
        if plane[1] == 2:  # From the side, a prism shows only its two outermost edges.
            for x in (ring[:, 0].min() - shift[0], ring[:, 0].max() - shift[0]):
                yield Polygon([(x, z) for z in limits[1]], closed=False, fill=False, color=MUTED)
            return
        ring = ring - shift
        frame = ring[0] + beyond_view(ring[0]) * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)])
        loops = (ring, frame) if wall._encloses else (ring,)
        yield PathPatch(Path.make_compound_path(*(Path([*xy, xy[0]], closed=True) for xy in loops)))
    elif isinstance(wall, Inlet):
        ends = [(wall.x - shift[0], y) for y in limits[1]]
        yield Polygon(
            ends, closed=False, fill=False, color=INK, ls="--", lw=1.5, zorder=3, clip_on=False
        )
