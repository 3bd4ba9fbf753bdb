"""Walls, which reflect agents like mirrors, and the inlet of a wind tunnel.

Neighbours see through walls, and forces act through them.
"""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from boids import checks, geometry
from boids.arrays import FloatArray, Vector
from boids.engine.agents import Agents
from boids.engine.noise import stream_key
from boids.engine.outlines import Outlines, outlines_of
from boids.engine.reflection import Boundaries, plane_row, sphere_row
from boids.forces.base import Force, Storable
from boids.forces.screened import Alignment, Attraction


class Wall(Storable, ABC):
    @property
    def _encloses(self) -> bool:
        """Whether it cuts agents off from the flock's periodic images."""
        return isinstance(self, Plane | Arena)

    @property
    def _ring(self) -> FloatArray | None:
        """The corners of a polygon, with the free side on the left."""
        return None

    def allows(self, points: ArrayLike, box: Iterable[float] | None = None) -> NDArray[np.bool_]:
        """Whether agents may be at some places. The surface is allowed.

        Parameters
        ----------
        points
            A row for each place [length].
        box
            The sides of the periodic box, if there is one [length]. The wall must suit it.

        Returns
        -------
        numpy.ndarray
            True or False for each row.
        """
        places = checks.agent_vectors("points", points)
        sides: Vector | None = checks.optional(checks.sides)("box", box)
        if sides is not None and len(sides) != places.shape[1]:
            raise ValueError(f"box has {len(sides)} sides, but points are {places.shape[1]}-D")
        self._require_fit(places.shape[1], sides)
        wrapped = places if sides is None else geometry.wrap(places.copy(), sides)
        return self._clearance(wrapped, sides) >= 0

    @abstractmethod
    def _require_fit(self, dimensions: int, box: Vector | None) -> None: ...

    @abstractmethod
    def _clearance(self, points: FloatArray, box: Vector | None) -> FloatArray:
        """The distance from the surface, which is negative inside the wall."""

    def _surfaces(self, box: Vector | None) -> list[Vector]:
        """Its planes and spheres."""
        return []

    def _require_dimensions(self, place: Vector, dimensions: int) -> None:
        if len(place) != dimensions:
            raise ValueError(f"{self} is {len(place)}-D, but the agents are {dimensions}-D")


@dataclass(frozen=True, kw_only=True)
class Plane(Wall):
    """A flat wall.

    In a periodic box the normal must lie along an axis. The wall then fills the box behind it, so
    agents also meet its back, at the face of the box to which the normal points.

    Parameters
    ----------
    point
        Any point on the wall [length].
    normal
        A vector of any length, which points to the agents' side.
    """

    point: Vector
    normal: Vector

    def __post_init__(self) -> None:
        checks.check_fields(self, point=checks.vector, normal=checks.vector)
        if len(self.normal) != len(self.point):
            raise ValueError("Plane normal must have as many components as its point")
        if not any(self.normal):
            raise ValueError("Plane normal must not be zero")

    @property
    def _unit_normal(self) -> FloatArray:
        return np.asarray(np.divide(self.normal, math.hypot(*self.normal)))

    def _require_fit(self, dimensions: int, box: Vector | None) -> None:
        self._require_dimensions(self.point, dimensions)
        if box is None:
            return
        axis, *others = np.flatnonzero(self.normal)
        if others:
            raise ValueError(f"{self} is tilted, which needs open space: leave out the box")
        if not 0 <= self.point[axis] <= box[axis]:
            raise ValueError(f"{self} lies outside the box, which runs from 0 to {box}")

    def _clearance(self, points: FloatArray, box: Vector | None) -> FloatArray:
        return np.asarray((points - self.point) @ self._unit_normal)

    def _surfaces(self, box: Vector | None) -> list[Vector]:
        normal = self._unit_normal
        back = [] if box is None else [plane_row(np.where(normal > 0, box, 0.0), -normal)]
        return [plane_row(np.array(self.point), normal), *back]


@dataclass(frozen=True, kw_only=True)
class _Round(Wall):
    centre: Vector
    radius: float

    def __post_init__(self) -> None:
        checks.check_fields(self, centre=checks.vector, radius=checks.positive)

    def _require_fit(self, dimensions: int, box: Vector | None) -> None:
        self._require_dimensions(self.centre, dimensions)


@dataclass(frozen=True, kw_only=True)
class Ball(_Round):
    """A solid disc or sphere, which agents stay outside. In a periodic box it repeats.

    Parameters
    ----------
    centre
        Its two or three coordinates [length].
    radius
        Its radius [length].
    """

    def _clearance(self, points: FloatArray, box: Vector | None) -> FloatArray:
        offsets = geometry.shortest(points - self.centre, box)
        return np.asarray(np.linalg.norm(offsets, axis=1) - self.radius)

    def _surfaces(self, box: Vector | None) -> list[Vector]:
        return [sphere_row(self.centre, self.radius, side=1)]


@dataclass(frozen=True, kw_only=True)
class Arena(_Round):
    """A round tank, which agents stay inside. It needs no box, and must fit in any that it has.

    Parameters
    ----------
    centre
        Its two or three coordinates [length].
    radius
        Its radius [length].
    """

    def _require_fit(self, dimensions: int, box: Vector | None) -> None:
        super()._require_fit(dimensions, box)
        if box and min(*self.centre, *np.subtract(box, self.centre)) < self.radius:
            raise ValueError(
                f"{self} does not fit in the box, which runs from 0 to {box}: leave out the box"
            )

    def _clearance(self, points: FloatArray, box: Vector | None) -> FloatArray:
        return np.asarray(self.radius - np.linalg.norm(points - self.centre, axis=1))

    def _surfaces(self, box: Vector | None) -> list[Vector]:
        return [sphere_row(self.centre, self.radius, side=-1)]


