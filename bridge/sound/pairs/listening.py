"""From a group's moves to its medium by pairs: the choices, the errors and the checks."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from bridge.aliases import FloatArray, Progress
from bridge.sound.moves import Moves
from bridge.sound.pairs.correlation import CENTRES, LAGS, PARTS, PLACES, Fluctuations, PairSums
from bridge.sound.pairs.fit import (
    CROSSING,
    FITTED_BINS,
    Foreground,
    LobeFit,
    check_lobes,
    fit_lobes,
)
from bridge.sound.pairs.flow import mean_flow
from bridge.sound.waves import (
    LEAST_POLARISATION,
    UndeterminedError,
    Waves,
    with_medium,
    without_medium,
)

STAGES = 6  # that `listen_to_pairs` reports
_FEWEST_IN_VIEW = 30
_SHORTEST_REACH, _USUAL_REACH, _LONGEST_REACH = 2.5, 8.0, 16.0  # spacings
_FARTHEST = 50  # spacings, of a reach that is given
_REACH_PER_WIDTH = 0.6  # at most
_REACH_PER_ROOT_WIDTH = 1.9  # beyond the usual reach, with both in spacings
_SHORTEST_OTHER = 5.0  # spacings, of a reach that is tried beside the chosen one
_PAIRS = 3e8  # at the chosen reach; a larger recording gives a sample of its pairs
_FEWEST_CROSSINGS = 8  # of the longest lag in the recording
_BRIEF = 24  # longest lags; halves of a shorter recording seldom predict each other
_METHOD_ERROR = 0.035  # of the sound speed; simulated groups' short waves were so much faster
_CAGED = 0.12  # the graininess from which individuals count as keeping their places
_CAGED_ERROR = 0.28  # of the sound speed, by which pairs overstated that of Reynolds' boids
_KEEPING_PLACES = (
    "The individuals keep their places, as in a solid. Such a group is stiffer over short "
    "distances than its long waves are, so its sound speed may be much lower than found here."
)
_SLIP_ERROR = 0.08  # of the speed, by which simulated groups' headings seemed to keep up too well
_MOST_CROSSING = 3.0  # reaches, by the longest lag; faster lobes are seen in too few frames
_LOOSEST = 0.3  # the sound speed's standard error over itself
# On simulated flocks these came out well below the spectrum's, by more than their errors.
_DOUBTFUL = ("viscosity_along", "viscosity_across", "damping")
_WAVENUMBERS = (2.0, 8.0)  # over the reach: those that the foreground of the lobes is made of


def listen_to_pairs(
    moves: Moves, spacing: float, reach: float | None, progress: Progress = lambda *_: None
) -> Waves:
    """``spacing`` is the individuals' usual one, and ``reach`` is chosen unless it is given."""
    flock = {"count": moves.count, "density": spacing**-2, "frames": moves.frames}
    waves = Waves(method="pairs", flock=flock | {"duration": moves.frames * moves.interval})
    try:
        if moves.count < _FEWEST_IN_VIEW:
            raise UndeterminedError(
                f"the group is too small, with {moves.count:.0f} individuals followed from frame "
                "to frame. It takes about a hundred"
            )
        group = Fluctuations(moves, mean_flow(moves, spacing), spacing)
        waves = replace(
            waves,
            flock=waves.flock | {"speed": group.speed, "polarisation": group.polarisation},
            choices={"flow": group.flow.kind, "flow_smoothing": group.flow.smoothing},
            warnings=_warnings(group),
        )
        progress(1, STAGES)
        _require_a_stream(group, reach)
        reach = reach or _suitable_reach(group)
        step = _suitable_step(group, reach)
        progress(2, STAGES)
        pairs, shifted = _correlate(group, reach, step, _PAIRS)
        fit = fit_lobes(pairs)
        progress(3, STAGES)
        halves = [pairs.of(parts=half) for half in np.split(np.arange(PARTS), 2)]
        half_fits = [fit_lobes(half, fit) for half in halves]
        waves = replace(
            waves,
            wavenumbers=(_WAVENUMBERS[0] / reach, _WAVENUMBERS[1] / reach),
            choices=waves.choices
            | {"reach": reach, "lag_step": pairs.step, "lags": LAGS, "walls": fit.walls},
            checks=check_lobes(pairs, shifted, fit, halves, half_fits),
            correlation=_correlation(pairs, shifted, fit),
        )
        _require_sound(waves, group, pairs, fit)
        progress(4, STAGES)
        differences = {"parts": _excess([half_fits], 0.5), **_by_place(pairs, fit)}
        differences["edges"] = np.hypot(differences["edges"], fit.spread)
        caged = pairs.graininess > _CAGED
        waves = replace(waves, warnings=waves.warnings + (_KEEPING_PLACES,) * caged)
        bias = _CAGED_ERROR if caged else _METHOD_ERROR
        differences["method"] = bias * fit.values * [1, 0, 0, 0, 0]
        progress(5, STAGES)
        others = [
            fit_lobes(_correlate(group, *each, _PAIRS / 2)[0], fit)
            for each in _other_reaches(group, reach, step)
        ]
        differences["reach"] = _excess([(other, fit) for other in others], 1.0)
        return _determined(waves, group, fit, differences)
    except UndeterminedError as reason:
        return without_medium(waves, reason)
    finally:
        progress(STAGES, STAGES)


