"""The `locked` column: what must stay as it is, of a cell, its sector or its site."""

import re

import numpy as np

from distapp._formats.cells.columns import FIELDS, CellTable
from distapp._formats.cells.status import NO, YES
from distapp._formats.table import headers
from distapp._formats.table.account import note_default, note_text
from distapp._model.errors import InputError
from distapp._model.plan import LOCKABLE, WHOLE_LOCKS

_VALUE_LOCK = "pci"  # or the channels, which are no setting of an antenna


def locks_text(locked: frozenset[str]) -> str:
    settings = ["all"] if locked >= set(LOCKABLE) else [name for name in LOCKABLE if name in locked]
    return " ".join(settings + [name for name in WHOLE_LOCKS if name in locked])


def read_locks(cells: CellTable) -> list[frozenset[str]]:
    return [locked - {_VALUE_LOCK} for locked in _all_locks(cells)]


def read_value_locks(cells: CellTable) -> list[bool]:
    """By row: whether its PCI or its channels are locked."""
    return [_VALUE_LOCK in locked for locked in _all_locks(cells)]


def _all_locks(cells: CellTable) -> list[frozenset[str]]:
    column = cells.column("locked")
    default, texts = "" if cells.is_plan else cells.defaults.get("locked", ""), cells.texts(column)
    note_text(cells.table, column, "lock")
    if default:
        note_default(cells.table, column, "lock", np.array(texts) == "", default)
    locks = []
    for row, text in enumerate(texts):
        if (found := _parse(text or default)) is None:
            what = (
                "is not a lock. Write `all`, `sector`, `site`, some of type, power, azimuth, downtilt and "
                "pci, or nothing."
            )
            if column is None or not text:
                raise InputError(f"cells.defaults.locked: {default!r} {what}")
            raise cells.table.fault(row, column, what)
        locks.append(found)
    return locks


def _parse(text: str) -> frozenset[str] | None:
    word = headers.key(text)
    if text in ("", "-") or word in NO or word in ("none", "unlocked"):
        return frozenset()
    parts = [_meaning(part) for part in re.findall(r"[^\s,;|+/]+", text) or [text]]
    return _meaning(text) or (frozenset().union(*parts) if all(parts) else None)


def _meaning(part: str) -> frozenset[str]:
    word = headers.key(part)
    if word in YES or word in ("all", "locked"):
        return frozenset((*LOCKABLE, _VALUE_LOCK))
    if word in WHOLE_LOCKS:
        return frozenset([word])
    fields = {name: name for name in LOCKABLE} | {"pci": _VALUE_LOCK, "channels": _VALUE_LOCK}
    return frozenset([lock for name, lock in fields.items() if FIELDS[name].fits(part)][:1])
