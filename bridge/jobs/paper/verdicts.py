"""Judging a claim on a set of cases."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np
import pandas as pd

Verdict = Literal["holds", "holds in a range", "fails", "not measurable"]


@dataclass(frozen=True)
class Criterion:
    """How near a measurement must be to its prediction, or how far if they should be ``apart``."""

    limit: float
    unit: Literal["relative", "degrees", "of the peak"]
    apart: bool = False

    def __str__(self) -> str:
        if self.unit == "degrees":
            size = f"{self.limit:g}°"
        else:
            size = f"{100 * self.limit:g}%" + ("" if self.unit == "relative" else f" {self.unit}")
        return f"{'over' if self.apart else 'within'} {size}"


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A claim's verdict. The figures are those of its worst measurable ``case``, or else nan."""

    claim: str
    predicted: float
    measured: float
    passed: bool
    """Whether every case was measurable and met the criterion."""
    verdict: Verdict
    gap: float
    criterion: Criterion
    case: str
    scope: str
    """The cases tried, and those in which the claim holds."""


def judge(
    claim: str, criterion: Criterion, measured: "pd.Series[float]", predicted: object
) -> Claim:
    """Judge ``measured``, whose index names the cases, against a value or one for each case.

    A numerical index is a parameter's values in rising order, and gives the claim a range.
    """
    found = measured.to_numpy(dtype=np.float64)
    expected = np.broadcast_to(np.asarray(predicted, dtype=np.float64), found.shape)
    gaps = found / expected - 1 if criterion.unit == "relative" else found - expected
    excess = (abs(gaps) - criterion.limit) * (-1 if criterion.apart else 1)
    held, missing = excess <= 0, np.isnan(excess)
    worst = int(np.argmax(np.where(missing, -math.inf, excess)))

    cases, name = measured.index, str(measured.index.name).replace("_", " ")
    if swept := pd.api.types.is_numeric_dtype(cases):
        case = f"{name} = {cases[worst]:g}"
        scope = [f"tried {name} {_runs(cases, [True] * len(cases))}"]
        if held.any() and not held.all():
            scope.append(f"holds for {_runs(cases, held.tolist())}")
        if missing.any():
            scope.append(f"not measurable for {_runs(cases, missing.tolist())}")
    else:
        case = str(cases[worst])
        scope = [f"{held.sum()} of {len(cases)} cases hold"] if len(cases) > 1 else []
        if missing.any():
            scope.append(f"{missing.sum()} not measurable")

    verdict: Verdict
    if held.all():
        verdict = "holds"
    elif swept and held.any():
        verdict = "holds in a range"
    else:
        verdict = "fails" if (~held & ~missing).any() else "not measurable"
    return Claim(
        claim=claim,
        predicted=float(expected[worst]),
        measured=float(found[worst]),
        passed=verdict == "holds",
        verdict=verdict,
        gap=float(gaps[worst]),
        criterion=criterion,
        case=case,
        scope="; ".join(scope),
    )


def _runs(values: "pd.Index[float]", chosen: list[bool]) -> str:
    """The unbroken runs of chosen values, as in "0.1 to 0.5 and 2"."""
    groups = groupby(zip(values, chosen, strict=True), key=lambda pair: pair[1])
    runs = [[value for value, _ in group] for wanted, group in groups if wanted]
    return " and ".join(f"{run[0]:g}" + (f" to {run[-1]:g}" if run[1:] else "") for run in runs)
