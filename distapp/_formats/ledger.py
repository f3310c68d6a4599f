"""The record of what distapp wrote into a folder, which tells its own files from the user's."""

import hashlib
import json
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from os.path import abspath
from pathlib import Path

FILE_NAME = ".distapp-written.json"
# A larger file is known by its size and its two ends: nobody edits one in place, and it is slow to read.
_END_BYTES = 16_000_000
_in_use: dict[Path, "Ledger"] = {}


class Ledger:
    """By file, the digests of its last two versions: a crash may come between the record and the file."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(abspath(folder))
        self.path = self.folder / FILE_NAME
        self.lock = threading.RLock()  # checkpoints are written by a thread of their own
        self._digests: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):
            self._digests = {name: list(old) for name, old in json.loads(self.path.read_bytes()).items()}

    @property
    def is_empty(self) -> bool:
        return not self._digests

    def lists(self, path: Path) -> bool:
        """Whether distapp has written a file there, whatever has become of it."""
        return self._name(path) in self._digests

    def vouches_for(self, path: Path) -> bool:
        is_plain = path.is_file() and not path.is_symlink()
        return is_plain and _digest(path) in self._digests.get(self._name(path), ())

    def record(self, path: Path, content: Path | None) -> None:
        """`content` is the file that is to be at `path`. With None, what is there is not vouched for."""
        last = self._digests.get(self._name(path), [])[-1:]
        self._digests[self._name(path)] = [*last, _digest(content)] if content else []

    def forget(self, path: Path) -> None:
        self._digests.pop(self._name(path), None)

    def to_json(self) -> str:
        return json.dumps(self._digests, indent=1, sort_keys=True) + "\n"

    @contextmanager
    def in_charge_of(self, names: Iterable[str]) -> Iterator[None]:
        """Meanwhile `ledger_of` gives this ledger for those files, and for the files in those subfolders."""
        paths = [self.folder / name for name in names]
        _in_use.update(dict.fromkeys(paths, self))
        try:
            yield
        finally:
            for path in paths:
                del _in_use[path]

    def _name(self, path: Path) -> str:
        return Path(abspath(path)).relative_to(self.folder).as_posix()


def ledger_of(path: Path) -> Ledger | None:
    whole = Path(abspath(path))
    return _in_use.get(whole, _in_use.get(whole.parent))


def _digest(path: Path) -> str:
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        digest.update(file.read(_END_BYTES))
        file.seek(max(file.tell(), size - _END_BYTES))
        digest.update(file.read(_END_BYTES))
    return digest.hexdigest()[:32]
