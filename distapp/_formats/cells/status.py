"""Which rows of a table are switched off."""

import numpy as np
from numpy.typing import NDArray

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.columns import CellTable, some
from distapp._formats.table import cell_headers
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


def switched_off(cells: CellTable) -> tuple[NDArray[np.bool_], list[int]]:
    """The rows that any column of status marks as off, and those columns. `cells.where` overrules one."""
    table = cells.table
    chosen = {key(name) for name in cells.spec.where}
    columns = [column for column in cells.candidates("status") if key(table.header[column]) not in chosen]
    off, telling = np.zeros(len(table.rows), bool), []
    for column in columns:
        words = [key(text.removesuffix(".0")) for text in table.texts(column)]
        marked = np.array([word in _OFF for word in words], bool)
        off |= marked
        telling += [column] * bool(marked.any())
    return off, telling


def warn_of_unknown_status(cells: CellTable) -> None:
    """For a table whose rows are all about to be taken as on air."""
    table, known = cells.table, cells.candidates("status")
    chosen = {key(name) for name in cells.spec.where}
    doubtful = [] if "status" in cells.named else lookalikes(table, cell_headers.STATUS, known, numeric=False)
    for column in (column for column in known + doubtful if key(table.header[column]) not in chosen):
        texts = table.texts(column)
        if column in known:
            odd = [text for text in texts if key(text.removesuffix(".0")) not in _ON]
            odd = odd if any(odd) or not cells.is_plan else []
        else:
            odd = (
                texts
                if any(key(text) in _OFF for text in texts) or "disabled" in key(table.header[column])
                else []
            )
        if odd:
            warn_assumed(
                table.path,
                f"{len(odd):,} row{'s are' if len(odd) > 1 else ' is'} taken to be on air",
                f"{column_names(table, [column])} holds {some(odd)}",
                f"Choose the rows with `cells.where: {{{table.header[column]}: [...]}}`, or set "
                '`cells.columns.status: ""`.',
            )
