"""Movies of a trajectory or of tracks, encoded one frame at a time."""

import importlib.util
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from boids import checks
from boids.display.animation import Animation, animation_of, film, views_of, write_gif
from boids.display.colouring import BySwerve, Colouring, by_trait, shown_values
from boids.display.snapshot import Snapshot, drawn_rows, titled
from boids.geometry import shortest
from boids.notebook import notebook_progress
from boids.observing import MOST_FRAMES, USUAL_FRAMES
from bridge.aliases import FloatArray, Progress
from bridge.jobs.simulate.recorder import TRAJECTORY, Run
from bridge.jobs.simulate.trajectory import (
    COUNT,
    GROUPS,
    POSITIONS,
    PREDATORS,
    TIME,
    VELOCITIES,
    read_vectors,
)
from bridge.planning.parts import group_traits
from bridge.report.page import figure_style
from bridge.scenario import Scenario
from bridge.storage.encodings import open_gsd_file
from bridge.storage.output_folder import check_writable, staged
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import Tracks, open_tracks
from bridge.tracks.source import Frame
from bridge.tracks.velocities import with_velocities

_FORMATS = ("gif", "mp4")
_FRAMES_PER_SECOND = 20
_SAMPLED_FRAMES = 12


def movie_path(request: str, folder: Path) -> Path:
    """Where a file name or a bare format puts the movie. Raises ValueError if it cannot be made."""
    path = folder / f"movie.{request.lower()}" if request.lower() in _FORMATS else Path(request)
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise ValueError(
            f"--movie must be gif, mp4, or a file with such an ending, not {request!r}"
        )
    if suffix == "mp4":
        if importlib.util.find_spec("imageio_ffmpeg") is None:
            raise ValueError(
                "an MP4 needs the movie extra: pip install '.[movie]'. A GIF needs none"
            )
        import imageio_ffmpeg

        try:
            imageio_ffmpeg.get_ffmpeg_exe()
        except RuntimeError as error:
            raise ValueError(f"the movie extra cannot make an MP4 here: {error}") from None
    check_writable(path.parent, [path.name])
    return path


def movie_trait(scenario: Scenario, colour: str | None) -> str | None:
    """The trait that colours the agents, if any. Raises ValueError for one that they lack."""
    choices = [*(group_traits(scenario, 3) if scenario.groups else ()), "heading"]
    if colour not in (None, *choices):
        raise ValueError(f"--colour must be {' or '.join(choices)} here, not {colour!r}")
    return colour or ("group" if scenario.groups else None)


def write_movie(run: Run, path: Path, progress: Progress, trait: str | None = None) -> None:
    trajectory, flat = run.folder / TRAJECTORY, run.plan.dimensions == 2
    size = (720, 608) if flat else (1120, 528)  # MP4 wants multiples of 16
    with open_gsd_file(trajectory, "r") as file, figure_style(), staged(path.parent) as scratch:
        colouring, frames = _colouring(file, run, trait), range(file.nframes)
        snapshot = partial(_snapshot, file, run, colouring, trait)
        views = views_of(map(snapshot, frames))
        pictures = film(map(snapshot, frames), views, size, 1 if flat else 2, progress)
        if path.suffix.lower() == ".gif":
            with (scratch / path.name).open("wb") as gif:
                write_gif(pictures, gif, _FRAMES_PER_SECOND)
        else:
            _write_mp4(pictures, size, scratch.absolute() / path.name)


def _values(file: Any, run: Run, trait: str | None, frame: int) -> NDArray[Any] | None:
    if trait in (None, "heading") or not file.read_chunk(frame, COUNT)[0]:
        return None
    groups = file.read_chunk(frame if file.chunk_exists(frame, GROUPS) else 0, GROUPS)
    traits = group_traits(run.plan.scenario, run.plan.dimensions)
    return np.asarray(shown_values(traits, str(trait))[groups])


