"""From a flock's modes to its medium, or to the reason why they determine none."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from bridge.aliases import FloatArray
from bridge.showing import Result
from bridge.sound.modes import HIGHEST_WAVENUMBER, Modes
from bridge.sound.spectrum import FIELDS, Spectra, measure_spectra
from bridge.sound.whittle import COEFFICIENTS, SpectralFit, fit_spectra
from continuum import Obstacle, TonerTuFlock, wedge_angles

FEWEST_MODES = 5
LEAST_POLARISATION = 0.5
MOST_BANDING = 0.35  # the rms contrast of the long waves that run along the heading
_SEGMENTS = 12  # at least: their scatter gives the standard errors
_SHORTEST_SEGMENT, _LONGEST_SEGMENT = 12, 512  # frames
_MOST_TURN = 0.04  # radians, rms within a segment; more would widen the peaks
_LEAST_MEMORY = 0.15
_LEAST_GAIN = 100  # of the log-likelihood; ten free numbers gain about five from noise alone
_LOOSEST = {"sound_speed": 0.05, "heading_speed": 0.1}  # standard errors, over the sound speed
_COMPLIANCE_ERROR = 0.08  # of the squared polarisation, as found on Vicsek's flocks


@dataclass(frozen=True, kw_only=True, eq=False)
class Waves(Result):
    """What a flock's own fluctuations say about it as a medium."""

    medium: TonerTuFlock | None = None
    """None if the tracks do not determine it."""
    standard_errors: dict[str, float] = field(default_factory=dict)
    """Keyed as the medium is."""
    summary: str
    wedge_angle: float | None = None
    """The half-angle behind a static obstacle, in radians."""
    wedge_angle_error: float | None = None
    wavenumbers: tuple[float, float] | None = None
    """The range for which the medium holds."""
    flock: dict[str, float] = field(default_factory=dict)
    """Its count, density, speed and polarisation, and the frames and duration that were used."""
    spectrum: xr.Dataset = field(default_factory=xr.Dataset)
    variants: tuple[TonerTuFlock, ...] = ()
    """Media whose differences from ``medium`` add in quadrature to its uncertainty."""
    warnings: tuple[str, ...] = ()
    record: Mapping[str, object] = field(default_factory=dict)
    """The input and the options."""


class _UndeterminedError(Exception):
    """Its message is the reason, and what would help."""


def listen(modes: Modes, compliance: tuple[float, float] | None = None) -> Waves:
    """``compliance`` is one that was measured by a push, with its standard error."""
    modes, warnings = _evenly_spaced(modes)
    sizes = np.linalg.norm(modes.wavevectors, axis=1)
    waves = Waves(
        summary="",
        wavenumbers=(float(sizes.min()), float(sizes.max())) if len(sizes) else None,
        flock={
            "count": modes.count,
            "density": modes.count / math.prod(modes.region.sides),
            "speed": float(np.linalg.norm(modes.drift, axis=1).mean()),
            "polarisation": float(modes.polarisation.mean()),
            "frames": len(modes.times),
            "duration": float(np.ptp(modes.times)),
        },
        warnings=warnings,
    )
    try:
        _require_a_medium(modes)
        spectra = measure_spectra(modes, _segment_length(modes))
        if spectra.memory < _LEAST_MEMORY:
            raise _UndeterminedError(
                "a frame's waves have nothing to do with those of the next. The frames are out of "
                "order, or too far apart: a sound wave's period needs three or more"
            )
        fit = fit_spectra(spectra)
        waves = replace(waves, spectrum=_spectrum(spectra, fit))
        _require_sharp(fit, spectra, waves.flock["duration"])
    except _UndeterminedError as reason:
        return replace(waves, summary=f"Not determined: {reason}.")
    squared = waves.flock["polarisation"] ** 2
    return _determined(waves, fit, compliance or (squared, _COMPLIANCE_ERROR * squared))


def _evenly_spaced(modes: Modes) -> tuple[Modes, tuple[str, ...]]:
    """The longest run of frames with no gap."""
    steps = np.diff(modes.times)
    if (
        not len(steps)
        or not (breaks := np.abs(steps - np.median(steps)) > 0.25 * np.median(steps)).any()
    ):
        return modes, ()
    kept = max(np.split(np.arange(len(modes.times)), np.flatnonzero(breaks) + 1), key=len)
    names = ("times", "amplitudes", "drift", "polarisation")
    return replace(modes, **{name: getattr(modes, name)[kept] for name in names}), (
        f"The frames are not evenly spaced, so only {len(kept):,} of the {len(modes.times):,} were "
        "used: the longest run without a gap.",
    )


