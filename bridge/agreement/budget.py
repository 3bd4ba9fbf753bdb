"""The error budget: which causes make up the gap between the agents' wake and the theory's."""

import math
from dataclasses import asdict, dataclass

import numpy as np
import xarray as xr

from bridge.agreement.budget_advice import Advice, Gap, advise
from bridge.agreement.budget_parts import predict_parts
from bridge.planning.plan import Plan

_CAUSES = {
    "nonlinearity": ("Nonlinearity", "the steepening of ridges that linear theory leaves out"),
    "kernel": ("Pair kernel", "its width slows short waves, and the lattice resists shear"),
    "time_step": ("Time step", "it speeds short waves up"),
    "softening": ("Softening", "of attraction and alignment"),
    "interplay": ("Interplay", "kernel and step change how the ridges steepen"),
    "box": ("Box and duration", "the wake is not yet steady, or has come round"),
    "noise": ("Noise", "the standard error of the measured field"),
}


@dataclass(frozen=True, kw_only=True)
class BudgetPart:
    """One cause. ``size`` and ``share`` are None if it is not computed, and ``reason`` says why."""

    size: float | None
    """The norm of its field over the theory's: the error that it would cause alone."""
    share: float | None
    """Its field's projection on the gap, as a fraction of the gap. Negative if it narrows it."""
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class ErrorBudget:
    """The shares of the parts and of the unexplained rest add up to 1."""

    error: float
    parts: dict[str, BudgetPart]
    unexplained: float
    """The norm of what the parts leave of the gap, over the theory's."""
    unexplained_share: float
    advice: Advice

    @property
    def explained(self) -> float:
        """1 - |unexplained| / |gap|, which is stricter than the sum of the parts' shares."""
        return 1 - self.unexplained / self.error if self.error else 1.0

    @property
    def rows(self) -> list[tuple[str, str, BudgetPart]]:
        """Each part with its name and meaning in words."""
        return [(*_CAUSES[cause], part) for cause, part in self.parts.items()]

    def as_dict(self) -> dict[str, object]:
        """Plain data, for JSON."""
        return asdict(self) | {"explained": self.explained}


def error_budget(
    plan: Plan, measured: xr.DataArray, theory: xr.DataArray, noise: float = 0.0
) -> ErrorBudget:
    """Account for the gap between the ``measured`` density contrast and the ``theory``'s.

    Each part is predicted from the plan alone. ``noise`` is the norm of the measured field's
    standard error over the theory's norm; having no direction, it adds in quadrature.
    """
    expected, found = (f.transpose(*"xyz"[: plan.dimensions]).values for f in (theory, measured))
    predicted = predict_parts(plan, expected)

    peak = abs(expected).max()  # keeps the squares in range, in any units
    norm = peak * np.linalg.norm(expected / peak)
    difference = (found - expected) / norm
    fields = {cause: part / norm for cause, part in predicted.items() if not isinstance(part, str)}
    rest = difference - sum(fields.values())
    error = float(np.linalg.norm(difference))
    unexplained = math.sqrt(max(float(np.vdot(rest, rest)) - noise**2, 0.0))

    def share(overlap: float) -> float:
        return overlap / error**2 if error else 0.0

    def part(cause: str) -> BudgetPart:
        if cause not in fields:
            return BudgetPart(size=None, share=None, reason=str(predicted[cause]))
        size, overlap = np.linalg.norm(fields[cause]), np.vdot(fields[cause], difference)
        return BudgetPart(size=float(size), share=share(float(overlap)))

    # A draw of noise can be smaller than its standard error, and takes no more than is left.
    noise_found = min(noise, float(np.linalg.norm(rest)))
    gap = Gap(theory=expected / norm, parts=fields, rest=rest, noise=noise_found)
    return ErrorBudget(
        error=error,
        parts={cause: part(cause) for cause in predicted}
        | {"noise": BudgetPart(size=noise, share=share(noise_found**2))},
        unexplained=unexplained,
        unexplained_share=share(float(np.vdot(rest, difference)) - noise_found**2),
        advice=advise(plan, gap),
    )
