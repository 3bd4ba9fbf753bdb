"""What a simulation says about itself."""

from typing import TYPE_CHECKING, Any

import numpy as np

from boids.notebook import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def view_of(simulation: Any, colour: str | None = None) -> View:
    def draw(axes: "Axes") -> None:
        from boids.display.snapshot import Snapshot  # text needs no matplotlib

        snapshot = Snapshot.of(simulation, colour)
        snapshot.draw(axes)
        snapshot.colouring.draw_key_beside(axes)

    velocities, box = simulation.velocities, simulation.box
    with np.errstate(all="ignore"):  # a run that blew up can still be looked at
        speeds = np.linalg.norm(velocities, axis=1)
        headings = velocities / np.where(speeds > 0, speeds, 1)[:, None]
    count, dimensions = velocities.shape
    facts = {
        "space": f"periodic, {' × '.join(f'{side:.5g}' for side in box)}" if box else "open",
        "time": f"{simulation.time:.6g}, after {simulation.steps:,} steps",
        "dt": f"{simulation.dt:.6g}",
        "polarisation": f"{np.linalg.norm(headings.mean(axis=0)):.3f}" if count else "",
        "mean speed": f"{speeds.mean():.4g}" if count else "",
        "rule": _names([simulation.rule] if simulation.rule else []),
        "forces": _names([*simulation.forces, *filter(None, [simulation.cruise])]),
        "noise": f"{simulation.noise:g}" if simulation.noise else "",
        "walls": _names(list(simulation.walls)),
        "traits": ", ".join(simulation._traits.values),
        "caught": f"{len(simulation._catches):,}" if simulation._catches else "",
    }
    return View(
        title=f"Simulation of {count:,} agent{'s' * (count != 1)} in {dimensions}-D",
        facts={name: value for name, value in facts.items() if value},
        draw=draw,
    )


def _names(parts: list[object]) -> str:
    return ", ".join(type(part).__name__ for part in parts)
