"""Three tests of whether the lobes of a correlation are sound."""

from collections.abc import Sequence

import numpy as np

from bridge.sound.pairs.correlation import PairSums
from bridge.sound.pairs.fit import Foreground, LobeFit, explained, without_sound
from bridge.sound.waves import Check

_MOST_BY_CHANCE = 0.6  # individuals who ignore each other give about 1
_LEAST_EXPLAINED = 0.5
_MOST_OF_RIVAL = 0.8  # of what the best medium without sound leaves unexplained
_DENSITY_RESPONSE = (1 / 3, 3.0)  # lost individuals and a varying speed both move it from 1


def check_lobes(
    pairs: PairSums,
    shifted: PairSums,
    fit: LobeFit,
    halves: Sequence[PairSums],
    half_fits: Sequence[LobeFit],
) -> dict[str, Check]:
    """In the order in which a failure explains the most. A finding has no final full stop."""
    return {
        "shifted": _against_shifted(pairs, shifted),
        "halves": _between_halves(halves, half_fits),
        "density": _of_density(fit),
    }


def _against_shifted(pairs: PairSums, shifted: PairSums) -> Check:
    foreground = Foreground(pairs.weights)
    real, chance = (np.linalg.norm(foreground.smoothed(each.means[0])) for each in (pairs, shifted))
    share = float(chance / real) if real else 1.0
    return Check.of(
        "Do the individuals turn together?",
        share,
        passed=share < _MOST_BY_CHANCE,
        finding=f"tracks shifted in time at random have a correlation {share:.0%} as large",
        failure="neighbours are not seen to turn together",
    )


def _between_halves(halves: Sequence[PairSums], fits: Sequence[LobeFit]) -> Check:
    rivals = [without_sound(half) for half in halves]
    share, rival = (
        float(
            np.mean(
                [explained(half, fit.fitted) for half, fit in zip(halves, each[::-1], strict=True)]
            )
        )
        for each in (fits, rivals)
    )
    return Check.of(
        "Does each half of the recording predict the other?",
        share,
        passed=share > _LEAST_EXPLAINED and 1 - share < _MOST_OF_RIVAL * (1 - rival),
        finding=f"the medium of either half of the recording explains {share:.0%} of the other "
        f"half's correlation, and the best medium without sound explains {rival:.0%}",
        failure="no lobes of sound stand out",
    )


def _of_density(fit: LobeFit) -> Check:
    response, error = fit.density_response, fit.density_response_error
    lowest, highest = _DENSITY_RESPONSE
    return Check.of(
        "Does the density follow the turning?",
        response,
        passed=max(2 * error, lowest - error) < response < highest + error,
        finding=f"the density answers a turn by {response:.2f} +- {error:.2f} of what sound "
        "requires",
        failure="the lobes are not shown to be sound",
    )
