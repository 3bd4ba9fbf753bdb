"""Where the agents start: the space, their number, and their positions and velocities."""

import hashlib
import math
import warnings
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from boids import checks, starts
from boids.arrays import NamedArrays, Vector
from boids.machine import require_memory
from boids.walls import tank_of
from bridge.aliases import FloatArray
from bridge.planning.droplet import ball_volume, settled_droplet
from bridge.planning.parts import are_free, dealt_traits, origin_in, walls_in
from bridge.scenario import Scenario
from bridge.scenario.kinds import WallTable
from bridge.scenario.tables import Agents
from continuum import Flock

BYTES_PER_AGENT = {2: 260, 3: 400}
_DEFAULT_COUNT = 2000
_PROBES = 100_000  # random points, which measure the walls' share of a space to 0.2% of that space
_LEAST_SHARE = 0.01
_BYTES_PER_TRY = 120  # of a place that may turn out to be inside a wall


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    positions: FloatArray
    velocities: FloatArray
    box: Vector | None
    volume: float
    """What the flock fills at the start, at the scenario's density."""
    traits: NamedArrays = field(default_factory=dict)

    @property
    def dimensions(self) -> int:
        return int(self.positions.shape[1])

    @property
    def spacing(self) -> float:
        return float((self.volume / len(self.positions)) ** (1 / self.dimensions))


def lay_out(scenario: Scenario) -> Layout:
    """Raises ValueError for keys that contradict each other, or for too many agents."""
    scenario = _with_start(scenario)
    given, kind = scenario.agents, scenario.agents.start_kind
    for key, reason in given.unused_keys.items():
        raise ValueError(f"{key} {reason}")
    finite = kind in ("blob", "file") or _fills_tank(scenario)
    periodic = given.space == "periodic" if given.space else bool(given.box) or not finite
    if finite and periodic != bool(given.box):
        raise ValueError(
            'a blob or a start from a file needs agents.box if agents.space is "periodic", '
            'and has no use for it if that is "open"'
        )

    box, velocities = given.box, None
    if given.start_file:
        positions, velocities = _from_file(scenario, given.start_file)
        volume = _volume_filled(scenario, positions)
    elif kind == "blob":
        positions, volume = _blob(scenario)
    else:
        positions, box, volume = _filled_box(scenario, periodic)
    traits = dealt_traits(scenario, *positions.shape)
    if velocities is None:
        velocities = _first_velocities(scenario, positions)
        if "speed" in traits:
            velocities *= traits["speed"][:, None] / scenario.flock.speed
    elif given.headings:
        raise ValueError("agents.headings has no use, as the file in agents.start has velocities")
    box = box if periodic else None
    return Layout(positions=positions, velocities=velocities, box=box, volume=volume, traits=traits)


def fill_box(given: Agents, count: int, box: Vector, seed: int) -> FloatArray:
    """The positions of a start that fills a periodic box."""
    if given.start_kind == "lattice":
        return starts.lattice(count, box)
    if given.start_kind == "jittered":
        return starts.jittered(count, box, jitter=given.start_jitter, seed=seed)
    scatter = starts.random if given.start_kind == "random" else starts.relaxed
    return scatter(count, box, seed=seed)


def cruising(scenario: Scenario, positions: FloatArray) -> FloatArray:
    """The velocities of a flock that heads along +x."""
    velocities = np.zeros_like(positions)
    velocities[:, 0] = scenario.flock.speed
    return velocities


def _dimensions(scenario: Scenario, of_file: int | None = None) -> int:
    given = scenario.agents
    claims = {
        "agents.dimensions": given.dimensions,
        "agents.box": given.box and len(given.box),
        "window.z": scenario.window.z and 3,
        "agents.start": of_file,
    }
    made = {key: count for key, count in claims.items() if isinstance(count, int)}
    if len(set(made.values())) > 1:
        raise ValueError(", but ".join(f"{key} is {count}-D" for key, count in made.items()))
    return next(iter(made.values()), 2)


def _with_start(scenario: Scenario) -> Scenario:
    """Unless the file says otherwise, agents fill a tank, and a rule's start at random."""
    given = scenario.agents
    if _fills_tank(scenario) and not (given.start or given.jitter or given.blob_radius):
        return scenario.updated({"agents.start": "random" if scenario.rule else "lattice"})
    if given.start or given.start_kind != "lattice":
        return scenario
    if _arena(scenario) and not (given.box or given.space):
        return scenario.updated({"agents.start": "blob"})
    return scenario.updated({"agents.start": "random"}) if scenario.rule else scenario


