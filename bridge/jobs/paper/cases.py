"""The parameters in the paper's captions, and the ranges over which we vary them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from continuum import Flock, Obstacle


@dataclass(frozen=True, kw_only=True)
class PaperCase:
    """A flock, an obstacle, and the ``x`` at which the wake is cut. The defaults are Figure 6's."""

    flock: Flock = Flock()  # noqa: RUF009
    obstacle: Obstacle = Obstacle()  # noqa: RUF009
    x: float = 2.0

    def value_of(self, parameter: str) -> float:
        """One of `PARAMETERS`."""
        derived = {"x": self.x, "gamma": self.flock.speed / self.flock.sound_speed}
        return float((vars(self.flock) | vars(self.obstacle) | derived)[parameter])

    def varied(self, parameter: str, value: float) -> Self:
        """This case with one of `PARAMETERS` changed."""
        if parameter == "x":
            return replace(self, x=value)
        if parameter == "gamma":
            return self.varied("speed", value * self.flock.sound_speed)
        if parameter in ("strength", "radius"):
            return replace(self, obstacle=replace(self.obstacle, **{parameter: value}))  # type: ignore[arg-type]
        return replace(self, flock=replace(self.flock, **{parameter: value}))


class Parameter(NamedTuple):
    """A parameter of the height and width figures: its symbol in TeX, and the values tried."""

    symbol: str
    values: tuple[float, ...]


PARAMETERS = {
    "alignment_screening": Parameter(r"\kappa_w", (0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1, 1.4, 2)),
    "alignment": Parameter("w_0", (0.01, 0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5)),
    "strength": Parameter(r"\eta_0", (0.1, 0.5, 1, 2, 3, 4, 5)),
    "gamma": Parameter(r"\gamma", (0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6)),
    "attraction_screening": Parameter(r"\kappa_\rho", (0.01, 0.03, 0.1, 0.3, 1, 3)),
    # The flock is unstable from 0.224.
    "attraction": Parameter("u_0", (0.001, 0.003, 0.01, 0.03, 0.1, 0.2)),
    "x": Parameter("x", (0.5, 1, 1.5, 2, 2.5, 3, 4, 5)),
    "radius": Parameter("l", (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6)),
}
# The height figure's caption gives the second, and the text about it the first.
RADII = TEXT_RADIUS, CAPTION_RADIUS = 0.1, 0.5
PROFILE_POSITIONS = (2.0, 1.25, 0.5)
WAVENUMBERS = (1, 3, 10, 30, 100)  # a ridge's spectrum peaks near 14

STATIC_ALIGNMENTS = (0.001, 0.01, 0.1)
STATIC_RATIOS = (0.2, 0.5, 0.75, 1, 1.5, 2, 3)
MOVING_HEADINGS = (60, 30)
MOVING_RATIOS = (0.25, 0.5, 0.75, 1, 1.5, 2)
# Alignment and its screening: the caption's, then others that should give the same angles.
MOVING_ALIGNMENTS = ((0.001, 0.1), (0.01, 0.1), (0.001, 0.5), (0.1, 0.5))
CONE_AZIMUTHS = tuple(range(0, 360, 45))  # degrees from +y


def static_case(ratio: float, alignment: float) -> PaperCase:
    """A case of Figure 5, with ``ratio`` = cs / v0."""
    return PaperCase(flock=Flock(attraction=0.1, alignment=alignment)).varied("gamma", 1 / ratio)


def moving_case(ratio: float, heading: float, alignment: float, screening: float) -> PaperCase:
    """A case of Figure 8, with ``ratio`` = cs / vr and ``heading`` = psi in degrees."""
    flock = Flock(attraction=0.1, alignment=alignment, alignment_screening=screening)
    speed, psi = flock.sound_speed / ratio, math.radians(heading)
    velocity = flock.speed - speed * math.cos(psi), -speed * math.sin(psi)
    return PaperCase(flock=flock, obstacle=Obstacle(velocity=velocity))


def cone_case() -> PaperCase:
    """The case of Figure 8 whose cone is measured in 3-D."""
    return moving_case(0.5, 30, *MOVING_ALIGNMENTS[0])
