"""A movie of a trajectory, encoded one frame at a time."""

import importlib.util
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from boids.display.animation import write_gif
from bridge.aliases import Progress
from bridge.jobs.simulate.recorder import TRAJECTORY, Run
from bridge.report.scene import Scene
from bridge.report.style import figure_style
from bridge.storage.file_names import open_gsd_file
from bridge.storage.output_folder import check_writable, staged

_FORMATS = ("gif", "mp4")
_FRAMES_PER_SECOND = 20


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


def write_movie(run: Run, path: Path, progress: Progress | None = None) -> None:
    trajectory = run.folder / TRAJECTORY
    with open_gsd_file(trajectory, "r") as file, figure_style(), staged(path.parent) as scratch:
        scene = Scene(file, run.plan, run.schedule)

        def pictures() -> Iterator[Image.Image]:
            for frame in range(file.nframes):
                yield scene.picture(frame)
                if progress:
                    progress(frame + 1, file.nframes)

        if path.suffix.lower() == ".gif":
            with (scratch / path.name).open("wb") as gif:
                write_gif(pictures(), gif, _FRAMES_PER_SECOND)
        else:
            _write_mp4(pictures(), scene.size, scratch.absolute() / path.name)


def _write_mp4(pictures: Iterator[Image.Image], size: tuple[int, int], path: Path) -> None:
    import imageio_ffmpeg

    encoder = imageio_ffmpeg.write_frames(str(path), size, fps=_FRAMES_PER_SECOND, quality=7)
    encoder.send(None)
    try:
        for picture in pictures:
            encoder.send(picture.tobytes())
    finally:
        encoder.close()
