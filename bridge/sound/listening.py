"""From a flock's modes to its medium by their spectrum, or to the reason why they give none."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from bridge.sound.modes import HIGHEST_WAVENUMBER, Modes, band_of
from bridge.sound.segments import FEWEST_FRAMES
from bridge.sound.spectrum import FIELDS, Spectra, measure_spectra
from bridge.sound.waves import (
    LEAST_POLARISATION,
    Check,
    UndeterminedError,
    Waves,
    with_medium,
    without_medium,
)
from bridge.sound.whittle import SpectralFit, fit_spectra

FEWEST_MODES = 5
MOST_BANDING = 0.35  # the rms contrast of the long waves that run along the heading
_LEAST_MEMORY = 0.15
_LEAST_GAIN = 100  # of the log-likelihood; eleven free numbers gain about six from noise alone
_LOOSEST = {"sound_speed": 0.05, "heading_speed": 0.1}  # standard errors, over the sound speed
# Relative, over the variance of a mode's wavevector in a window, as found on Vicsek's flocks.
_WINDOW_ERRORS = {"sound_speed": 0.2, "viscosity_along": 1.0, "viscosity_across": 1.0}
_MOST_OWN_UNDER_PRESSURE, _EVEN = 0.95, 0.5
_MOST_OWN = 0.6  # of the peaks' power; individuals who ignore each other have all of it


def describe_flock(modes: Modes) -> Waves:
    return Waves(
        wavenumbers=band_of(modes.wavevectors),
        flock={
            "count": modes.count,
            "density": modes.count / math.prod(modes.region.sides),
            "speed": float(np.linalg.norm(modes.drift, axis=1).mean()),
            "polarisation": modes.polarisation,
            "frames": len(modes.ticks),
            "duration": float(np.ptp(modes.ticks)) * modes.interval,
        },
    )


def listen(modes: Modes, compliance: tuple[float, float] | None = None) -> Waves:
    """``compliance`` is one that was measured by a push, with its standard error."""
    waves = describe_flock(modes)
    try:
        require_a_medium(modes, FEWEST_FRAMES)
        spectra = measure_spectra(modes)
        if spectra.memory < _LEAST_MEMORY:
            raise UndeterminedError(
                "a frame's waves have nothing to do with those of the next. The frames are out of "
                "order, or too far apart: a sound wave's period needs three or more"
            )
        fit = fit_spectra(spectra)
        together = _check_together(modes, spectra, fit)
        waves = replace(waves, spectrum=_spectrum(spectra, fit), checks={"shifted": together})
        if not together.passed:
            raise UndeterminedError(together.finding)
        _require_sharp(fit, spectra, waves.flock["duration"])
    except UndeterminedError as reason:
        return without_medium(waves, reason)
    changes = np.vstack([fit.changes, _window_error(spectra, fit)])
    return with_medium(waves, fit.values, changes, compliance)


def _window_error(spectra: Spectra, fit: SpectralFit) -> list[float]:
    """A window mixes in longer waves than were fitted, whose strength the medium can only guess."""
    offsets, weights = spectra.region.mixing
    mixed = weights @ np.square(offsets).sum(axis=1) / np.median((spectra.wavevectors**2).sum(-1))
    return [mixed * _WINDOW_ERRORS.get(name, 0) * value for name, value in fit.values.items()]


def require_a_medium(modes: Modes, fewest_frames: int = 0) -> None:
    faults = []
    if modes.polarisation < LEAST_POLARISATION < modes.rotation:
        raise UndeterminedError(
            f"the flock mills, with a rotation of {modes.rotation:.2f}. The spectrum needs one "
            "heading, so give --method pairs, which follows the flow round"
        )
    if modes.polarisation < LEAST_POLARISATION:
        faults.append(
            f"the flock is disordered, with a polarisation of {modes.polarisation:.2f}. This "
            f"method needs one heading, and so {LEAST_POLARISATION} or more"
        )
    if len(modes.wavevectors) < FEWEST_MODES:
        # A half plane holds N (k spacing)^2 / (8 pi) modes, and a window spoils the first four.
        spoilt = 0 if all(modes.region.periodic) else 4
        needed = 8 * math.pi * (FEWEST_MODES + spoilt) / HIGHEST_WAVENUMBER**2
        faults.append(
            f"the flock is too small for this method, with {modes.count:,.0f} individuals in "
            f"view. Its {len(modes.wavevectors)} long waves are too few: {FEWEST_MODES} need a "
            f"square of about {round(needed, -2):,.0f} individuals, or a wider range of wavenumbers"
            + (". With --method pairs, about a hundred will do" if modes.count > 80 else "")
        )
    elif not faults and (banding := modes.banding()) > MOST_BANDING:
        faults.append(
            "the flock is banded or clumped. Its density varies along the heading by "
            f"{banding:.0%}, so it is no uniform medium; more data would not help"
        )
    if len(modes.ticks) < fewest_frames:
        faults.append(
            f"the flock is too briefly seen, in {len(modes.ticks)} frames. It takes "
            f"{fewest_frames} or more"
        )
    if faults:
        raise UndeterminedError(". Also, ".join(faults))


def _check_together(modes: Modes, spectra: Spectra, fit: SpectralFit) -> Check:
    """Individuals who ignore each other make peaks too, at the spread of their sideways speeds."""
    density = float(np.square(abs(modes.amplitudes[:, 0])).mean())
    if modes.followed:
        weights = fit.power[1] / np.square(fit.power[1]).sum(axis=(0, 2), keepdims=True)
        share = float((spectra.own_power * weights).sum() / (spectra.power[1] * weights).sum())
    else:  # only the whole power can be compared, which in a medium may be more or less
        ratios = spectra.own_power.mean() / spectra.power[1].mean(), modes.shot_noise / density
        share = float(min(*ratios, *np.reciprocal(ratios)))
    # Agents that push each other but hardly align share little heading, and keep an even density.
    if _MOST_OWN <= share < _MOST_OWN_UNDER_PRESSURE and density < _EVEN * modes.shot_noise:
        evenness = density / modes.shot_noise
        finding = f"their density varies with only {evenness:.0%} of the power of random places"
        return Check(
            question="Do the individuals push each other?",
            passed=True,
            value=evenness,
            finding=finding,
        )
    return Check.of(
        "Do the individuals turn together?",
        share,
        passed=share < _MOST_OWN,
        finding="individuals who did the same but ignored each other would give "
        f"{share:.0%} of the power in the spectrum's peaks",
        failure="no sound is heard",
    )


def _require_sharp(fit: SpectralFit, spectra: Spectra, duration: float) -> None:
    c = fit.values["sound_speed"]
    if fit.gain < _LEAST_GAIN:
        raise UndeterminedError("no sound wave stands out from the noise in the spectrum")
    k = float(np.median(np.linalg.norm(spectra.wavevectors, axis=-1)))
    # Each segment must see a wave swing, or their scatter says nothing of the error.
    brevity = math.pi / (c * k * spectra.interval * spectra.power.shape[-1])
    errors = dict(zip(fit.values, np.linalg.norm(fit.changes, axis=0), strict=True))
    doubt = max(errors[name] / (limit * c) for name, limit in _LOOSEST.items())
    if brevity > 1 and spectra.turning:
        raise UndeterminedError(
            "the flock turns before its waves have swung. Give higher --wavenumbers, or --method "
            "pairs, which follows it round"
        )
    if (factor := max(brevity, doubt**2)) > 1:
        factor = math.ceil(1.3 * factor)  # with room for the scatter of the error itself
        raise UndeterminedError(
            f"the flock is too briefly seen. Its sound speed is near {c:.2g}, but to fix it takes "
            f"about {factor} times as long, a duration of {factor * duration:.3g}"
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
