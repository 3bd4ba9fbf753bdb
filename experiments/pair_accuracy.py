"""How close do pairs come to a known sound speed, and do they know how close?

Prints the mean error, the rms error and the rms stated error over the seeds, for a ring and for a
travelling patch. Each recording takes about 8 s on two cores.

    python -m experiments.pair_accuracy [--flock quiet] [--seeds 20]
"""

import numpy as np
import typer

import bridge
from bridge.cli import terminal
from experiments.made_recordings import FLOCKS, patch, ring


def main(flock: str = "quiet", seeds: int = 20) -> None:
    if flock not in FLOCKS:
        raise typer.BadParameter(f"the flocks are {', '.join(FLOCKS)}")
    true = FLOCKS[flock][2]
    for record in (patch, ring):
        name, found = record.__name__, []
        with terminal.stage(f"Listening to a {name}", seeds, "seed") as progress:
            for seed in range(seeds):
                waves = bridge.measure_waves(record(flock, 100 + seed))
                if waves.medium:
                    found.append(
                        (waves.medium.sound_speed - true, waves.standard_errors["sound_speed"])
                    )
                progress(seed + 1, seeds)
        print(f"{name}, seeds with a medium: {len(found)}")
        if found:
            errors, stated = np.transpose(found) / true
            print(f"{name}, mean error: {errors.mean():.1%}")
            print(f"{name}, largest error: {abs(errors).max():.1%}")
            print(f"{name}, rms error: {np.sqrt(np.mean(errors**2)):.1%}")
            print(f"{name}, stated error: {np.sqrt(np.mean(stated**2)):.1%}")


if __name__ == "__main__":
    typer.run(main)