def _warnings(group: Fluctuations) -> tuple[str, ...]:
    if (share := group.flow.reversing) < 0.005:
        return ()
    return (
        f"The group's rotation falters or reverses in {share:.0%} of the time, which is left out.",
    )


def _require_a_stream(group: Fluctuations, reach: float | None) -> None:
    periods = group.moves.periods
    farthest = min([_FARTHEST * group.spacing, 2 * group.width, *periods[periods > 0] / 2])
    if reach and not group.spacing <= reach <= farthest:
        raise ValueError(
            f"--reach must be from {group.spacing:.3g}, which is the individuals' spacing, to "
            f"{max(farthest, group.spacing):.3g}. Leave it out to have it chosen"
        )
    if group.polarisation < LEAST_POLARISATION:
        raise UndeterminedError(
            f"the group is disordered, with a polarisation of {group.polarisation:.2f} about its "
            f"mean flow. Sound needs neighbours who head the same way, and so {LEAST_POLARISATION} "
            "or more"
        )
    if not reach and _REACH_PER_WIDTH * group.width < _SHORTEST_REACH * group.spacing:
        raise UndeterminedError(
            f"the stream is too narrow, with about {group.width / group.spacing:.0f} individuals "
            f"abreast. Sound runs across it, and needs {_SHORTEST_REACH / _REACH_PER_WIDTH:.0f} or "
            "more to be followed"
        )


def _suitable_reach(group: Fluctuations) -> float:
    """A bias from short waves falls with the reach, and one from the edges grows with it."""
    periods = group.moves.periods
    width = min([group.width, *periods[periods > 0]]) / group.spacing
    wanted = np.clip(_REACH_PER_ROOT_WIDTH * math.sqrt(width), _USUAL_REACH, _LONGEST_REACH)
    return float(min(wanted, _REACH_PER_WIDTH * width)) * group.spacing


