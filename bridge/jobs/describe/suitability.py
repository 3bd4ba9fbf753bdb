"""Whether a group is large, ordered and uniform enough for the theory, by the limits of `waves`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bridge.aliases import FloatArray
from bridge.fields.group import Group
from bridge.sound.listening import FEWEST_MODES, MOST_BANDING
from bridge.sound.modes import HIGHEST_WAVENUMBER, Modes, Region, Sighting, follow_modes
from bridge.sound.waves import LEAST_POLARISATION

_MOST_FRAMES = 64


@dataclass(frozen=True)
class Condition:
    quality: str
    met: bool | None
    """None if the tracks cannot tell."""
    value: float
    finding: str
    need: str


@dataclass(frozen=True)
class Suitability:
    large: Condition
    ordered: Condition
    uniform: Condition

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.large, self.ordered, self.uniform

    @property
    def met(self) -> bool | None:
        answers = {condition.met for condition in self.conditions}
        return False if False in answers else None if None in answers else True

    @property
    def summary(self) -> str:
        if self.met:
            return "This group is large, ordered and uniform enough for the theory."
        *others, last = (each.quality for each in self.conditions if each.met is self.met)
        qualities = f"{', '.join(others)} or {last}" if others else last
        if self.met is None:
            return f"The tracks do not tell if this group is {qualities} enough for the theory."
        return f"This group is not {qualities} enough for the theory."


def judge(groups: Sequence[Group], count: float, polarisation: float) -> Suitability:
    """From a sample of frames, with the mean count and polarisation of all."""
    groups = groups[:: math.ceil(len(groups) / _MOST_FRAMES)]
    ordered = _ordered(float(polarisation))
    modes = _long_waves(groups, count)
    waves = len(modes.wavevectors) if modes else 0
    large = Condition(
        "large",
        waves >= FEWEST_MODES,
        waves,
        f"With {count:,.0f} in view, it has room for {waves or 'no'} long "
        f"wave{'' if waves == 1 else 's'}.",
        f"{FEWEST_MODES} waves that are {math.tau / HIGHEST_WAVENUMBER:.0f} spacings long or more, "
        f"which takes {'many hundreds' if groups[0].dimensions == 2 else 'several thousand'}",
    )
    need = f"a variation of {MOST_BANDING:.0%} or less"
    if modes is None or not large.met:
        uniform = Condition("uniform", None, math.nan, "It is too small to tell.", need)
    else:
        banding = modes.banding() if ordered.met else max(map(modes.banding, modes.wavevectors))
        direction = "the heading" if ordered.met else "its worst direction"
        finding = f"Its density varies by {banding:.0%} along {direction}."
        uniform = Condition("uniform", banding <= MOST_BANDING, banding, finding, need)
    return Suitability(large, ordered, uniform)


def _ordered(polarisation: float) -> Condition:
    need = f"a polarisation of {LEAST_POLARISATION} or more"
    if math.isnan(polarisation):
        return Condition("ordered", None, polarisation, "No velocity is known.", need)
    finding = f"Its mean polarisation is {polarisation:.2f}."
    return Condition("ordered", polarisation >= LEAST_POLARISATION, polarisation, finding, need)


def _long_waves(groups: Sequence[Group], count: float) -> Modes | None:
    """In a rectangle that goes with the group. In 3-D, they are those of one plane."""
    framed = [_framed(group) for group in groups]
    if not (framed := [frame for frame in framed if np.isfinite(frame[0]).all()]):
        return None
    sides = np.median([sides for *_, sides in framed], axis=0)
    drift = np.mean([abs(velocities.mean(axis=0)) for _, velocities, _ in framed], axis=0)
    plane = [0, 1]
    if len(sides) == 3:  # the axis nearest to the heading, and the longer of the others
        along = int(np.lexsort((sides, drift))[-1])
        plane = [along, max({0, 1, 2} - {along}, key=lambda axis: sides[axis])]
    # A sheet thinner than its spacing is spaced as in 2-D.
    spacing = max((sides.prod() / count) ** (1 / len(sides)), (sides[plane].prod() / count) ** 0.5)
    if not 0 < spacing < math.inf:
        return None
    region = Region(
        origin=(0.0, 0.0),
        sides=tuple(sides[plane].tolist()),
        periodic=tuple((groups[0].periods[plane] > 0).tolist()),
    )
    if not len(orders := region.default_orders(spacing)):
        return None
    frames = (Sighting(0, (places * sides)[:, plane], v[:, plane]) for places, v, _ in framed)
    return follow_modes(frames, region, orders)


def _framed(group: Group) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Places as fractions of a box's sides, velocities along those, and the sides.

    An open side is that of a uniform group with the same variance. With no periodic side, the box
    turns to the group's principal axes.
    """
    offsets, velocities = group.offsets, np.nan_to_num(group.velocities)
    if not group.periods.any():
        axes = np.linalg.eigh(offsets.T @ offsets)[1]
        offsets, velocities = offsets @ axes, velocities @ axes
    sides = np.where(group.periods, group.periods, math.sqrt(12) * offsets.std(axis=0))
    return 0.5 + offsets / np.where(sides > 0, sides, 1), velocities, sides
