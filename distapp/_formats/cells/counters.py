"""Each cell's busy-hour traffic, as the network's counters measured it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.columns import FIELDS, CellTable
from distapp._formats.crs_checks import Floats
from distapp._formats.plan_csv import CellPlan
from distapp._formats.table import headers
from distapp._formats.table.account import note_numbers
from distapp._formats.table.base import Rows
from distapp._formats.table.numbers import NumberReader, split_factor
from distapp._model.errors import InputError
from distapp._model.plan import Plan

_UNIT = re.compile(r"(?P<erl>erl(angs?)?)\b|(?P<prefix>[kmgt])((?P<rate>bps|bits?|b/s(ec)?)|b|bytes?)\b")
_MEGA = {"k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_MBPS_PER_MB_AN_HOUR = 8 / 3600
_LONGER = re.compile(r"\b(day|daily|24 ?h|week|weekly|month|monthly)\b")
_MOST_TRAFFIC = 100_000


@dataclass(frozen=True, eq=False)
class Counters:
    plan: Plan  # the cells that counted
    traffic: Floats  # in the radio's unit; NaN where a cell has no count
    rows: Rows


def find_counters(tables: Iterable[CellPlan], name: str, unit: str) -> Counters | None:
    """From the first of the tables that has the column `name`. A plan file is not expected to."""
    lacking = None
    for found in tables:
        if (cells := found.cells) and cells.named.get("traffic"):
            return read_counters(cells, found.plan, unit)
        lacking = lacking or (cells if cells and not cells.is_plan else None)
    if lacking:
        raise InputError(
            f"{lacking.table.path}: has no column {name!r}, which `cells.columns.traffic` names. "
            f"{headers.list_columns(lacking.table)}"
        )
    evidence, mend = f"no table of cells has {name!r}", "Name the one that has it as `cells.file`."
    warn_assumed(Path("cells.columns.traffic"), "the traffic is that of the demand map", evidence, mend)
    return None


def read_counters(cells: CellTable, plan: Plan, unit: str) -> Counters:
    """From the column that `cells.columns.traffic` names. `unit` is the radio's."""
    table, column = cells.table, headers.named_column(cells.table, cells.named["traffic"])
    factor, written_in = _factor(cells, column, unit)
    reader = NumberReader(table, cells.spec.decimal)
    reader.refuse_text(column, values := factor * reader.lenient(column))
    if (wrong := (values < 0) | (values > _MOST_TRAFFIC)).any():
        what = f"is no cell's traffic in {written_in}. Correct it, or set its unit with `cells.units`."
        raise table.fault(int(wrong.argmax()), column, what)
    if not (values > 0).any():
        raise InputError(f"{table.path}: column {table.header[column]!r} counts no traffic. Name another.")
    note_numbers(table, column, FIELDS["traffic"].what, values, unit, written_in)
    return Counters(plan, values, table.rows)


def warn_of_unused_counters(cells: CellTable) -> None:
    """They change every score, so they are used only when asked for."""
    if not cells.is_plan and "traffic" not in cells.named and (columns := cells.candidates("traffic")):
        name = cells.table.header[columns[0]]
        mend = f'To start from it, set `cells.columns.traffic: "{name}"`; if not, set that to "".'
        evidence = f"column {name!r} may hold each cell's own"
        warn_assumed(cells.table.path, "the traffic is that of the demand map", evidence, mend)


def _factor(cells: CellTable, column: int, unit: str) -> tuple[float, str]:
    table, name = cells.table, cells.table.header[column]
    factor, set_unit = split_factor(table.set_units.get(column, ""))
    text = (set_unit or f"{table.unit_of(column)} {name}").casefold().replace("_", " ")
    choices = "Erlang" if unit == "Erlang" else "Mbit/s, kbit/s, or GB or MB in the hour"
    mend = f"Give it in {choices}, as in `cells.units: {{{name}: {unit}}}`."
    found = _UNIT.search(text)
    if _LONGER.search(text) and column not in table.set_units:
        warn_assumed(
            table.path, f"column {name!r} is read as the busy hour's", "it names a longer time", mend
        )
    if not found and not set_unit:
        warn_assumed(table.path, f"column {name!r} is read in {unit}", "it states no unit", mend)
        return factor, unit
    if not found or bool(found["erl"]) != (unit == "Erlang"):
        raise InputError(
            f"{table.path}: column {name!r} is in a unit that this technology cannot use. {mend}"
        )
    if found["erl"]:
        return factor, unit
    if found["rate"]:
        return factor * _MEGA[found["prefix"]], f"{found['prefix'].upper().replace('K', 'k')}bit/s"
    return factor * _MEGA[found["prefix"]] * _MBPS_PER_MB_AN_HOUR, f"{found['prefix'].upper()}B an hour"
