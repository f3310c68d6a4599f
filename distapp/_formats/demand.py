"""A file of demand at points, or in the cells of a census grid."""

import warnings
from dataclasses import dataclass

import numpy as np

from distapp._formats.crs_checks import Floats
from distapp._formats.positions import read_positions
from distapp._formats.specs import DemandSpec
from distapp._formats.table import Rows, Table, headers
from distapp._formats.table.numbers import NumberReader
from distapp._model.errors import InputError, InputWarning


@dataclass(frozen=True, eq=False)
class DemandRecords:
    """The rows that have usable coordinates, in the file's own CRS."""

    x: Floats
    y: Floats
    crs: str
    value: Floats  # as in the file, before `erlang_per_unit`
    rows: Rows
    notes: tuple[str, ...]  # what was understood, in lines for the user


def read_demand_points(spec: DemandSpec) -> DemandRecords:
    found = read_positions(spec, "demand", [spec.value], cells=spec.cell_m is not None)
    table = found.table
    column = _value_column(table, spec)
    if column is None:
        value, source = np.ones(len(table.rows)), "1 for each row"
    else:
        value = NumberReader(table, spec.decimal, found.columns).strict(column)
        source = repr(table.header[column])
        if (value < 0).any():
            raise table.fault(
                int(np.argmax(value < 0)), column, "is negative. Leave a cell with no data empty."
            )
        if np.isnan(value).all():
            raise InputError(
                f"{table.path}: column {source} is empty. Fill it, or name another with `value`."
            )
        table.rows.warn(np.isnan(value), f"with no value in {source}: 0 is used.")
        value = np.nan_to_num(value)
    notes = (*found.notes, f"values from {source}, {value.sum():,.10g} in all")
    return DemandRecords(found.x, found.y, found.crs, value, table.rows, notes)


def _value_column(table: Table, spec: DemandSpec) -> int | None:
    if spec.value == "":
        return None
    column = headers.named_column(table, spec.value) if spec.value else _usual_value_column(table)
    if spec.erlang_per_unit == 1 and headers.PEOPLE.rank(table.header[column]) is not None:
        warnings.warn(
            f"{table.path}: each unit of {table.header[column]!r} is taken as a whole Erlang. "
            "Set `erlang_per_unit` to the busy-hour traffic of one, such as 0.005.",
            InputWarning,
            stacklevel=2,
        )
    return column


def _usual_value_column(table: Table) -> int:
    matches = [
        column
        for column, name in enumerate(table.header)
        if headers.TRAFFIC.rank(name) is not None or headers.PEOPLE.rank(name) is not None
    ]
    if len(matches) != 1:
        raise InputError(
            f"{table.path}: it is not clear which column holds the demand. Name it with `value`, "
            f'or set `value: ""` to count each row as 1. {headers.list_columns(table)}'
        )
    return matches[0]
