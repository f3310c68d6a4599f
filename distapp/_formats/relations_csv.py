"""A table of relations between cells: `cell,other,weight,rule`."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats.spreadsheet import defuse, write_csv
from distapp._formats.table import Table, headers, read_table
from distapp._formats.table.account import note_text
from distapp._formats.table.base import some
from distapp._formats.table.numbers import NumberReader
from distapp._formats.table.role import Role, key
from distapp._model.assignment import NEIGHBOUR, RULES, AssignProblem, Relations
from distapp._model.errors import InputError

_ROLES = {
    "cell": Role("cell", "cell, source, source cell, serving cell, from, from cell", "name|id"),
    "other": Role(
        "other cell",
        "other, other cell, target, target cell, neighbour, neighbor, neighbour cell, neighbor cell, "
        "to, to cell",
        "name|id",
    ),
    "weight": Role(
        "weight", "weight, handovers, handover count, handover attempts, ho attempts, attempts, count"
    ),
    "rule": Role("rule", "rule"),
}
_RULE_WORDS = {name: rule for rule, name in enumerate(RULES)} | {"neighbor": NEIGHBOUR}
_MOST_WEIGHT = 1e15


def read_relations(
    path: Path, *, layer: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> tuple[tuple[str, ...], Relations]:
    """The cells, in the order that they first appear in, and the rows."""
    spellings = [spelling.strip() for role in _ROLES.values() for spelling in role.spellings.split(",")]
    table = read_table(path, layer=layer, encoding=encoding, columns=spellings)
    cell, other, weight, rule = columns = [headers.find_column(table, role) for role in _ROLES.values()]
    if cell is None or other is None or (weight is None and rule is None):
        raise InputError(
            f"{path}: has no column {list(_ROLES)[columns.index(None)]!r}. A table of relations has cell, "
            "other, and weight or rule. A plan or a table of cells comes after its scenario: "
            f"distapp assign INPUT PLAN. {headers.list_columns(table)}"
        )
    if not len(table.rows):
        raise InputError(f"{path}: has no rows. Give one for each relation between two cells.")
    table = _less_stray_rows(table, cell, other, rule)
    if None in columns and (unread := [n for c, n in enumerate(table.header) if n and c not in columns]):
        absent, assumed = ("weight", "0") if weight is None else ("rule", "neighbour")
        table.rows.warn(
            np.ones(len(table.rows), bool),
            f"with no {absent}: {assumed} is used. If it is in {some(unread)}, name that column {absent}.",
        )
    names, (cells, others) = _cells(table, cell, other)
    zeros = np.zeros(len(cells))
    weights = zeros if weight is None else _weights(table, weight, decimal)
    rules = np.full(len(cells), NEIGHBOUR, np.int8) if rule is None else _rules(table, rule)
    return names, Relations(cells, others, weights, rules, zeros, zeros.astype(np.int16))


def write_relations(path: Path, problem: AssignProblem) -> None:
    relations, names = problem.relations, problem.cells
    columns = relations.cell, relations.other, relations.weight, relations.rule
    rows = zip(*(column.tolist() for column in columns), strict=True)
    named = ((names[cell], names[other], weight, RULES[rule]) for cell, other, weight, rule in rows)
    write_csv(path, list(_ROLES), named, defuse)


def _less_stray_rows(table: Table, cell: int, other: int, rule: int | None) -> Table:
    """A total, a note or a row of units has no rule, and names no cell that a whole row does."""
    pairs = list(zip(table.texts(cell), table.texts(other), strict=True))
    known = {name for pair in pairs if all(pair) for name in pair}
    rules = [""] * len(pairs) if rule is None else table.texts(rule)
    is_stray = np.array(
        [known.isdisjoint(pair) and not text for pair, text in zip(pairs, rules, strict=True)]
    )
    if not known or not is_stray.any():
        return table
    table.rows.warn(is_stray, "skipped, for lack of two cells.")
    return table.only(~is_stray)


def _cells(table: Table, *columns: int) -> tuple[tuple[str, ...], NDArray[np.int32]]:
    texts = [table.texts(column) for column in columns]
    for column, own, role in zip(columns, texts, _ROLES.values(), strict=False):
        note_text(table, column, role.what)
        if "" in own:
            raise table.fault(own.index(""), column, "is no cell's name. Fill it in, or remove the row.")
    names = tuple(dict.fromkeys(name for pair in zip(*texts, strict=True) for name in pair))
    index = {name: number for number, name in enumerate(names)}
    numbers = np.array([[index[name] for name in own] for own in texts], np.int32)
    if (is_loop := numbers[0] == numbers[1]).any():
        raise table.fault(int(is_loop.argmax()), columns[1], "is the row's own cell. Remove the row.")
    spelled: dict[str, str] = {}
    alike = [index[name] for name in names if spelled.setdefault(name.casefold().lstrip("0"), name) != name]
    if alike:
        name = names[alike[0]]
        table.rows.warn(
            np.isin(numbers[0], alike) | np.isin(numbers[1], alike),
            f"with a name that differs from another only in case or leading zeros, as {name!r} from "
            f"{spelled[name.casefold().lstrip('0')]!r}. They are taken as two cells; spell one cell one way.",
        )
    return names, numbers


def _weights(table: Table, column: int, decimal: str | None) -> NDArray[np.float64]:
    try:
        weights = NumberReader(table, decimal).strict(column, what="weight")
    except InputError as error:
        raise InputError(str(error).replace("`decimal`", "`cells.decimal`")) from None
    if (wrong := (weights < 0) | (weights > _MOST_WEIGHT)).any():
        raise table.fault(int(wrong.argmax()), column, f"is no weight. Give 0 to {_MOST_WEIGHT:g}.")
    table.rows.warn(np.isnan(weights), f"with no value in column {table.header[column]!r}: 0 is used.")
    return np.nan_to_num(weights)


def _rules(table: Table, column: int) -> NDArray[np.int8]:
    note_text(table, column, "rule")
    texts = table.texts(column)
    for text in dict.fromkeys(texts):
        if key(text) not in _RULE_WORDS:
            what = "is not a rule. Write distinct, neighbour, apart or nothing."
            raise table.fault(texts.index(text), column, what)
    return np.array([_RULE_WORDS[key(text)] for text in texts], np.int8)