def _require_a_medium(modes: Modes) -> None:
    faults = []
    if (polarisation := modes.polarisation.mean()) < LEAST_POLARISATION:
        faults.append(
            f"the flock is disordered, with a polarisation of {polarisation:.2f}. Sound needs a "
            f"common heading, and so {LEAST_POLARISATION} or more; more data would not help"
        )
    if len(modes.wavevectors) < FEWEST_MODES:
        # A half plane holds N (k spacing)^2 / (8 pi) modes, and a window spoils the first four.
        spoilt = 0 if all(modes.region.periodic) else 4
        needed = 8 * math.pi * (FEWEST_MODES + spoilt) / HIGHEST_WAVENUMBER**2
        faults.append(
            f"the flock is too small, with {modes.count:,.0f} individuals in view. Its "
            f"{len(modes.wavevectors)} long waves are too few: {FEWEST_MODES} need a square of "
            f"about {round(needed, -2):,.0f} individuals, or a wider range of wavenumbers"
        )
    elif not faults and (banding := modes.banding()) > MOST_BANDING:
        faults.append(
            "the flock is banded or clumped. Its density varies along the heading by "
            f"{banding:.0%}, so it is no uniform medium; more data would not help"
        )
    if len(modes.times) < (fewest := _SEGMENTS * _SHORTEST_SEGMENT):
        faults.append(
            f"the flock is too briefly seen, in {len(modes.times)} frames. It takes {fewest} or "
            f"more, which is {fewest / len(modes.times):.2g} times as many"
        )
    if faults:
        raise _UndeterminedError(". Also, ".join(faults))


def _segment_length(modes: Modes) -> int:
    """The longest over which the flock keeps its heading."""
    headings = np.unwrap(np.arctan2(*modes.drift.T[::-1]))
    length = min(len(headings) // _SEGMENTS, _LONGEST_SEGMENT)
    while True:
        segments = headings[: len(headings) // length * length].reshape(-1, length)
        if (turn := math.sqrt(segments.var(axis=1).mean())) <= _MOST_TURN:
            return length
        if length == _SHORTEST_SEGMENT:
            raise _UndeterminedError(
                f"the flock turns too fast, by {math.degrees(turn):.2g} degrees within {length} "
                f"frames. A flock {(turn / _MOST_TURN) ** 2:.2g} times as large would be steady "
                "enough, unless it is being steered"
            )
        length = max(_SHORTEST_SEGMENT, length * 4 // 5)


def _require_sharp(fit: SpectralFit, spectra: Spectra, duration: float) -> None:
    c = fit.values["sound_speed"]
    if fit.gain < _LEAST_GAIN:
        raise _UndeterminedError("no sound wave stands out from the noise in the spectrum")
    k = float(np.median(np.linalg.norm(spectra.wavevectors, axis=-1)))
    # Each segment must see a wave swing, or their scatter says nothing of the error.
    brevity = math.pi / (c * k * spectra.interval * spectra.power.shape[-1])
    doubt = max(fit.standard_errors[name] / (limit * c) for name, limit in _LOOSEST.items())
    if (factor := max(brevity, doubt**2)) > 1:
        raise _UndeterminedError(
            f"the flock is too briefly seen. Its sound speed is near {c:.2g}, but to fix it takes "
            f"about {factor:.2g} times as long, a duration of {factor * duration:.2g}"
        )


def _determined(waves: Waves, fit: SpectralFit, compliance: tuple[float, float]) -> Waves:
    medium = TonerTuFlock(**fit.values, compliance=compliance[0])

    def moved(change: FloatArray) -> TonerTuFlock:
        values = np.maximum(np.array(list(fit.values.values())) + change, 0.0).tolist()
        return replace(medium, **dict(zip(COEFFICIENTS, values, strict=True)))

    # The principal directions of the uncertainty are fewer than the segments.
    _, sizes, directions = np.linalg.svd(fit.changes, full_matrices=False)
    variants = tuple(map(moved, sizes[:, None] * directions))
    c, error = medium.sound_speed, fit.standard_errors["sound_speed"]
    summary = f"The sound speed is {c:.4g} +- {error:.2g}."
    angle = angle_error = None
    if min(each.heading_speed * each.density_speed for each in (medium, *variants)) > 0:
        angle, *others = (wedge_angles(each, Obstacle())[0] for each in (medium, *variants))
        angle_error = math.hypot(*(other - angle for other in others))
        summary += (
            f" A static obstacle should leave a wedge of half-angle {math.degrees(angle):.1f} +- "
            f"{math.degrees(angle_error):.1f} degrees."
        )
    return replace(
        waves,
        medium=medium,
        standard_errors=fit.standard_errors | {"compliance": compliance[1]},
        summary=summary,
        wedge_angle=angle,
        wedge_angle_error=angle_error,
        variants=(*variants, replace(medium, compliance=sum(compliance))),
    )


def _spectrum(spectra: Spectra, fit: SpectralFit) -> xr.Dataset:
    names, order = ("field", "segment", "mode", "frequency"), np.argsort(spectra.frequencies)
    return xr.Dataset(
        {
            "power": (names, spectra.power[..., order].astype(np.float32)),
            "fitted": (names, fit.power[..., order].astype(np.float32)),
            "k_along": (names[1:3], spectra.wavevectors[..., 0]),
            "k_across": (names[1:3], spectra.wavevectors[..., 1]),
            "flock_speed": ("segment", spectra.speeds),
        },
        coords={"field": list(FIELDS), "frequency": spectra.frequencies[order]},
    )
