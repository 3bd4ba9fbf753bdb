"""The cheapest change of settings that should halve the error, from how each part scales."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from bridge.aliases import FloatArray
from bridge.planning.plan import Plan
from bridge.scenario import Scenario

_AIM = 0.45  # of the error; a little under half, as the scalings hold to leading order only
_FINER = (1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0)
_MORE_REPLICAS = (1, 2, 3, 5, 8, 16)
_MOST_REPLICAS = 1000
_OF_SPACING = ("kernel", "time_step", "softening", "interplay")  # each falls as its square
_OF_LINEAR_THEORY = ("nonlinearity", "box")


@dataclass(frozen=True, kw_only=True)
class Advice:
    """``changes`` are for `Scenario.updated`. They are empty if none is known to be enough."""

    summary: str
    changes: dict[str, float | str]
    expected_error: float | None = None
    cost: float | None = None
    """The work of the changed run over this one's."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Gap:
    """The gap as the sum of its ``parts`` and a ``rest``, in units of the theory's norm."""

    theory: FloatArray
    parts: dict[str, FloatArray]
    rest: FloatArray
    noise: float
    """The norm of the noise within the rest."""

    def error(self, finer: float = 1.0, repeats: int = 1, nonlinear: bool = False) -> float:
        """With a spacing ``finer`` times smaller and so on. The unexplained is taken to stay."""
        gap, theory = self.rest.copy(), self.theory.copy()
        for cause, field in self.parts.items():
            if nonlinear and cause in _OF_LINEAR_THEORY:
                theory += field
            else:
                gap += field / finer**2 if cause in _OF_SPACING else field
        square = float(np.vdot(gap, gap)) - self.noise**2 * (1 - 1 / repeats)
        return math.sqrt(max(square, self.noise**2 / repeats) / float(np.vdot(theory, theory)))


def advise(plan: Plan, gap: Gap) -> Advice:
    """Try more agents, more replicas and the nonlinear theory, alone and together."""
    scenario, replicas = plan.scenario, plan.ensemble and plan.ensemble.replicas
    resolution, power = scenario.agents.resolution, plan.dimensions + 1
    refinements = [1.0] + [math.ceil(resolution * step) / resolution for step in _FINER[1:]]
    can_switch = scenario.validation.theory == "linear" and "nonlinearity" in gap.parts
    choices = itertools.product(
        refinements if "kernel" in gap.parts else [1.0],
        [n for n in _MORE_REPLICAS if n * replicas <= _MOST_REPLICAS] if replicas else [1],
        [False, True] if can_switch else [False],
    )

    def effort(choice: tuple[float, int, bool]) -> float:
        finer, repeats, nonlinear = choice
        # Another theory is another question, so it must save at least half the work.
        return finer**power * repeats * (2 if nonlinear else 1)

    aim = _AIM * gap.error()
    for finer, repeats, nonlinear in sorted(choices, key=effort):
        if (expected := gap.error(finer, repeats, nonlinear)) < aim:
            changes = _refined(plan, finer) if finer > 1 else {}
            if replicas and repeats > 1:
                changes["validation.replicas"] = replicas * repeats
            if nonlinear:
                changes["validation.theory"] = "nonlinear"
            remedies = {
                "use more agents": finer > 1,
                "run more replicas": repeats > 1,
                "compare with the nonlinear theory": nonlinear,
            }
            return Advice(
                summary=f"To halve the error, {' and '.join(filter(remedies.get, remedies))}.",
                changes=changes,
                expected_error=expected,
                cost=finer**power * repeats,
            )
    return Advice(summary=_without_remedy(scenario, gap), changes={})


def _refined(plan: Plan, finer: float) -> dict[str, float | str]:
    """Settings that were given shrink with the spacing. The field is smoothed as before."""
    agents = plan.scenario.agents
    changes: dict[str, float | str] = {"agents.resolution": round(agents.resolution * finer)}
    for key in ("dt", "support", "softening"):
        if given := getattr(agents, key):
            changes[f"agents.{key}"] = float(f"{given / finer:.6g}")
    return changes | {"validation.bandwidth": float(f"{plan.bandwidth:.3g}")}


def _without_remedy(scenario: Scenario, gap: Gap) -> str:
    opening = "No setting is known to halve the error. "
    unexplained = math.sqrt(max(float(np.vdot(gap.rest, gap.rest)) - gap.noise**2, 0.0))
    box = float(np.linalg.norm(gap.parts["box"]))
    if max(box, unexplained, gap.noise) < _AIM * gap.error() / 2:
        return opening + "Its parts nearly cancel, or need a far higher agents.resolution."
    if box > max(unexplained, gap.noise):
        return opening + "The box limits it: raise agents.box and agents.duration together."
    if gap.noise > unexplained:
        return opening + "Noise limits it: average for longer, or raise validation.bandwidth."
    trials = []
    if "nonlinearity" not in gap.parts:
        trials.append("halve obstacle.strength, and so the nonlinearity")
    if scenario.agents.disordered:
        trials.append("run a quiet lattice, which shows how much is due to disorder")
    trials = trials or ["change agents.resolution and agents.dt in turn, to see what it follows"]
    return opening + f"Too much is unexplained. To find its cause, {'; or '.join(trials)}."
