"""Where the agents start: the space, their number, and their positions and velocities."""

import math
from dataclasses import dataclass

import numpy as np

from boids import starts
from boids.arrays import Vector
from bridge.aliases import FloatArray
from bridge.planning.droplet import ball_volume, settled_droplet
from bridge.planning.start_file import read_start
from bridge.scenario import Scenario
from bridge.scenario.tables import Agents
from bridge.workers.memory import require_memory

BYTES_PER_AGENT = {2: 260, 3: 400}
_DEFAULT_COUNT = 2000


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    positions: FloatArray
    velocities: FloatArray
    box: Vector | None
    volume: float
    """What the flock fills at the start, at the scenario's density."""

    @property
    def dimensions(self) -> int:
        return int(self.positions.shape[1])

    @property
    def spacing(self) -> float:
        return float((self.volume / len(self.positions)) ** (1 / self.dimensions))


def lay_out(scenario: Scenario) -> Layout:
    """Raises ValueError for keys that contradict each other, or for too many agents."""
    given, kind = scenario.agents, scenario.agents.start_kind
    for key, reason in given.unused_keys.items():
        raise ValueError(f"{key} {reason}")
    finite = kind in ("blob", "file")
    periodic = given.space == "periodic" if given.space else bool(given.box) or not finite
    if finite and periodic != bool(given.box):
        raise ValueError(
            'a blob or a start from a file needs agents.box if agents.space is "periodic", '
            'and has no use for it if that is "open"'
        )

    box, velocities = given.box, None
    if given.start_file:
        positions, velocities = read_start(given.start_file)
        _dimensions(scenario, positions.shape[1])
        if given.count not in (None, len(positions)):
            raise ValueError(f"agents.count is {given.count}, but the file has {len(positions)}")
        volume = _volume_filled(scenario, positions)
    elif kind == "blob":
        positions, volume = _blob(scenario)
    else:
        positions, box = _filled_box(scenario)
        volume = math.prod(box)
        if not periodic:
            positions -= np.divide(box, 2)  # the flock is released from its box
    if velocities is None:
        velocities = cruising(scenario, positions)
    return Layout(
        positions=positions, velocities=velocities, box=box if periodic else None, volume=volume
    )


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


def _fine_spacing(scenario: Scenario) -> float:
    return scenario.obstacle.radius / scenario.agents.resolution


def _count(scenario: Scenario, volume: float | None, dimensions: int) -> int:
    count = scenario.agents.count or (
        volume / _fine_spacing(scenario) ** dimensions if volume else _DEFAULT_COUNT
    )
    advice = f"it has {count:.3g} agents, so give a smaller agents.count"
    require_memory({advice: count * BYTES_PER_AGENT[dimensions]})
    return max(1, round(count))


def _blob(scenario: Scenario) -> tuple[FloatArray, float]:
    dimensions, radius = _dimensions(scenario), scenario.agents.blob_radius
    count = _count(scenario, radius and ball_volume(radius, dimensions), dimensions)
    if radius is None:
        droplet = settled_droplet(scenario.flock, dimensions)
        fine = _fine_spacing(scenario) * (count / ball_volume(1, dimensions)) ** (1 / dimensions)
        radius = droplet.radius if droplet else fine
    if scenario.agents.box and 2 * radius > min(scenario.agents.box):
        raise ValueError(f"the blob's radius is {radius:.4g}, so it does not fit in agents.box")
    return starts.blob(count, (0.0,) * dimensions, radius), ball_volume(radius, dimensions)


def _filled_box(scenario: Scenario) -> tuple[FloatArray, Vector]:
    given, dimensions = scenario.agents, _dimensions(scenario)
    count = _count(scenario, math.prod(given.box) if given.box else None, dimensions)
    box = given.box or (_fine_spacing(scenario) * count ** (1 / dimensions),) * dimensions
    return fill_box(given, count, box, given.seed), box


def _volume_filled(scenario: Scenario, positions: FloatArray) -> float:
    """The box, or in open space the even ball that has the same median distance from its middle."""
    if scenario.agents.box:
        return math.prod(scenario.agents.box)
    count, dimensions = positions.shape
    half = float(np.median(np.linalg.norm(positions - np.median(positions, axis=0), axis=1)))
    return 2 * ball_volume(half, dimensions) or count * _fine_spacing(scenario) ** dimensions
