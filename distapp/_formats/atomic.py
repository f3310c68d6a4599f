"""Writing a file so that it is always the old one or the whole new one, and nothing of the user's is lost.

A run's ledger, or else the file's own seal, shows whether what is in the way is just as distapp wrote it.
Anything else is set aside under another name.
"""

import filecmp
import os
import secrets
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from distapp._formats import seals
from distapp._formats.ledger import Ledger, ledger_of
from distapp._model.errors import InputError, InputWarning


@contextmanager
def replacing(path: str | Path, *, sealed: bool = True) -> Iterator[Path]:
    """Give a path to write to, with the same suffix, and move it over `path` once it is on the disk.

    Outside a run's folder, a file of a kind that can carry a seal is given one, if `sealed`.
    """
    ledger = ledger_of(Path(path))
    target = Path(path if ledger else os.path.realpath(path))
    draft = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}.part{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if sealed := sealed and not ledger and target.suffix.lower() in seals.SUFFIXES:
            seals.seal(draft)
        _sync(draft, os.O_RDWR)
        if ledger:
            move_in(ledger, draft, target)
        else:
            if sealed and target.is_file() and not seals.is_sealed(target):
                set_aside(target)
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


def move_in(ledger: Ledger, draft: Path, target: Path) -> None:
    with ledger.lock:
        is_free = not os.path.lexists(target) or ledger.vouches_for(target)
        if not is_free and not (target.is_file() and filecmp.cmp(draft, target, shallow=False)):
            set_aside(target)
        ledger.record(target, draft)
        with replacing(ledger.path) as record:
            record.write_text(ledger.to_json())
        draft.replace(target)


def discard(path: Path, *, even_unlisted: bool = False) -> None:
    """Take away a file of a run that is out of date. One that distapp never wrote stays where it is."""
    ledger = ledger_of(path)
    assert ledger, "the run's folder is not held"
    with ledger.lock:
        if ledger.vouches_for(path):
            path.unlink()
        elif os.path.lexists(path) and (even_unlisted or ledger.lists(path)):
            set_aside(path)
        ledger.forget(path)


def set_aside(path: Path) -> None:
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in count(1))
    kept = path.rename(next(name for name in names if not os.path.lexists(name)))
    warnings.warn(
        f"{path}: may hold your own work, since it is not known to be as distapp wrote it. "
        f"It is kept as {kept.name}; delete that if you do not need it.",
        InputWarning,
        stacklevel=2,
    )


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
