"""A run, watched as it goes: as a table of measures over time, or as an animation."""

import math
from typing import TYPE_CHECKING

import numpy as np

from boids import checks, geometry
from boids.arrays import FloatArray
from boids.notebook import notebook_progress
from boids.simulation import Simulation

if TYPE_CHECKING:
    import pandas as pd
if TYPE_CHECKING:
    from boids.display.animation import Animation

USUAL_FRAMES = 50
MOST_FRAMES = 1000


def observe(simulation: Simulation, steps: int = 0, *, every: int = 1) -> "pd.DataFrame":
    """Run for ``steps``, with a row for now, for each ``every`` steps after, and for the end.

    ===================  ======================================================================
    step, time
    polarisation         the length of the mean unit velocity: 1 if all head the same way
    rotation             the length of the mean of unit(x - centre) x heading: 1 in a mill
    speed                the mean speed
    size                 the rms distance from the flock's centre
    nearest_neighbour    the mean distance to the nearest other agent
    predator_1, ...      from each obstacle or predator, the distance to the nearest agent
    ===================  ======================================================================
    """
    import pandas as pd  # slow to import, and most runs never need it

    every = checks.counting("every", every)
    end = simulation.steps + checks.whole("steps", steps)
    rows = [_row(simulation)]
    with notebook_progress("Running") as progress:
        while simulation.steps < end:
            simulation.run(min(every, end - simulation.steps))
            rows.append(_row(simulation))
            progress(steps - (end - simulation.steps), steps)
    return pd.DataFrame(rows)


def _row(simulation: Simulation) -> dict[str, float]:
    from scipy.spatial import KDTree

    positions, velocities, box = simulation.positions, simulation.velocities, simulation.box
    speeds, headings = np.linalg.norm(velocities, axis=1), _unit(velocities)
    offsets = geometry.shortest(positions - geometry.centre(positions, box), box)
    tree = KDTree(positions, balanced_tree=False, boxsize=np.array(box or 0.0))  # 0 is open space
    # Asking in the tree's own order keeps its nodes in cache.
    gaps = np.asarray(tree.query(positions[tree.indices], k=[2])[0])
    to_predators = np.atleast_1d(tree.query(simulation.obstacle_positions)[0])
    return {
        "step": simulation.steps,
        "time": simulation.time,
        "polarisation": float(np.linalg.norm(headings.mean(axis=0))),
        "rotation": _rotation(offsets, headings),
        "speed": float(speeds.mean()),
        "size": float(np.sqrt(np.square(offsets).sum(axis=1).mean())),
        "nearest_neighbour": float(np.sort(gaps, axis=None).mean()) if len(gaps) > 1 else np.nan,
        **{f"predator_{n}": float(gap) for n, gap in enumerate(to_predators, start=1)},
    }


def _unit(vectors: FloatArray) -> FloatArray:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))


def _rotation(offsets: FloatArray, headings: FloatArray) -> float:
    """The mean cross product is the antisymmetric part of the mean outer product."""
    outer = np.einsum("ij,ik->jk", _unit(offsets), headings) / len(offsets)
    return float(np.linalg.norm(np.triu(outer - outer.T)))


def animate(simulation: Simulation, steps: int, *, every: int | None = None) -> "Animation":
    """Run for ``steps``, with a frame for now, for each ``every`` steps after, and for the end.

    The result plays in a notebook, and ``save("flock.gif")`` writes it. By default it has about 50
    frames, and it may have 1,000. A 3-D flock is seen along z, and at most 20,000 agents are drawn.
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
    snapshots = [Snapshot.of(simulation)]
    with notebook_progress("Running") as progress:
        for done in range(0, steps, every):
            progress(done, steps)
            simulation.run(min(every, steps - done))
            snapshots.append(Snapshot.of(simulation))
    return animation_of(snapshots)
