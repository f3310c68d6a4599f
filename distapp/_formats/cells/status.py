"""Which rows of a table are switched off."""

import numpy as np
from numpy.typing import NDArray

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.columns import CellTable
from distapp._formats.table import cell_headers, headers
from distapp._formats.table.account import note_text
from distapp._formats.table.base import some
from distapp._formats.table.lookalikes import column_names, lookalikes
from distapp._formats.table.role import key


def _words(text: str) -> frozenset[str]:
    return frozenset(map(key, text.split(",")))


# Spreadsheets save TRUE and FALSE in the user's language.
YES = _words(
    "yes, y, true, t, 1, x, ja, oui, si, sim, tak, да, wahr, vrai, verdadero, verdadeiro, vero, waar, "
    "prawda, истина, 是"
)
NO = _words("no, n, false, f, 0, nein, nee, non, não, nie, нет, falsch, faux, falso, onwaar, fałsz, ложь, 否")
_ON = YES | _words(
    "on, on air, active, activated, enabled, live, up, ok, in service, in use, operational, operating, "
    "existing, built, constructed, integrated, commissioned, unlocked, unblocked, normal, actif, en service, "
    "aktiv, in Betrieb, activo, activa, ativo, attivo, 激活, 已激活, 正常, 在网, 在用, 现网, 开通, 已开通, "
    "运行, 可用, 解锁, 在服"
)
_OFF = NO | _words(
    "off, off air, not on air, switched off, inactive, not active, deactivated, deactive, disabled, down, "
    "out of service, not in service, locked, blocked, halted, shutdown, planned, proposed, candidate, "
    "future, under construction, decommissioned, dismantled, removed, deleted, retired, cancelled, "
    "canceled, terminated, inactif, hors service, en projet, inaktiv, außer Betrieb, geplant, inactivo, "
    "inactiva, apagado, inativo, inattivo, spento, 去激活, 未激活, 退网, 退服, 停用, 关闭, 闭塞, 未开通, "
    "规划, 在建, 拆除, 已拆除, 不可用"
)


_ON_WORDS, _OFF_WORDS = _ON - YES - _words("unlocked"), _OFF - NO - _words("locked, down")


def switched_off(cells: CellTable) -> tuple[NDArray[np.bool_], list[int]]:
    """The rows that any column of status marks as off, and those columns. `cells.where` overrules one."""
    table = cells.table
    off, telling = np.zeros(len(table.rows), bool), []
    for column, marks in _status_columns(cells).items():
        marked = np.array([word in marks for word in _words_in(cells, column)], bool)
        note_text(table, column, "status")
        off |= marked
        telling += [column] * bool(marked.any())
    return off, telling


def warn_of_unknown_status(cells: CellTable) -> None:
    """For a table whose rows are all about to be taken as on air."""
    table, known = cells.table, _status_columns(cells)
    alike = lookalikes(table, cell_headers.STATUS, known, numeric=False)
    for column in _not_chosen(cells, list(range(len(table.header)))):
        texts, words = table.texts(column), _words_in(cells, column)
        if column in known:
            understood = _ON if known[column] is _OFF else NO | {""}
            odd = [text for text, word in zip(texts, words, strict=True) if word not in understood]
            odd = odd if any(odd) or not cells.is_plan else []
        elif "status" in cells.named or cells.is_plan:
            continue
        elif column in alike:
            odd = [text for text, word in zip(texts, words, strict=True) if word in _OFF]
        else:  # whatever its name, a column of words such as "on air" and "dismantled" is a status
            is_status = set(words) <= _ON_WORDS | _OFF_WORDS | {""}
            odd = [text for text, word in zip(texts, words, strict=True) if is_status and word in _OFF]
        if odd:
            warn_assumed(
                table.path,
                f"{len(odd):,} row{'s are' if len(odd) > 1 else ' is'} taken to be on air",
                f"{column_names(table, [column])} holds {some(odd)}",
                f"Choose the rows with `cells.where: {{{table.header[column]}: [...]}}`, or set "
                '`cells.columns.status: ""`.',
            )


def _status_columns(cells: CellTable) -> dict[int, frozenset[str]]:
    """Each with the words that mean off in it."""
    table = cells.table
    columns = dict.fromkeys(_not_chosen(cells, cells.candidates("status")), _OFF)
    inverse = headers.columns_of(table, cell_headers.OFF)
    if "status" in cells.named:
        inverse = [column for column in inverse if column in columns]
    else:  # "State" may also be Texas
        states = [column for column, name in enumerate(table.header) if key(name) == "state"]
        told = [column for column in states if set(_words_in(cells, column)) <= _ON_WORDS | _OFF_WORDS]
        columns |= dict.fromkeys(_not_chosen(cells, told), _OFF)
    return columns | dict.fromkeys(_not_chosen(cells, inverse), YES | _OFF_WORDS)


def _not_chosen(cells: CellTable, columns: list[int]) -> list[int]:
    chosen = {key(name) for name in cells.spec.where}
    return [column for column in columns if key(cells.table.header[column]) not in chosen]


def _words_in(cells: CellTable, column: int) -> list[str]:
    return [key(text.removesuffix(".0")) for text in cells.table.texts(column)]
