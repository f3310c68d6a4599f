"""Opening users' files and archives, within the limits on size."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distapp._model.errors import InputError

MAX_TEXT_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 2_000_000_000


def read_bytes(path: Path, *, first: int | None = None, limit: int = MAX_TEXT_BYTES) -> bytes:
    """A file of at most `limit` bytes, or the `first` bytes of any file."""
    if not path.is_file():
        fault = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path}: {fault}. Check the path.")
    try:
        if first is None:
            check_size(path, path.stat().st_size, limit)
        with path.open("rb") as file:
            return file.read(first)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error


def check_size(path: Path, size_bytes: int, limit: int) -> None:
    if size_bytes > limit:
        raise InputError(
            f"{path}: holds {size_bytes / 1e6:,.0f} MB, and the limit for this kind of file is "
            f"{limit / 1e6:,.0f} MB. Check that it is the right file, or cut it down to what you need."
        )


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Report whatever a library raises on a damaged file, which can be any exception, as bad input."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot be read as {kind} ({str(error)[:200] or type(error).__name__}). "
            "Save or export it again."
        ) from error


@contextmanager
def open_archive(path: Path, copy: Path | None = None) -> Iterator[zipfile.ZipFile]:
    """A zip archive of limited unpacked size. `zipfile` never unpacks more than a member declares."""
    with parsing(path, "a zip archive"), zipfile.ZipFile(copy or path) as archive:
        check_size(path, sum(member.file_size for member in archive.infolist()), MAX_UNPACKED_BYTES)
        yield archive


def members(archive: zipfile.ZipFile, *suffixes: str) -> list[str]:
    """The names that end in one of `suffixes`, without the shadow files that macOS adds."""
    return [
        name
        for name in archive.namelist()
        if name.lower().endswith(suffixes) and not Path(name).name.startswith("._")
    ]
