"""The outputs of ``flockwake waves``: what a medium was fitted to, and its predicted wake."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from bridge.aliases import FloatArray
from bridge.report.page import (
    ACCENT,
    DIVERGING,
    INK,
    MUTED,
    PAGE_WIDTH,
    data_uri,
    figure_style,
    render,
)
from bridge.sound.waves import FORMAT_VERSION, Waves
from bridge.storage.data_files import write_json, write_netcdf
from bridge.storage.output_sets import published
from bridge.storage.version import made_by
from continuum import TonerTuFlock, wave_frequencies

REPORT, METRICS = "report.html", "metrics.json"
_FITTED = {"spectrum": "spectrum", "pairs": "correlation", "kicks": "response"}
FILES = (REPORT, METRICS, *(f"{name}.nc" for name in _FITTED.values()))
PHASE_SPEED = r"phase speed $\omega / k$"
POWER = "power over that of the direction's peak"
ALIKE = "how alike the two turn, on each lag's own scale"

_LOBE_ROWS = {"measured": "Measured", "fitted": "Fitted", "shifted": "Shifted in time"}
_SECTORS = 18
_SPEEDS = 70


def write_waves(waves: Waves, folder: Path) -> None:
    """Write the report, the metrics and what was fitted into ``folder``: all, or none."""
    origin = {**made_by(FORMAT_VERSION), **waves.record}
    with figure_style():
        figures = medium_figures(waves)
        if waves.wake:
            figures["wake"] = expected_wake(waves.wake)
        images = {name: data_uri(figure) for name, figure in figures.items()}
    page = render("waves.html", {"waves": waves, "figures": images, "origin": origin})
    with published(folder, "waves", outdated=FILES) as scratch:
        (scratch / REPORT).write_text(page, encoding="utf-8")
        extras = {"summary": waves.summary, "warnings": waves.warnings}
        write_json(scratch / METRICS, waves.details() | extras | origin)
        for name in {"spectrum", _FITTED[waves.method]}:  # users' scripts may expect the first
            write_netcdf(scratch / f"{name}.nc", getattr(waves, name), origin)


def medium_figures(waves: Waves) -> dict[str, Figure]:
    """Lobes and answers are drawn with no medium too, as they show why there is none."""
    figures = {}
    if waves.correlation:
        figures["lobes"] = lobes(waves.correlation)
    if waves.response:
        figures["answers"] = answers(waves.response, waves.flock["speed"])
    if waves.spectrum and waves.medium:
        figures["branches"] = branches(waves.spectrum, waves.medium)
        figures["peaks"] = speed_and_peaks(waves.spectrum, waves.medium)
    return figures


def branches(spectrum: xr.Dataset, medium: TonerTuFlock) -> Figure:
    """Each field's power by direction and phase speed, with both branches laid over it."""
    figure = Figure(figsize=(PAGE_WIDTH, 4.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, field in zip(panels, spectrum["field"].values, strict=True):
        image = draw_branches(axes, spectrum, medium, field)
    panels[0].set_ylabel(PHASE_SPEED)
    figure.colorbar(image, ax=figure.axes, label=POWER, pad=0.02)
    return figure


def draw_branches(axes: Axes, spectrum: xr.Dataset, medium: TonerTuFlock, field: str) -> QuadMesh:
    directions = np.linspace(0, math.pi, 181)
    sectors, speeds, power = _by_direction(spectrum, medium, field)
    image = axes.pcolormesh(np.degrees(sectors), speeds, power.T, cmap="Blues", vmin=0, vmax=1)
    for line in axes.plot(np.degrees(directions), _phase_speeds(spectrum, medium, directions)):
        line.set(color=ACCENT, linewidth=1.1)
    axes.set(title=field.capitalize(), xlabel="wave's direction from the heading (degrees)")
    axes.set_xticks(range(0, 181, 45))
    return image


def speed_and_peaks(spectrum: xr.Dataset, medium: TonerTuFlock) -> Figure:
    """The speed of sound against direction, and the spectra of two oblique modes."""
    figure = Figure(figsize=(PAGE_WIDTH, 3.7), layout="constrained")
    polar, directions = figure.add_subplot(1, 3, 1), np.linspace(0, math.tau, 361)
    fitted = _phase_speeds(spectrum, medium, directions)[:, 0] * np.exp(1j * directions)
    polar.plot(fitted.real, fitted.imag, color=ACCENT, linewidth=1.1, label="Fitted")
    sectors, speeds, power = _by_direction(spectrum, medium, "heading")
    angles, middles = ((edges[1:] + edges[:-1]) / 2 for edges in (sectors, speeds))
    faster = middles > _phase_speeds(spectrum, medium, angles).mean(axis=1, keepdims=True)
    for branch, label in ((faster, "Measured peaks"), (~faster, None)):
        shown = np.nan_to_num(power) * branch
        peaks = (middles[shown.argmax(axis=1)] * np.exp(1j * angles))[shown.max(axis=1) > 0.3]
        polar.plot(peaks.real, peaks.imag, "o", color=INK, markersize=3, label=label)
    polar.plot(0, 0, "+", color=MUTED)
    polar.set(title="Phase velocity of sound", xlabel="along the heading", ylabel="across it")
    polar.set_aspect("equal", adjustable="datalim")
    figure.legend(loc="outside lower left", ncols=2)

    along, across = (spectrum[name].mean("segment").values for name in ("k_along", "k_across"))
    sizes = np.hypot(along, across)
    oblique = np.flatnonzero(abs(across) >= np.median(abs(across) / sizes) * sizes)
    for place, mode in enumerate(oblique[np.argsort(sizes[oblique])][[0, -1]], start=2):
        axes = figure.add_subplot(1, 3, place)
        one = spectrum.isel(mode=mode).sel(field="density").mean("segment")
        one = one.where(abs(one["frequency"]) < 3 * medium.sound_speed * sizes[mode], drop=True)
        scale = float(one["fitted"].max())
        axes.plot(one["frequency"], one["power"] / scale, "o", color=INK, markersize=3)
        axes.plot(one["frequency"], one["fitted"] / scale, color=ACCENT, linewidth=1.1)
        title = f"Density at $k$ = ({along[mode]:.2g}, {across[mode]:.2g})"
        axes.set(title=title, xlabel="frequency in the flock's frame", ylabel="power", yscale="log")
        axes.locator_params(axis="x", nbins=5)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _phase_speeds(spectrum: xr.Dataset, medium: TonerTuFlock, directions: FloatArray) -> FloatArray:
    """Of both branches, at the median wavenumber."""
    size = float(np.median(np.hypot(spectrum["k_along"], spectrum["k_across"])))
    k = size * np.column_stack([np.cos(directions), np.sin(directions)])
    return wave_frequencies(medium, k).real / size


def _by_direction(
    spectrum: xr.Dataset, medium: TonerTuFlock, field: str
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The edges of sectors and of speeds in the ground's frame, and the mean power in each bin."""
    k = spectrum["k_along"].values + 1j * spectrum["k_across"].values
    sign = np.where(k.imag < 0, -1, 1)  # a wave along -k is one along k that runs backwards
    carried = spectrum["flock_speed"].values[:, None] * k.real
    reach = 1.25 * math.hypot(medium.density_speed, medium.sound_speed)
    sectors, speeds = np.linspace(0, math.pi, _SECTORS + 1), np.linspace(-reach, reach, _SPEEDS + 1)
    sector = np.minimum(np.angle(sign * k) // sectors[1], _SECTORS - 1).astype(int)
    power, frequencies = np.zeros((_SECTORS, _SPEEDS)), spectrum["frequency"].values
    measured = spectrum["power"].sel(field=field).values
    measured = measured / measured.sum(axis=(0, 2), keepdims=True).clip(1e-30)
    for index in np.ndindex(k.shape):
        wanted = sign[index] * abs(k[index]) * (speeds[1:] + speeds[:-1]) / 2 - carried[index]
        power[sector[index]] += np.interp(wanted, frequencies, measured[index], left=0, right=0)
    peaks = power.max(axis=1, keepdims=True)
    return sectors, speeds, power / np.where(peaks > 0, peaks, np.nan)


def lobes(correlation: xr.Dataset) -> Figure:
    """The pairs' correlation at four lags: measured, fitted, and with the tracks shifted."""
    figure = Figure(figsize=(PAGE_WIDTH, 7.4), layout="constrained")
    panels = figure.subplots(len(_LOBE_ROWS), 4, sharex=True, sharey=True)
    for column, lag in zip(panels.T, correlation["lag"].values[[0, 2, 4, 6]], strict=True):
        for axes, name in zip(column, _LOBE_ROWS, strict=True):
            image = draw_lobes(axes, correlation, name, lag)
        column[0].set_title(f"after {lag:.3g}")
        column[-1].set_xlabel("along the flow")
    for axes, label in zip(panels[:, 0], _LOBE_ROWS.values(), strict=True):
        axes.set_ylabel(f"{label}\nacross the flow")
    figure.colorbar(image, ax=figure.axes, label=ALIKE, shrink=0.6, pad=0.02)
    return figure


def draw_lobes(axes: Axes, correlation: xr.Dataset, name: str, lag: float) -> QuadMesh:
    """Less the map's mean, and over the largest value that is fitted at that lag."""
    maps = correlation.sel(field="heading", lag=lag)
    level = maps["shifted" if name == "shifted" else "fitted"].mean()
    scale = float(abs(maps["fitted"] - maps["fitted"].mean()).fillna(0).quantile(0.98)) or 1.0
    values = (maps[name] - level).T / scale
    axes.set(aspect="equal", facecolor="#e6e9ed")
    return axes.pcolormesh(
        maps["along"], maps["across"], values, cmap=DIVERGING, vmin=-1.2, vmax=1.2
    )


def expected_wake(wake: xr.Dataset) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 4.2), layout="constrained")
    draw_wake(figure.add_subplot(figure.add_gridspec(1, 3, width_ratios=[1, 3, 2])[1]), wake)
    return figure


def draw_wake(axes: Axes, wake: xr.Dataset) -> None:
    contrast = 100 * wake["density_contrast"]
    limit = float(abs(contrast).max())
    image = axes.pcolormesh(
        wake["x"], wake["y"], contrast.T, cmap=DIVERGING, vmin=-limit, vmax=limit
    )
    axes.add_patch(Circle((0, 0), wake.attrs["radius"], fill=False, color=INK, linestyle="--"))
    axes.set(xlabel="along the flow", ylabel="across the flow", aspect="equal")
    axes.figure.colorbar(image, ax=axes, label="change of density, in per cent", pad=0.02)


def answers(response: xr.Dataset, speed: float) -> Figure:
    """How three modes of the density answer a kick: a long wave, a short one and an oblique one."""
    figure = Figure(figsize=(PAGE_WIDTH, 3.4), layout="constrained")
    k = response["k_along"].values + 1j * response["k_across"].values
    wanted = np.quantile(abs(k), 0.4) * np.array([0.5j, 1.3j, 0.7 + 0.7j])
    for axes, each in zip(figure.subplots(1, 3), wanted, strict=True):
        draw_answer(axes, response.isel(mode=abs(k - each).argmin()), speed)
    figure.axes[0].legend()
    return figure


def draw_answer(axes: Axes, mode: xr.Dataset, speed: float) -> None:
    """In the frame that moves with the flock."""
    times, kx, ky = mode["time"].values, float(mode["k_along"]), float(mode["k_across"])
    measured, fitted = (
        (mode[name].values @ [1, 1j] * np.exp(1j * kx * speed * times)).real
        for name in ("measured", "fitted")
    )
    errors = 2 * mode["standard_error"].values
    axes.errorbar(times, measured, errors, fmt="o", color=INK, markersize=3, label="Agents")
    axes.plot([0, *times], [0, *fitted], color=ACCENT, linewidth=1.1, label="Fitted")
    axes.set(
        title=f"$k$ = ({kx:.2g}, {ky:.2g})", xlabel="time since the kick", ylabel="density per kick"
    )
    axes.spines[["top", "right"]].set_visible(False)