def _colouring(file: Any, run: Run, trait: str | None) -> Colouring:
    if (values := _values(file, run, trait, 0)) is not None:
        return by_trait(str(trait), values)
    if run.plan.rule or trait:
        return Colouring()
    frames = np.unique(np.linspace(0, file.nframes - 1, _SAMPLED_FRAMES).astype(int))
    across = (read_vectors(file, frame, VELOCITIES)[:, 1 : run.plan.dimensions] for frame in frames)
    return BySwerve(
        max(np.quantile(abs(v - v.mean(axis=0)), 0.99) for v in across if len(v)) or 1.0
    )


def _snapshot(file: Any, run: Run, colouring: Colouring, trait: str | None, frame: int) -> Snapshot:
    """A periodic box is shown about the schedule's centre."""
    plan, radii, centre = run.plan, run.schedule.predator_radii, np.array(run.schedule.view_centre)

    def places(name: str) -> FloatArray:
        offsets = read_vectors(file, frame, name)[:, : plan.dimensions] - centre
        return np.asarray(centre + shortest(offsets, plan.box or None))

    return Snapshot(
        title=titled(
            file.read_chunk(frame, TIME)[0], plan.agents - file.read_chunk(frame, COUNT)[0]
        ),
        positions=places(POSITIONS),
        velocities=read_vectors(file, frame, VELOCITIES)[:, : plan.dimensions],
        box=centre + np.outer((-0.5, 0.5), plan.box) if plan.box else None,
        obstacles=tuple(zip(places(PREDATORS), radii, strict=True)) if radii else (),
        walls=plan.walls,
        origin=plan.origin,
        colouring=colouring,
        values=_values(file, run, trait, frame),
    )


def _write_mp4(pictures: Iterator[Image.Image], size: tuple[int, int], path: Path) -> None:
    import imageio_ffmpeg

    encoder = imageio_ffmpeg.write_frames(str(path), size, fps=_FRAMES_PER_SECOND, quality=7)
    encoder.send(None)
    try:
        for picture in pictures:
            encoder.send(picture.tobytes())
    finally:
        encoder.close()


def animate_tracks(
    tracks: Tracks, *, every: int | None = None, reading: Mapping[str, Any] | None = None
) -> Animation:
    """Film some tracks.

    Parameters
    ----------
    tracks
        Anything that `read_tracks` reads: a path, a DataFrame or an array.
    every
        One in so many frames is drawn. By default that gives at most 100, and it may give 1,000.
    reading
        Keywords of `read_tracks`, such as ``{"frame_rate": 25}``.

    Returns
    -------
    Animation
        It plays in a notebook, and its ``save("group.gif")`` writes it.
    """
    stride = 1 if every is None else checks.counting("every", every)
    source = open_tracks(tracks, ReadOptions(**(reading or {})))
    snapshots: list[Snapshot] = []
    with notebook_progress("Reading the tracks", source.size_unit) as progress:
        for index, frame in enumerate(f for f in with_velocities(source) if len(f.ids)):
            if index % stride == 0:
                snapshots.append(_frame_snapshot(frame))
            if every is None and len(snapshots) > 2 * USUAL_FRAMES:
                snapshots, stride = snapshots[::2], 2 * stride
            if len(snapshots) > MOST_FRAMES:
                raise ValueError(f"an animation may have {MOST_FRAMES:,} frames: raise every")
            progress(frame.done, source.size)
    if not snapshots:
        raise ValueError("the tracks hold no finite positions")
    if lines := source.notes.lines():
        warnings.warn(" ".join(lines), stacklevel=2)
    return animation_of(snapshots)


def _frame_snapshot(frame: Frame) -> Snapshot:
    assert frame.velocities is not None
    rows, box = drawn_rows(frame.positions), frame.box
    corners = None
    if box and all(box.periodic[:2]) and not box.tilted:
        corners = box.origin + np.outer((0.0, 1.0), box.lengths)
    return Snapshot(
        title=f"frame {frame.number:,}",
        positions=box.wrapped(frame.positions[rows]) if box else frame.positions[rows],
        velocities=frame.velocities[rows],
        box=corners,
    )