def _fills_tank(scenario: Scenario) -> bool:
    """Whether a polygon takes the place of the box."""
    given = scenario.agents
    tank = any(wall.kind == "polygon" and wall.keep == "inside" for wall in scenario.walls)
    return tank and not given.box and given.space != "periodic"


def _arena(scenario: Scenario) -> WallTable | None:
    return next((wall for wall in scenario.walls if wall.kind == "arena"), None)


def _first_velocities(scenario: Scenario, positions: FloatArray) -> FloatArray:
    if scenario.agents.headings != "random":
        return cruising(scenario, positions)
    # A stream of its own, so that headings owe nothing to places.
    generator = np.random.default_rng([scenario.agents.seed, 1])
    return scenario.flock.speed * _directions(generator, *positions.shape)


def _directions(generator: np.random.Generator, count: int, dimensions: int) -> FloatArray:
    vectors = generator.normal(size=(count, dimensions))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _fine_spacing(scenario: Scenario, dimensions: int) -> float:
    if scenario.rule:
        return float(scenario.flock.density ** (-1 / dimensions))
    return scenario.obstacle.radius / scenario.agents.resolution


def _count(scenario: Scenario, volume: float | None, dimensions: int) -> int:
    given = scenario.agents.count
    if scenario.rule and not (given or volume):
        raise ValueError("a simulation with a [rule] needs agents.box or agents.count")
    count = given or (
        volume / _fine_spacing(scenario, dimensions) ** dimensions if volume else _DEFAULT_COUNT
    )
    advice = f"it has {count:.3g} agents, so give a smaller agents.count"
    require_memory({advice: count * BYTES_PER_AGENT[dimensions]})
    return max(1, round(count))


def _from_file(scenario: Scenario, path: Path) -> tuple[FloatArray, FloatArray | None]:
    positions, velocities = read_start(path)
    given, dimensions = scenario.agents, _dimensions(scenario, positions.shape[1])
    if given.count not in (None, len(positions)):
        raise ValueError(f"agents.count is {given.count}, but the file has {len(positions)}")
    positions = positions + origin_in(scenario, given.box, dimensions)
    free = are_free(walls_in(scenario, given.box, dimensions), positions, given.box)
    if not free.all():
        raise ValueError(
            f"agents.start: {path} puts {np.sum(~free):,} agents inside the walls, "
            f"the first in row {np.argmin(free)}"
        )
    return positions, velocities


def _blob(scenario: Scenario) -> tuple[FloatArray, float]:
    given, dimensions, arena = scenario.agents, _dimensions(scenario), _arena(scenario)
    radius, centre = given.blob_radius, np.array(origin_in(scenario, given.box, dimensions))
    if arena:
        radius = radius or arena.radius
        centre += (*arena.centre, 0.0)[:dimensions]
    if radius is None:
        count = _count(scenario, None, dimensions)
        droplet = None if scenario.rule else settled_droplet(scenario.flock, dimensions)
        in_spacings = (count / ball_volume(1, dimensions)) ** (1 / dimensions)
        radius = droplet.radius if droplet else _fine_spacing(scenario, dimensions) * in_spacings
    if given.box and 2 * radius > min(given.box):
        raise ValueError(f"the blob's radius is {radius:.4g}, so it does not fit in agents.box")

    def scattered(count: int, seed: int) -> FloatArray:
        # Two more dimensions on a sphere leave an even ball when they are dropped.
        points = _directions(np.random.default_rng(seed), count, dimensions + 2)
        return np.asarray(centre + radius * points[:, :dimensions])

    def place(count: int) -> FloatArray:
        return scattered(count, given.seed) if scenario.rule else starts.blob(count, centre, radius)

    volume = ball_volume(radius, dimensions)
    is_sized = bool(given.blob_radius or arena)
    return _between_walls(scenario, place, scattered, volume, given.box, is_sized=is_sized)


def _filled_box(scenario: Scenario, periodic: bool) -> tuple[FloatArray, Vector, float]:
    given, dimensions = scenario.agents, _dimensions(scenario)
    box, middle = given.box, np.zeros(dimensions)
    if in_tank := _fills_tank(scenario):
        corners = tank_of(walls_in(scenario, None, dimensions), dimensions)
        if not np.isfinite(corners).all():
            raise ValueError(
                "in 3-D a polygon is endless: give it two planes along z, or agents.box"
            )
        box, middle = tuple(np.ptp(corners, axis=0).tolist()), corners.mean(axis=0)
    elif box is None:
        count = _count(scenario, None, dimensions)
        box = (_fine_spacing(scenario, dimensions) * count ** (1 / dimensions),) * dimensions
    shift = 0.0 if periodic else np.divide(box, 2) - middle  # The flock is released from its box.
    positions, volume = _between_walls(
        scenario,
        lambda count: fill_box(given, count, box, given.seed) - shift,
        lambda count, seed: starts.random(count, box, seed=seed) - shift,
        math.prod(box),
        box if periodic else None,
        is_sized=bool(given.box) or in_tank,
    )
    return positions, box, volume


