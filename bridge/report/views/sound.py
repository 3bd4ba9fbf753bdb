"""The views of a flock's sound."""

from matplotlib.axes import Axes

from _flockwake_display import View
from bridge.report.page import with_error
from bridge.report.style import INK, leave_blank
from bridge.report.wave_figures import (
    ALIKE,
    PHASE_SPEED,
    POWER,
    draw_answer,
    draw_branches,
    draw_lobes,
)
from bridge.showing import view_of
from bridge.sound.plane_wave import Sound
from bridge.sound.waves import Waves


@view_of.register
def _waves(waves: Waves) -> View:
    medium, errors = waves.medium, waves.standard_errors

    def draw(axes: Axes) -> None:
        if medium is None:
            leave_blank(axes, "The medium is not determined")
        elif waves.correlation:
            lag = float(waves.correlation["lag"][4])
            image = draw_lobes(axes, waves.correlation, "measured", lag)
            axes.set(
                title=f"Lobes of sound after {lag:.3g}", xlabel="along the flow", ylabel="across it"
            )
            axes.figure.colorbar(image, ax=axes, label=ALIKE)
        elif waves.response:
            strongest = abs(waves.response["fitted"]).max(["time", "part"]).values.argmax()
            draw_answer(axes, waves.response.isel(mode=strongest), waves.flock["speed"])
        else:
            image = draw_branches(axes, waves.spectrum, medium, "density")
            axes.set(title="Waves of density, and the fitted branches", ylabel=PHASE_SPEED)
            axes.figure.colorbar(image, ax=axes, label=POWER)

    values = vars(medium) if medium else {}
    return View(
        title="The flock carries sound" if medium else "The sound of a flock",
        paragraphs=[waves.summary.replace("+-", "±")],
        facts={
            name: with_error(value, errors.get(name)) + waves.remark_on(name)
            for name, value in values.items()
        },
        warnings=waves.warnings,
        draw=draw,
        image=None if medium else lambda: None,
    )


@view_of.register
def _plane_wave(sound: Sound) -> View:
    def draw(axes: Axes) -> None:
        axes.plot(sound.times, sound.response.real, color=INK)
        axes.set(xlabel="time", ylabel="the wave's amplitude, over its first")

    def measured(value: float, error: float) -> str:
        return with_error(value, error if error > 0 else None)  # one start gives NaN

    return View(
        title=f"A sound wave with k = ({', '.join(f'{part:.4g}' for part in sound.wavevector)})",
        facts={
            "speed": measured(sound.speed, sound.speed_error),
            "damping": measured(sound.damping, sound.damping_error),
            "misfit": f"{sound.misfit:.2g}",
        },
        draw=draw,
    )
