"""Does sound among agents travel and fade as the dispersion relation says, in every direction?

A sine wave of length 1 is launched at several angles to the heading, for a held speed, a relaxing
one and a free one. Prints the worst gaps from the theory. Costs about 20 s on one core.

    python -m experiments.sound_waves [--resolution 40] [--directions 7] [--out results/sound.png]
"""

import math
from pathlib import Path

import numpy as np
import typer

import boids
from boids.arrays import FloatArray
from boids.lattice import HEXAGONAL
from bridge.report.page import ACCENT, INK, MUTED
from bridge.sound.plane_wave import Sound, measure_sound
from continuum import Flock, wave_frequencies
from experiments.pictures import picture

MEDIUM = {"density": 1, "speed": 2, "sound_speed": 1, "attraction": 0.5, "alignment": 0.5}
SCREENING = {"attraction_screening": 3, "alignment_screening": 3}


def measure(flock: Flock, angle: float, resolution: float) -> Sound:
    """On a lattice of ``resolution`` spacings per wavelength, whose cells round ``angle``."""
    direction = np.array([math.cos(angle), math.sin(angle)])
    mode = (direction > 1e-9).astype(int)
    cells = HEXAGONAL.cells_to_fill((resolution / np.where(mode, direction, 2)).tolist())
    spacing = float(np.linalg.norm(mode / (HEXAGONAL.cell * cells)))
    stiffness = flock.sound_speed**2 / HEXAGONAL.squared_sound_speed(HEXAGONAL.support)
    forces = (
        boids.Pressure(strength=stiffness / flock.density, support=HEXAGONAL.support * spacing),
        boids.Attraction(
            strength=flock.attraction, screening=flock.attraction_screening, softening=spacing
        ),
        boids.Alignment(
            strength=flock.alignment, screening=flock.alignment_screening, softening=spacing
        ),
    )
    return measure_sound(
        [HEXAGONAL.sites(cells) * spacing],
        mode=mode.tolist(),
        box=(HEXAGONAL.cell * cells * spacing).tolist(),
        forces=forces,
        cruise=boids.Cruise(speed=flock.speed, relaxation_time=flock.relaxation_time),
        mass=flock.density * spacing**2,
        dt=0.8 * spacing / flock.sound_speed,
        duration=2.5,
    )


def predict(flock: Flock, k: FloatArray) -> FloatArray:
    """Rows of speed and damping, in the flock's frame."""
    omega = wave_frequencies(flock, k)[:, 0] - flock.speed * k[:, 0]
    return np.array([omega.real / np.linalg.norm(k, axis=1), -omega.imag])


def main(
    resolution: float = 40, directions: int = 7, out: Path = Path("results/sound.png")
) -> None:
    curve = np.radians(np.linspace(0, 90, 721))
    circle = math.tau * np.column_stack([np.cos(curve), np.sin(curve)])
    with picture(out, height=3.8) as figure:
        panels = figure.subplots(1, 2)
        for tau, colour, marker in ((0, INK, "x"), (0.5, ACCENT, "s"), (math.inf, MUTED, "o")):
            flock = Flock(**MEDIUM, **SCREENING, relaxation_time=tau)
            # A held speed carries no sound along the heading.
            angles = np.linspace(0, math.pi / 2, directions)[0 if tau else 1 :]
            sounds = [measure(flock, angle, resolution) for angle in angles]
            k = np.array([sound.wavevector for sound in sounds])
            found = np.array([(sound.speed, sound.damping) for sound in sounds]).T
            gaps = np.abs(found / predict(flock, k) - 1).max(axis=1)
            print(f"speed error at tau = {tau}: {gaps[0]:.2%}")
            print(f"damping error at tau = {tau}: {gaps[1]:.2%}")
            for axes, line, dots in zip(panels, predict(flock, circle), found, strict=True):
                axes.plot(np.degrees(curve), line, color=colour, label=f"τ = {tau}")
                degrees = np.degrees(np.arctan2(k[:, 1], k[:, 0]))
                axes.plot(degrees, dots, marker, color=colour, fillstyle="none", markersize=8)
        for axes, label in zip(panels, ("speed / $c_s$", "damping rate"), strict=True):
            axes.set(xlabel="degrees from the heading", ylabel=label, xticks=range(0, 91, 15))
        panels[0].legend(title="Lines: theory. Marks: agents")


if __name__ == "__main__":
    typer.run(main)
