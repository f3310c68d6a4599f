"""An output that stands alone carries a digest of itself, which shows that nobody has changed it since."""

import hashlib
import zipfile
import zlib
from pathlib import Path

SUFFIXES = (".png", ".npz", ".yaml", ".yml")
_PNG_END_BYTES = 12  # the chunk that closes every PNG


def seal(path: Path) -> None:
    if path.suffix.lower() == ".npz":
        with zipfile.ZipFile(path, "a") as archive:
            archive.comment = _archive_mark(archive)
        return
    body, end = _split(path)
    path.write_bytes(body + _mark(path, body) + end)


def is_sealed(path: Path) -> bool:
    try:
        if path.suffix.lower() == ".npz":
            with zipfile.ZipFile(path) as archive:
                return archive.comment == _archive_mark(archive)
        marked, _ = _split(path)
    except (OSError, zipfile.BadZipFile):
        return False
    return marked.endswith(_mark(path, marked[: -len(_mark(path, b""))]))


def _split(path: Path) -> tuple[bytes, bytes]:
    """What comes before the seal's end, and what follows it."""
    data = path.read_bytes()
    return (data[:-_PNG_END_BYTES], data[-_PNG_END_BYTES:]) if path.suffix.lower() == ".png" else (data, b"")


def _mark(path: Path, body: bytes) -> bytes:
    """A text chunk of a PNG, or a comment in YAML."""
    if path.suffix.lower() != ".png":
        return b"# " + _digest(body) + b"\n"
    text = b"Comment\0" + _digest(body)
    return len(text).to_bytes(4) + b"tEXt" + text + zlib.crc32(b"tEXt" + text).to_bytes(4)


def _archive_mark(archive: zipfile.ZipFile) -> bytes:
    return _digest(repr([(member.filename, member.CRC) for member in archive.infolist()]).encode())


def _digest(data: bytes) -> bytes:
    return b"distapp checksum " + hashlib.sha256(data).hexdigest()[:16].encode()