def _suitable_step(group: Fluctuations, reach: float) -> int:
    """The ticks between lags with which a lobe crosses most of the reach by the longest.

    A first guess needs no model: it is from when near pairs are no more alike than far ones.
    """
    longest, step, initial = max(group.moves.frames // (LAGS * _FEWEST_CROSSINGS), 1), 1, 0.0
    near, far = abs(CENTRES) < 0.25, abs(CENTRES) > 0.5
    while True:
        pairs = group.sum_pairs(reach, step, _PAIRS / 10)
        sums, counts = pairs.means[0] * pairs.weights, pairs.weights
        inner, outer = (
            sums[..., bins].sum(axis=(1, 2)) / counts[..., bins].sum(axis=(1, 2)).clip(1)
            for bins in (near, far)
        )
        initial = max(initial, inner[0] - outer[0])
        if len(faded := np.flatnonzero(inner - outer <= 0.1 * initial)) or step == longest:
            break
        step = min(4 * step, longest)
    if len(faded):  # the lobes have then crossed about 0.4 of the reach
        step = int(np.clip(round(CROSSING / 0.4 * step * (faded[0] + 0.5) / LAGS), 1, longest))
    crossing = _crossing(fit_lobes(_correlate(group, reach, step, _PAIRS / 4)[0]))
    return int(np.clip(round(step * np.clip(CROSSING / crossing, 0.5, 2) + 0.1), 1, longest))


def _other_reaches(group: Fluctuations, reach: float, step: int) -> list[tuple[float, int]]:
    """A longer reach and, if there is room, a shorter one, each with lags in proportion."""
    longest = np.clip(_REACH_PER_WIDTH * group.width / reach, 1.2, 1.5)
    steps = [max(round(1.4 * step), step + 1), round(0.7 * step)]
    reaches = [min(each / step, longest) * reach for each in steps]
    shortest = _SHORTEST_OTHER * group.spacing
    return list(zip(reaches, steps, strict=True))[: 1 + (shortest <= reaches[1] < reach)]


def _crossing(fit: LobeFit) -> float:
    """How many reaches a lobe has gone by the longest lag, across the flow or along it."""
    return float(max(*abs(fit.point[:2]), 1e-9))


def _correlate(
    group: Fluctuations, reach: float, step: int, most: float
) -> tuple[PairSums, PairSums]:
    """Of the tracks as they are, and shifted in time."""
    pairs, shifted = (group.sum_pairs(reach, step, most, shifted=each) for each in (False, True))
    return pairs.per_chance_pair(shifted), shifted


def _require_sound(waves: Waves, group: Fluctuations, pairs: PairSums, fit: LobeFit) -> None:
    duration, crossing = waves.flock["duration"], _crossing(fit)
    failed = [check for check in waves.checks.values() if not check.passed]
    together = waves.checks["shifted"]
    if not together.passed and group.turning < math.radians(3):
        raise UndeterminedError(
            "the group has no fluctuations to listen to. Its headings keep within "
            f"{math.degrees(group.turning):.1f} degrees of the mean flow"
        )
    if together.passed and crossing > _MOST_CROSSING:
        raise UndeterminedError(
            "the frames are too far apart. What neighbours share crosses the reach within "
            f"{math.ceil(LAGS / crossing)} of them, and the lobes must be seen in more"
        )
    if failed:
        lags = duration / (LAGS * pairs.step)
        brief = (
            f"the group is too briefly seen, for only {lags:.0f} times the longest lag. So far, "
        )
        raise UndeterminedError(
            brief * (lags < _BRIEF and failed[0] is not together) + failed[0].finding
        )


def _excess(comparisons: Sequence[Sequence[LobeFit]], share: float) -> FloatArray:
    """The rms over pairs of fits of their difference, times ``share``, beyond chance.

    Chance is already in the fit's own error. Taking two standard errors away leaves little of it.
    """
    squares = [
        (one.values - two.values) ** 2 - 4 * np.square(one.changes - two.changes).sum(axis=0)
        for one, two in comparisons
    ]
    return np.asarray(share * np.sqrt(np.maximum(squares, 0).mean(axis=0)))


def _by_place(pairs: PairSums, fit: LobeFit) -> dict[str, FloatArray]:
    """Between the group's opposite sides, and between the whole and its part away from edges."""

    def fitted(bit: int, wanted: bool, like: LobeFit = fit) -> LobeFit:
        return fit_lobes(pairs.of(places=(PLACES & bit > 0) == wanted), like)

    sides = [(fitted(bit, True), fitted(bit, False)) for bit in (1, 2)]
    inner = fitted(4, True, replace(fit, walls=0.0))  # little of its sound has met an edge
    return {"sides": _excess(sides, 0.5), "edges": _excess([(inner, fit)], 1.0)}


def _determined(
    waves: Waves, group: Fluctuations, fit: LobeFit, differences: dict[str, FloatArray]
) -> Waves:
    c, slip, along, across, damping = fit.values.tolist()
    parts = {"chance": np.linalg.norm(fit.changes, axis=0), **differences}
    changes = np.vstack([fit.changes, np.diag(np.linalg.norm(list(differences.values()), axis=0))])
    if (error := float(np.linalg.norm(changes[:, 0]))) > _LOOSEST * c:
        largest = max(parts, key=lambda name: parts[name][0])
        factor = math.ceil(1.3 * (error / (_LOOSEST * c)) ** 2)
        cause = {
            "chance": f"is too briefly seen, and it would take {factor} times as long",
            "parts": "changes during the recording, so give a steady stretch as --frame-range",
            "reach": "is not one medium at all distances, or is too small for it",
        }.get(largest, "differs too much from place to place")
        raise UndeterminedError(
            f"the sound speed is only {c:.2g} +- {error:.2g}. The group {cause}"
        )

    # The density's speed is the mean flow's, and the heading's is that plus the slip.
    changes = np.pad(np.insert(changes, 0, 0, axis=1), ((0, 2), (0, 0)))
    changes[-2, [0, 2]], changes[-1, 2] = group.speed_error, _SLIP_ERROR * group.speed
    values = {"density_speed": group.speed, "sound_speed": c, "heading_speed": group.speed + slip}
    values |= {"viscosity_along": along, "viscosity_across": across, "damping": damping}
    errors = {f"error_from_{name}": float(part[0]) for name, part in parts.items()}
    return with_medium(
        replace(waves, choices=waves.choices | errors), values, changes, doubtful=_DOUBTFUL
    )


def _correlation(pairs: PairSums, shifted: PairSums, fit: LobeFit) -> xr.Dataset:
    foreground, names = Foreground(pairs.weights), ("field", "lag", "along", "across")
    seen = np.where((pairs.weights > 0.02 * pairs.weights.max()), 1, np.nan)
    misfit = foreground(pairs.means - fit.fitted) / foreground.roots.clip(1e-300)
    return xr.Dataset(
        {
            "measured": (names, pairs.means * seen),
            "fitted": (names, np.where(FITTED_BINS, pairs.means - misfit, np.nan) * seen),
            "lobes": (names, fit.fitted),
            "shifted": (names, shifted.means * seen),
            "pairs": (names[1:], pairs.weights),
        },
        coords={
            "field": ["heading", "density"],
            "lag": pairs.step * np.arange(1, LAGS + 1),
            "along": pairs.reach * CENTRES,
            "across": pairs.reach * CENTRES,
        },
    )
