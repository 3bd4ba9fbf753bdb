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
    source: str
    """Where the paper says it."""


def judge(
    claim: str,
    source: str,
    criterion: Criterion,
    measured: "pd.Series[float]",
    predicted: object,
    *,
    papers_value: float | None = None,
) -> Claim:
    """Judge ``measured``, whose index names the cases, against a value or one for each case.

    A numerical index is a parameter's values in rising order, and gives the claim a range.
    It holds in a range if it holds for one unbroken run of at least half of the values, which
    includes ``papers_value`` if the paper has one. A stray success is not a range.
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
        scope = [f"tried {name} {_in_words(cases, [True] * len(cases))}"]
        if held.any() and not held.all():
            scope.append(f"holds for {_in_words(cases, held.tolist())}")
        if missing.any():
            scope.append(f"not measurable for {_in_words(cases, missing.tolist())}")
    else:
        case = str(cases[worst])
        scope = [f"{held.sum()} of {len(cases)} cases hold"] if len(cases) > 1 else []
        if missing.any():
            scope.append(f"{missing.sum()} not measurable")

    verdict: Verdict
    if held.all():
        verdict = "holds"
    elif swept and _is_range(cases, held.tolist(), papers_value):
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
        source=source,
    )


def _is_range(values: "pd.Index[float]", held: list[bool], papers_value: float | None) -> bool:
    return any(
        len(run) >= max(2, len(values) / 2)
        and (papers_value is None or run[0] <= papers_value <= run[-1])
        for run in _runs(values, held)
    )


def _runs(values: "pd.Index[float]", chosen: list[bool]) -> list[list[float]]:
    """The unbroken runs of chosen values."""
    groups = groupby(zip(values, chosen, strict=True), key=lambda pair: pair[1])
    return [[value for value, _ in group] for wanted, group in groups if wanted]


def _in_words(values: "pd.Index[float]", chosen: list[bool]) -> str:
    """The chosen values, as in "0.1 to 0.5 and 2"."""
    runs = _runs(values, chosen)
    return " and ".join(f"{run[0]:g}" + (f" to {run[-1]:g}" if run[1:] else "") for run in runs)
