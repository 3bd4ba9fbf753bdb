"""A run, watched as it goes: as a table of measures over time, or as an animation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from boids import checks, geometry
from boids.arrays import FloatArray
from boids.notebook import notebook_progress
from boids.simulation import Simulation

if TYPE_CHECKING:
    import pandas as pd

    from boids.display.animation import Animation

USUAL_FRAMES = 50
MOST_FRAMES = 1000
_OF_FLOCK = ("polarisation", "rotation", "speed", "size", "nearest_neighbour")


def observe(
    simulation: Simulation,
    steps: int = 0,
    *,
    every: int = 1,
    measures: Mapping[str, Callable[[Simulation], Any]] | None = None,
) -> "pd.DataFrame":
    """Run a flock, and measure it as it goes.

    Parameters
    ----------
    simulation
        The flock, which is advanced.
    steps
        How many time steps to take. At 0, the flock is only measured.
    every
        The steps between rows. The start and the end always have one.
    measures
        Further columns by name. Each is a function that takes the simulation and returns a number.

    Returns
    -------
    pandas.DataFrame
        Its columns are these.

        =================  ================================================================
        step, time         when the row was taken [time]
        polarisation       the length of the mean unit velocity: 1 if all head the same way
        rotation           the length of the mean of unit(x - centre) x heading: 1 in a mill
        speed              the mean speed [length/time]
        size               the rms distance from the flock's centre [length]
        nearest_neighbour  the mean distance to the nearest other agent [length]
        predator_1, ...    from each obstacle or predator to the nearest agent [length]
        count, caught      with traits or a hunt: who is left, and how many were caught
        accuracy           with goals: the cosine between the mean velocity and their sum
        =================  ================================================================

    Examples
    --------
    >>> pair = boids.Simulation([[0, 0], [0, 2]], [[1, 0], [1, 0]], dt=0.5)
    >>> table = boids.observe(pair, 4, every=2, measures={"x": lambda run: run.positions[0, 0]})
    >>> table["x"].tolist()
    [0.0, 1.0, 2.0]
    """
    import pandas as pd  # slow to import, and most runs never need it

    every = checks.counting("every", every)
    end = simulation.steps + checks.whole("steps", steps)
    if not isinstance(measures, Mapping | None) or not all(
        map(callable, (measures or {}).values())
    ):
        raise ValueError('measures must map names to functions, as in {"x": lambda run: ...}')
    rows = [_measured(simulation, measures or {})]
    with notebook_progress("Running") as progress:
        while simulation.steps < end:
            simulation.run(min(every, end - simulation.steps))
            rows.append(_measured(simulation, measures or {}))
            progress(steps - (end - simulation.steps), steps)
    return pd.DataFrame(rows)


def _measured(
    simulation: Simulation, measures: Mapping[str, Callable[[Simulation], Any]]
) -> dict[str, Any]:
    row: dict[str, Any] = {"step": simulation.steps, "time": simulation.time} | _of_flock(
        simulation
    )
    agents = simulation._agents
    if simulation._traits.values or simulation._field.hunters or simulation._catches:
        row |= {"count": agents.count, "caught": len(simulation._catches)}
    if (first := agents.trait_rows.goal) >= 0:
        goals = agents.traits[first : first + agents.dimensions]
        course, wanted = (
            agents.in_callers_order(v).sum(axis=0) for v in (agents.velocities, goals)
        )
        sizes = float(np.linalg.norm(course) * np.linalg.norm(wanted))
        row["accuracy"] = float(course @ wanted) / sizes if sizes else math.nan
    for name, measure in measures.items():
        if name in row:
            raise ValueError(f"observe has a column {name!r} of its own: rename the measure")
        if np.ndim(value := measure(simulation)):
            raise ValueError(f"the measure {name!r} must return one number, not {np.shape(value)}")
        row[name] = value[()] if isinstance(value, np.ndarray) else value
    return row


def _of_flock(simulation: Simulation) -> dict[str, float]:
    from scipy.spatial import KDTree

    positions, velocities, box = simulation.positions, simulation.velocities, simulation.box
    predators = simulation.obstacle_positions
    names = [*_OF_FLOCK, *(f"predator_{n}" for n in range(1, len(predators) + 1))]
    if not len(positions):
        return dict.fromkeys(names, math.nan)
    speeds, headings = np.linalg.norm(velocities, axis=1), _unit(velocities)
    offsets = geometry.shortest(positions - geometry.centre(positions, box), box)
    tree = KDTree(positions, balanced_tree=False, boxsize=np.array(box or 0.0))  # 0 is open space
    # Asking in the tree's own order keeps its nodes in cache.
    gaps = np.asarray(tree.query(positions[tree.indices], k=[2])[0])
    values = (
        np.linalg.norm(headings.mean(axis=0)),
        _rotation(offsets, headings),
        speeds.mean(),
        np.sqrt(np.square(offsets).sum(axis=1).mean()),
        np.sort(gaps, axis=None).mean() if len(gaps) > 1 else np.nan,
        *np.atleast_1d(tree.query(predators)[0]),
    )
    return dict(zip(names, map(float, values), strict=True))


def _unit(vectors: FloatArray) -> FloatArray:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))


def _rotation(offsets: FloatArray, headings: FloatArray) -> float:
    """The mean cross product is the antisymmetric part of the mean outer product."""
    outer = np.einsum("ij,ik->jk", _unit(offsets), headings) / len(offsets)
    return float(np.linalg.norm(np.triu(outer - outer.T)))


def animate(
    simulation: Simulation, steps: int, *, every: int | None = None, colour: str | None = None
) -> "Animation":
    """Run a flock and film it. A 3-D flock is seen along z, and at most 20,000 agents are drawn.

    Parameters
    ----------
    simulation
        The flock, which is advanced.
    steps
        How many time steps to take.
    every
        The steps between frames. By default there are about 50 frames, and there may be 1,000.
    colour
        The name of a trait to colour by, in place of the heading.

    Returns
    -------
    Animation
        It plays in a notebook, and its ``save("flock.gif")`` writes it.
    """
    from boids.display.animation import animation_of  # matplotlib is slow to import
    from boids.display.snapshot import Snapshot

    steps = checks.counting("steps", steps)
    every = math.ceil(steps / USUAL_FRAMES) if every is None else checks.counting("every", every)
    if steps > MOST_FRAMES * every:
        raise ValueError(
            f"an animation may have {MOST_FRAMES:,} frames, so every must be "
            f"{math.ceil(steps / MOST_FRAMES):,} or more"
        )
    snapshots = [first := Snapshot.of(simulation, colour)]
    with notebook_progress("Running") as progress:
        for done in range(0, steps, every):
            progress(done, steps)
            simulation.run(min(every, steps - done))
            snapshots.append(replace(Snapshot.of(simulation, colour), colouring=first.colouring))
    return animation_of(snapshots)
