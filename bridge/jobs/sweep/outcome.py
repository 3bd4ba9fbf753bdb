"""What a case came to, and keeping that on disk."""

import json
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path

from bridge.scenario import Scenario, provenance
from bridge.storage.data_files import write_json
from bridge.storage.output_folder import staged

FORMAT_VERSION = 1
MEMORY_MARGIN = 2  # for the meshes, which the agents' own bytes leave out
COMPUTED, NOT_COMPUTED = "computed", "not computed"

WEDGE_SOURCES = ("agents", "smoothed_theory", "theory", "formulae")
WEDGE_COLUMNS = {
    f"{quantity}_{ridge}_{source}": (source, f"{quantity}s", side)
    for quantity in ("angle", "height", "width")
    for side, ridge in enumerate(("upper", "lower"))
    for source in WEDGE_SOURCES
}
ANGLE_ERRORS = ("angle_upper_standard_error", "angle_lower_standard_error")
NUMBERS = (
    *("error", "standard_error", "tolerance", "velocity_error", "agents", "steps", "cut_x"),
    *WEDGE_COLUMNS,
    *ANGLE_ERRORS,
)
RUN_NUMBERS = ("agents", "steps", "transient")
"""A simulation has these, and each observable's mean and standard error."""
ERROR_SUFFIX = "_standard_error"


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A verdict with its numbers, or the reason why there is none."""

    verdict: str = NOT_COMPUTED
    numbers: dict[str, float | None] = field(default_factory=dict)
    reason: str = ""
    warnings: str = ""
    libraries: str = ""
    lasting: bool = False
    """Whether another try would end the same way, and cost enough for this one to be kept."""
    crowded: bool = False
    """Whether it may have failed only for want of memory."""


def libraries() -> str:
    return ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy"))


def keep(path: Path, scenario: Scenario, outcome: Outcome) -> None:
    with staged(path.parent) as scratch:
        content = provenance(scenario, FORMAT_VERSION) | {"outcome": asdict(outcome)}
        write_json(scratch / path.name, content)


def recall(path: Path, numbers: tuple[str, ...] = NUMBERS) -> Outcome | None:
    """The kept outcome. None if it is absent, damaged or of another format: the case runs again."""
    try:
        content = json.loads(path.read_bytes())
        outcome = Outcome(**content["outcome"])
        whole = outcome.verdict == NOT_COMPUTED or set(outcome.numbers) >= set(numbers)
        numeric = all(isinstance(n, int | float | None) for n in outcome.numbers.values())
        known = content["format_version"] == FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    return outcome if known and whole and numeric and outcome.lasting else None
