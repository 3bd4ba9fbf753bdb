"""A run as an animation."""

import math
from typing import TYPE_CHECKING

from _flockwake_progress import notebook_progress
from boids import checks
from boids.simulation import Simulation

if TYPE_CHECKING:
    from boids.display.animation import Animation

USUAL_FRAMES = 50
MOST_FRAMES = 1000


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
