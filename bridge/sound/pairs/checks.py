"""Three tests of whether the lobes of a correlation are sound."""

from collections.abc import Sequence

import numpy as np

from bridge.sound.pairs.correlation import PairSums
from bridge.sound.pairs.lobes import Foreground, LobeFit, explained, without_sound
from bridge.sound.waves import Check

_MOST_BY_CHANCE = 0.6  # individuals who ignore each other give about 1
_LEAST_EXPLAINED = 0.5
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
    passed = share < _MOST_BY_CHANCE
    opening = "" if passed else "neighbours are not seen to turn together, as "
    return Check(
        question="Do the individuals turn together?",
        passed=passed,
        value=share,
        finding=f"{opening}tracks that are shifted in time at random have a "
        f"correlation {share:.0%} as large",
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
    passed = share > _LEAST_EXPLAINED and 1 - share < 0.8 * (1 - rival)
    opening = "" if passed else "no lobes of sound stand out, as "
    return Check(
        question="Does each half of the recording predict the other?",
        passed=passed,
        value=share,
        finding=f"{opening}the medium of either half of the recording explains {share:.0%} of the "
        f"other half's correlation, and the best medium without sound explains {rival:.0%}",
    )


def _of_density(fit: LobeFit) -> Check:
    response, error = fit.density_response, fit.density_response_error
    lowest, highest = _DENSITY_RESPONSE
    passed = response > max(2 * error, lowest - error) and response < highest + error
    opening = "" if passed else "the lobes are not shown to be sound, as "
    return Check(
        question="Does the density follow the turning?",
        passed=passed,
        value=response,
        finding=f"{opening}the density answers a turn by {response:.2f} +- {error:.2f} of what "
        "sound requires",
    )