@dataclass(frozen=True, kw_only=True)
class Inlet(Wall):
    """A plane across a periodic box, which makes the box a wind tunnel.

    Whoever crosses it along +x gets a random free place on it, and goes on from there along +x at
    their own speed. Those who cross backwards are left alone, and neighbours see across it.

    Parameters
    ----------
    x
        Where the plane stands [length].
    """

    x: float = 0.0

    def __post_init__(self) -> None:
        checks.check_fields(self, x=checks.finite)

    def _require_fit(self, dimensions: int, box: Vector | None) -> None:
        if box is None:
            raise ValueError("an Inlet needs a periodic box")
        if not 0 <= self.x <= box[0]:
            raise ValueError(f"{self} lies outside the box, which runs from 0 to {box}")

    def _clearance(self, points: FloatArray, box: Vector | None) -> FloatArray:
        return np.full(len(points), np.inf)


def require_fit(walls: Sequence[Wall], agents: Agents, forces: Sequence[Force]) -> None:
    """Raise ValueError unless the walls suit each other, the agents and the forces."""
    _warn_of_hidden_planes([wall for wall in walls if isinstance(wall, Plane)])
    for wall in walls if agents.count else ():
        inside = agents.ids[~wall.allows(agents.positions.T, agents.box)]
        if len(inside):
            raise ValueError(
                f"agent {inside.min()} starts inside the wall {wall} ({len(inside)} in all): "
                "keep only the positions where wall.allows(positions, box) is true"
            )
    closing = [wall for wall in walls if wall._encloses]
    inlets = sum(isinstance(wall, Inlet) for wall in walls)
    if inlets > 1:
        raise ValueError(f"walls may hold one Inlet, not {inlets}")
    for wall in closing:
        if inlets and (not isinstance(wall, Plane) or wall.normal[0]):
            raise ValueError(f"an Inlet needs a way round the box along x, which {wall} bars")
        for force in forces:
            if agents.box and isinstance(force, Attraction | Alignment):
                raise ValueError(
                    f"in a periodic box, {type(force).__name__} would act from the flock's images "
                    f"beyond {wall}: leave out the box"
                )


def _warn_of_hidden_planes(planes: Sequence[Plane]) -> None:
    """Two that face the same way are what an attempt at a concave tank looks like."""
    levels: dict[Vector, float] = {}
    for plane in planes:
        level = float(plane._unit_normal @ plane.point)
        if not math.isclose(levels.setdefault(tuple(plane._unit_normal.round(9)), level), level):
            warnings.warn(
                f"two planes face along {plane.normal}. A plane is endless, so nobody can reach "
                "the one behind. For a concave tank, such as an L, use a Polygon.",
                stacklevel=5,
            )
            return


def require_room(walls: Sequence[Wall], place: FloatArray, box: Vector | None, row: int) -> None:
    """For a confined pursuer, whose ``row`` among the predators is given."""
    for wall in walls:
        if not wall.allows([place], box)[0]:
            raise ValueError(f"predator {row + 1} is confined, but starts inside the wall {wall}")


@lru_cache(maxsize=16)
def outlines_for(walls: tuple[Wall, ...], box: Vector | None) -> Outlines:
    """Of some polygons."""
    rings = [ring for wall in walls if (ring := wall._ring) is not None]
    length, width, *_ = box or (0.0, 0.0)
    return outlines_of(rings, sum(wall._encloses for wall in walls), (length, width))


def boundaries_of(walls: Sequence[Wall], agents: Agents, seed: int) -> Boundaries | None:
    """The walls as compiled code needs them, or None if there are none."""
    if not walls:
        return None
    table = np.array([row for wall in walls for row in wall._surfaces(agents.box)]).reshape(-1, 8)
    inlet = next((wall.x for wall in walls if isinstance(wall, Inlet)), math.nan)
    x, y, z = (*agents.periods, 0.0)[:3]
    polygons = tuple(wall for wall in walls if wall._ring is not None)
    outlines = outlines_for(polygons, agents.box) if polygons else None
    return Boundaries(table, x, y, z, inlet, stream_key(seed, "inlet"), outlines)


def tank_of(walls: Sequence[Wall], dimensions: int) -> FloatArray:
    """The lowest and highest corner of what the walls enclose, and infinite where it is open."""
    low, high = np.full(dimensions, -np.inf), np.full(dimensions, np.inf)
    for wall in walls:
        if isinstance(wall, Arena):
            low = np.maximum(low, np.subtract(wall.centre, wall.radius))
            high = np.minimum(high, np.add(wall.centre, wall.radius))
        elif wall._encloses and (ring := wall._ring) is not None:
            low[:2], high[:2] = (
                np.fmax(low[:2], ring.min(axis=0)),
                np.fmin(high[:2], ring.max(axis=0)),
            )
    if planes := [wall for wall in walls if isinstance(wall, Plane)]:
        return _between(tuple(planes), tuple(zip(low.tolist(), high.tolist(), strict=True)))
    return np.array([low, high])


@lru_cache(maxsize=4)
def _between(planes: tuple[Plane, ...], limits: tuple[tuple[float, float], ...]) -> FloatArray:
    from scipy.optimize import linprog  # slow to import

    normals = np.array([plane.normal for plane in planes])
    levels = (normals * [plane.point for plane in planes]).sum(axis=1)

    def farthest(sign: int, axis: FloatArray) -> float:
        found = linprog(-sign * axis, -normals, -levels, bounds=limits)
        return float(found.x @ axis) if found.x is not None else sign * math.inf

    return np.array([[farthest(sign, axis) for axis in np.eye(len(limits))] for sign in (-1, 1)])
