"""Which frames are averaged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bridge.jobs.compare.compare_options import CompareOptions
from bridge.jobs.compare.recording import Recording
from bridge.planning.domain import plan_domain
from bridge.planning.window import scenario_window
from bridge.scenario import Scenario

_MARGIN = 1.5  # on the time to form, which holds for the best way to switch the obstacle on
_TOO_SHORT = 0.6  # of the time to form
_LONG_RECORDING = 16  # frames


@dataclass(frozen=True, eq=False)
class Selection:
    indices: NDArray[np.intp]
    reason: str
    warning: str | None = None


def select_frames(recording: Recording, scenario: Scenario, options: CompareOptions) -> Selection:
    """By default, the obstacle is taken to appear in the first frame that it is seen in."""
    usable = np.flatnonzero(np.isfinite(recording.obstacle).all(axis=1))
    if not len(usable):
        raise ValueError("the obstacle's track shares no frame or time with the flock's")
    if span := options.span():
        name, clock = (
            ("frames", recording.numbers) if options.times is None else ("times", recording.times)
        )
        clock, slack = clock[usable], 1e-9 * np.ptp(clock)
        chosen = usable[(clock >= span[0] - slack) & (clock <= span[1] + slack)]
        if not len(chosen):
            raise ValueError(
                f"--{name} selects nothing: they run from {clock.min():g} to {clock.max():g}"
            )
        return Selection(chosen, "as asked")
    if "last" in (options.frames, options.times):
        return Selection(usable[-1:], "as asked")
    if len(usable) == 1:
        return Selection(usable, "the only one")
    if recording.tick is None:
        long = len(usable) >= _LONG_RECORDING
        return Selection(
            usable[len(usable) // 2 if long else -1 :],
            f"the {'later half' if long else 'last'}, as the tracks do not tell the time",
        )

    ages = (recording.times[usable] - recording.times[usable[0]]) * recording.tick
    if (
        (end := scenario.agents.duration)
        and not (scenario.agents.disordered or options.medium)
        and np.isclose(ages[-1], end, rtol=1e-3, atol=0)
    ):
        return Selection(usable[-1:], "the last, which is at agents.duration")
    forming = plan_domain(scenario.flock, scenario.obstacle, scenario_window(scenario)).duration
    if len(formed := usable[ages >= _MARGIN * forming]):
        return Selection(
            formed,
            f"all but the first {_MARGIN * forming:.3g} in time, when the wake may be forming",
        )
    warning = (
        f"The tracks last {ages[-1]:.3g}, and the wake takes about {forming:.3g} to fill the "
        "window. If it was there from the start, give --frames all; if not, narrow the window."
    )
    # One frame of a flock that has a measured medium is mostly noise.
    first, which = (len(usable) // 2, "later half") if options.medium else (-1, "last")
    return Selection(
        usable[first:],
        f"the {which}, as the wake takes about {forming:.3g} to form",
        warning if ages[-1] < _TOO_SHORT * forming else None,
    )
