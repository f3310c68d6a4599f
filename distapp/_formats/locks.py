"""One command at a time for each output. A lock goes with its process, however that ends."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from distapp._model.errors import InputError

LOCK_NAME = ".distapp-lock"


class InUseError(InputError):
    """Another command holds the output."""


@contextmanager
def holding_folder(folder: Path) -> Iterator[None]:
    """A folder that is made for this goes again if nothing is written into it."""
    is_new = not folder.exists()
    try:
        with _holding(folder, folder / LOCK_NAME, "in"):
            yield
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def holding_file(path: Path) -> Iterator[None]:
    target = Path(os.path.realpath(path))
    with _holding(path, target.with_name(f".{target.name[:200]}{LOCK_NAME}"), "on"):
        yield


@contextmanager
def _holding(output: Path, lock_path: Path, preposition: str) -> Iterator[None]:
    lock = FileLock(lock_path)
    try:
        lock_path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InUseError(
            f"{output}: another run is working {preposition} it. Wait for that one, or stop it."
        ) from None
    except OSError as error:
        raise InputError(f"{output}: cannot be written ({error.strerror}). Choose another place.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            lock_path.unlink()
        lock.release()
