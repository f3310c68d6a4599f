"""Rows for the cells that a plan adds to an operator's table, modelled on those that it has."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import count

from distapp._formats.cells import angles
from distapp._formats.cells.carriers import labels_for
from distapp._formats.cells.columns import AZIMUTHS, FIELDS, POWERS
from distapp._formats.cells.draft import Draft
from distapp._formats.cells.stated import Stated
from distapp._formats.crs_checks import transformer
from distapp._formats.table import headers
from distapp._formats.table.base import Cell
from distapp._formats.table.units import ANGLE, units_column
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._model.plan import Antenna, Plan

_OWN = "name", "pci", "channels", "locked", "traffic"  # what no cell takes from another


class RowMaker:
    """A column that is the same all over each site, or each carrier, is filled in. Others stay empty."""

    def __init__(self, draft: Draft, stated: Stated, instance: Instance, existing: Plan) -> None:
        self._draft, self._stated, self._instance, self._existing = draft, stated, instance, existing
        self._cells = cells = stated.rows.cells
        self._rows = list(map(list, zip(*cells.table.columns, strict=True)))
        self._names = {cell.name for cell in existing}
        tilts = [column for column in angles.tilt_columns(cells).values() if column is not None]
        self._angles = tilts + [column for field in AZIMUTHS for column in cells.candidates(field)]
        settings = {c: FIELDS[field] for field in (*POWERS, "height_m") for c in cells.candidates(field)}
        self._modelled = {
            *(*settings, *self._angles, stated.type_column, *cells.candidates("status")),
            *(units_column(cells.table, column, role) for column, role in settings.items()),
            *(headers.named_column(cells.table, name) for name in cells.spec.where),
        }
        own = {stated.name_column, *(column for field in _OWN for column in cells.candidates(field))}
        self._of_site = self._constant_within([cell.site for cell in existing]) - own
        self._of_carrier = self._constant_within([cell.carrier for cell in existing]) - own

    def append(self, cell: Antenna) -> tuple[list[Cell], int]:
        """The new row, and which of the table's cells it has its settings from."""
        existing, stated, rows = self._existing, self._stated, self._rows

        def likeness(index: int) -> tuple[bool, ...]:
            other = existing[index]
            return other.site == cell.site, other.sector == cell.sector, other.carrier == cell.carrier

        model = max(range(len(existing)), key=likeness)
        on_site = existing[model].site == cell.site
        peer = next((index for index, other in enumerate(existing) if other.carrier == cell.carrier), None)
        row = self._draft.append()
        for column in range(len(rows[model])):
            if column in self._modelled or (column in self._of_site and on_site):
                row[column] = rows[model][column]
            elif column in self._of_carrier and (peer is not None or column in self._of_site):
                row[column] = rows[model if peer is None else peer][column]
        self._set_carrier(row, cell, peer)
        if not on_site:
            self._set_site(row, cell, model)
        elif stated.rows.placer.column is not None:
            row[stated.rows.placer.column] = rows[model][stated.rows.placer.column]
        if stated.sector_column is not None:
            row[stated.sector_column] = cell.sector
        if stated.name_column is not None:
            stem = "_".join(filter(None, (cell.site, cell.carrier, cell.sector)))
            name = next(n for n in (stem + f"_{i}" * (i > 1) for i in count(1)) if n not in self._names)
            row[stated.name_column] = name
        return row, model

    def set_type(self, row: list[Cell], name: str) -> None:
        """As the table spells it, if it has that type."""
        column, types = self._stated.type_column, self._stated.types
        like = next((own for own, kind in zip(self._rows, types, strict=True) if kind.name == name), None)
        if column is None:
            row[self._draft.column_for("type")] = name
        else:
            row[column] = (like and like[column]) or name
        writer = self._draft.rewriter
        for angle in self._angles:  # an omni's row may have none, or a word
            if math.isnan(writer.value(row, angle, ANGLE, FIELDS["azimuth_deg"], None)):
                row[angle] = writer.number(0, 0, "")

    def _constant_within(self, groups: Sequence[Hashable]) -> set[int]:
        count = len(set(groups))
        return {
            column
            for column, cells in enumerate(self._cells.table.columns)
            if len({*zip(groups, cells, strict=True)}) == count
        }

    def _set_carrier(self, row: list[Cell], cell: Antenna, peer: int | None) -> None:
        if not cell.carrier:
            return
        radio = self._instance.radio
        labels = labels_for(self._cells, radio.carriers[radio.carrier_names.index(cell.carrier)])
        for column, label in labels.items():
            if peer is not None:
                row[column] = self._rows[peer][column]
            elif isinstance(label, str):
                row[column] = label
            else:
                row[column] = self._draft.rewriter.number(label, int(label % 1 > 0), "")
        if peer is None and cell.carrier not in labels.values():
            row[self._draft.column_for("carrier")] = cell.carrier

    def _set_site(self, row: list[Cell], cell: Antenna, model: int) -> None:
        rows, sites, crs = self._stated.rows, self._instance.sites, self._instance.grid.crs
        if rows.placer.column is not None:
            row[rows.placer.column] = cell.site
        with suppress(InputError):
            if crs and rows.placer.has_places and len((found := rows.placer.located).columns) == 2:
                site = sites.index[cell.site]
                place = transformer(crs, found.crs).transform(sites.x_m[site], sites.y_m[site])
                for column, value in zip(found.columns, place, strict=True):
                    decimals = 6 if abs(value) <= 360 else 1
                    row[column] = self._draft.rewriter.number(value, decimals, self._rows[model][column])
