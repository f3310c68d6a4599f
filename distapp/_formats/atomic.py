"""Writing a file so that it is always either the old one or the whole new one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from distapp._model.errors import InputError


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Give a path to write to, with the same suffix, and move it over `path` once it is on the disk."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}.part{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        _sync(draft, os.O_RDWR)
        draft.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"{path}: cannot be written ({reason}); any earlier file is unchanged. "
            "Free some disk space, or choose a place that you can write to."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
    # The rename lasts only once the folder is synced, which not every system allows.
    with suppress(OSError):
        _sync(target.parent, os.O_RDONLY)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
