"""One run at a time in a folder. The system frees the lock however its holder ends."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    # The file stays: were it removed, two later runs could each lock a file of their own.
    with (folder / ".lock").open("ab") as file:
        try:
            _lock(file.fileno())
        except (BlockingIOError, PermissionError):
            raise ValueError(f"another run is writing to {folder} now") from None
        except OSError as error:  # some cluster file systems are mounted without locks
            warnings.warn(
                f"{folder} cannot be locked ({error.strerror}), so start no other run in it",
                stacklevel=3,
            )
        yield