def _between_walls(
    scenario: Scenario,
    place: Callable[[int], FloatArray],
    scatter: Callable[[int, int], FloatArray],
    volume: float,
    box: Vector | None,
    *,
    is_sized: bool,
) -> tuple[FloatArray, float]:
    """The agents in the part of a region that the walls leave free, and that part's volume.

    ``place(count)`` fills the whole region with the start, and ``scatter(count, seed)`` at random.
    If the user sized the region, the number of agents may follow from it.
    """
    given, dimensions = scenario.agents, _dimensions(scenario)
    walls = walls_in(scenario, box, dimensions)
    share = float(are_free(walls, scatter(_PROBES, 0), box).mean()) if walls else 1.0
    if share < _LEAST_SHARE:
        raise ValueError(
            f"the walls leave {share:.1%} of the start's space free, and it needs "
            f"{_LEAST_SHARE:.0%}. A box is centred on the origin: check the walls' places and sizes"
        )
    volume *= share
    count = _count(scenario, volume if is_sized else None, dimensions)
    if scenario.rule and given.count and is_sized:
        _warn_of_density(scenario, count / volume)
    if not walls:
        return place(count), volume

    on_lattice = given.starts_on_lattice  # whose count is never exact, and which must have no gap
    tried = round(count / share)
    while True:
        require_memory({"give a smaller agents.count": tried * _BYTES_PER_TRY})
        positions = place(tried)
        positions = positions[are_free(walls, positions, box)]
        if len(positions) >= (1 if on_lattice else count):
            return positions if on_lattice else positions[:count], volume
        tried += math.ceil((count - len(positions)) / share)


def _warn_of_density(scenario: Scenario, density: float) -> None:
    stated = scenario.flock.density
    if stated != Flock().density and not math.isclose(stated, density, rel_tol=0.02):
        warnings.warn(
            f"flock.density = {stated:g} is not used, as agents.count and the size of the start "
            f"make it {density:.4g}",
            stacklevel=2,
        )


def _volume_filled(scenario: Scenario, positions: FloatArray) -> float:
    """The box, or in open space the even ball that has the same median distance from its middle."""
    count, dimensions = positions.shape
    if box := scenario.agents.box:
        walls = walls_in(scenario, box, dimensions)
        share = are_free(walls, starts.random(_PROBES, box), box).mean() if walls else 1.0
        return math.prod(box) * max(float(share), 1 / _PROBES)
    half = float(np.median(np.linalg.norm(positions - np.median(positions, axis=0), axis=1)))
    fine = count * _fine_spacing(scenario, dimensions) ** dimensions
    return 2 * ball_volume(half, dimensions) or fine


def read_start(path: Path) -> tuple[FloatArray, FloatArray | None]:
    """Positions, and velocities if the file has them."""
    with path.open("rb") as file:
        try:
            stored = np.load(file, allow_pickle=False)
            arrays = {"positions": stored} if isinstance(stored, np.ndarray) else dict(stored)
        except (ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error):
            raise ValueError(
                f"agents.start: {path} is damaged, or holds something other than arrays of "
                "numbers. Write it with numpy.save or numpy.savez"
            ) from None
    if not {"positions"} <= set(arrays) <= {"positions", "velocities"}:
        raise ValueError(
            f"agents.start: {path} must hold an array named positions and may hold one named "
            f"velocities, but it holds {', '.join(arrays) or 'none'}"
        )
    checked = {
        name: checks.agent_vectors(f"the {name} in {path}", array) for name, array in arrays.items()
    }
    if len({array.shape for array in checked.values()}) > 1:
        raise ValueError(f"agents.start: the positions and velocities in {path} differ in shape")
    return checked["positions"], checked.get("velocities")


def start_digest(path: Path) -> str:
    """A fingerprint of the numbers, wherever the file is and however it was packed."""
    digest = hashlib.sha256()
    for array in read_start(path):
        if array is not None:
            digest.update(repr(array.shape).encode() + array.astype("<f8").tobytes())
    return digest.hexdigest()
