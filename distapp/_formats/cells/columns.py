"""Which column of a cell table holds what, and which of its rows are wanted."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats import cell_identity
from distapp._formats.specs import CellsSpec
from distapp._formats.table import Table, cell_headers, headers
from distapp._formats.table.account import note_text, stand_in
from distapp._formats.table.base import from_columns, some
from distapp._formats.table.lookalikes import warn_of_qualifiers, warn_of_unused
from distapp._formats.table.numbers import is_empty, small_number
from distapp._formats.table.role import Role
from distapp._formats.table.units import Quantity, note_reading, read_column, read_quantity
from distapp._model.errors import InputError

# The NAMEs of `cells.columns` and `cells.defaults`.
FIELDS = {
    "site": cell_headers.SITE,
    "name": cell_headers.NAME,
    "type": cell_headers.TYPE,
    "power_dbm": cell_headers.POWER,
    "eirp": cell_headers.EIRP,
    "erp": cell_headers.ERP,
    "rs_power": cell_headers.RS_POWER,
    "azimuth_deg": cell_headers.AZIMUTH,
    "true_azimuth_deg": cell_headers.TRUE_AZIMUTH,
    "grid_azimuth_deg": cell_headers.GRID_AZIMUTH,
    "downtilt_deg": cell_headers.DOWNTILT,
    "total_tilt_deg": cell_headers.TOTAL_TILT,
    "mechanical_tilt_deg": cell_headers.MECHANICAL_TILT,
    "electrical_tilt_deg": cell_headers.ELECTRICAL_TILT,
    "additional_tilt_deg": cell_headers.ADDITIONAL_TILT,
    "uptilt_deg": cell_headers.UPTILT,
    "height_m": headers.HEIGHT,
    "status": cell_headers.STATUS,
    "band": cell_headers.BAND,
    "carrier": cell_headers.CARRIER,
    "sector": cell_headers.SECTOR,
    "traffic": cell_headers.TRAFFIC,
    "gain": cell_headers.GAIN,
    "locked": cell_headers.LOCKED,
    "x": headers.LONGITUDE,
    "y": headers.LATITUDE,
    "pci": replace(cell_identity.PCI, hints="pci, physical cell, phys cell"),
    "channels": cell_headers.GSM_CHANNELS,
}
AZIMUTHS = "grid_azimuth_deg", "true_azimuth_deg", "azimuth_deg"
POWERS = "power_dbm", "eirp", "erp", "rs_power"
_DEFAULTABLE = (
    *("type", *POWERS, "azimuth_deg", "downtilt_deg"),
    *("mechanical_tilt_deg", "electrical_tilt_deg", "height_m", "locked"),
)
_PLAN_COLUMNS = {"site", "type", "power_dbm", "downtilt_deg"}
_FIXED_UNIT = re.compile("^(powerdbm|.*(azimuth|downtilt)deg|heightm|longitude|latitude)$")
_STRUCTURE = re.compile("mast|tower|structure|support|塔|站高")


class CellTable:
    """A table with the user's `cells` keys applied to it."""

    def __init__(self, table: Table, spec: CellsSpec) -> None:
        self.table, self.spec = table, spec
        self.named = named_columns(spec)
        self.defaults = _by_field("cells.defaults", spec.defaults, _DEFAULTABLE)
        if "traffic" in self.named and not headers.has_column(table, self.named["traffic"]):
            self.named["traffic"] = ""  # of the tables that a job reads, only one need have it
        written = {name.casefold() for name in table.header}
        # The keys describe the operator's table, and must not get in the way of the plans made from it.
        self.is_plan = written >= _PLAN_COLUMNS and not written.isdisjoint(AZIMUTHS)
        # Its tilts are those that a rigger sets. In other plans they add to the one that a pattern holds.
        self.is_build_sheet = self.is_plan and written >= {"electrical_tilt_deg", "plan_row"}
        if self.is_plan:
            self.named = {
                field: name for field, name in self.named.items() if name and headers.has_column(table, name)
            }

    def column(self, field: str) -> int | None:
        if field in self.named:
            return headers.find_column(self.table, named=self.named[field])
        if not (found := self.candidates(field)):
            return None
        role = FIELDS[field]
        best = role.rank(self.table.header[found[0]])
        equals = [column for column in found if role.rank(self.table.header[column]) == best]
        return headers.single(self.table, equals, role.what, f"Name one with `cells.columns.{field}`.")

    def candidates(self, field: str) -> list[int]:
        """The columns that could hold the field, best first. An empty one only does so in a plan file."""
        if field in self.named:
            return [headers.named_column(self.table, name) for name in [self.named[field]] if name]
        table, taken = self.table, {headers.key(name) for name in self.named.values()}
        found = [
            column
            for column in headers.columns_of(table, FIELDS[field])
            if headers.key(table.header[column]) not in taken
        ]
        filled = [column for column in found if not all(map(is_empty, table.columns[column]))]
        if field == "height_m":  # the antenna's own height comes before that of what it hangs on
            filled.sort(key=lambda column: bool(_STRUCTURE.search(headers.key(table.header[column]))))
        return found if self.is_plan and field in _PLAN_COLUMNS else filled

    def texts(self, column: int | None) -> list[str]:
        return [""] * len(self.table.rows) if column is None else self.table.texts(column)

    def has_sectors(self) -> bool:
        """Whether its rows are antennas, and not only sites."""
        found = [
            column
            for field in AZIMUTHS
            if headers.has_column(self.table, self.named.get(field, "")) or field not in self.named
            for column in self.candidates(field)
        ]
        return any(str(cell)[:1].isdigit() for column in found for cell in self.table.columns[column])

    def values(
        self, column: int, field: str, quantity: Quantity, unit: str | None = None
    ) -> NDArray[np.float64]:
        table, role = self.table, FIELDS[field]
        reading = read_column(table, column, quantity, role, unit, self.spec.decimal)
        note_reading(table, column, quantity, role, role.what, reading)
        return reading.values

    def stand_in(self, field: str, column: int | None, rows: NDArray[np.bool_], otherwise: str = "") -> None:
        """Say that the `rows` take the field's default, or `otherwise` if it has none."""
        stand_in(self.table, column, FIELDS[field].what, rows, self.defaults.get(field, otherwise))

    def warn_of_qualifiers(
        self, column: int, field: str, quantity: Quantity, mend: str = "", agreed: str = ""
    ) -> None:
        if not self.is_plan:
            warn_of_qualifiers(self.table, column, FIELDS[field], quantity, "cells", mend, agreed)

    def default(self, field: str, quantity: Quantity) -> float:
        """NaN if there is none."""
        if field not in self.defaults:
            return np.nan
        text = self.defaults[field]
        alone = from_columns(Path("cells.defaults"), "key", "", 1, [(field, [text])])
        if not np.isfinite(value := read_quantity(alone, 0, quantity, FIELDS[field])[0]):
            raise InputError(f"cells.defaults.{field}: {text!r} is no value. Give it in {quantity.unit}.")
        return float(value)

    def warn_of_unused(self, field: str, used: Collection[int | None], assumed: str) -> None:
        if self.named.get(field) != "":
            key = f"cells.columns.{field}"
            warn_of_unused(self.table, FIELDS[field], used, assumed, key, numeric=field != "type")

    def missing(self, field: str) -> InputError:
        default = f", or give one value for all rows with `cells.defaults.{field}`" * (field in _DEFAULTABLE)
        return InputError(
            f"{self.table.path}: has no column {field!r}. Name the column of the {FIELDS[field].what} with "
            f"`cells.columns.{field}`{default}. {headers.list_columns(self.table)}"
        )

    def apply_units(self, *, strict: bool) -> None:
        """Unless `strict`, a column that the table lacks is passed over. A plan's own columns keep theirs."""
        units = {
            name: unit
            for name, unit in self.spec.units.items()
            if (strict or headers.has_column(self.table, name))
            and not (self.is_plan and _FIXED_UNIT.search(headers.key(name)))
        }
        self.table = headers.with_units(self.table, units)

    def apply_where(self, *, strict: bool) -> None:
        """Keep the rows of `cells.where`. Unless `strict`, a column that the table lacks is passed over."""
        for name, wanted in self.spec.where.items():
            if not strict and not headers.has_column(self.table, name):
                continue
            column = headers.named_column(self.table, name)
            texts = self.table.texts(column)
            matches = {text: any(_is_meant(text, value) for value in wanted) for text in set(texts)}
            if texts and not any(matches.values()):
                raise InputError(
                    f"{self.table.path}: no row has {' or '.join(map(repr, wanted))} in column {name!r}, as "
                    f"`cells.where` asks. It holds {some(texts)}."
                )
            self.keep(np.array([matches[text] for text in texts], bool))
            note_text(self.table, column, "choice of rows")

    def keep(self, rows: NDArray[np.bool_]) -> None:
        self.table = self.table.only(rows)


def named_columns(spec: CellsSpec) -> dict[str, str]:
    return _by_field("cells.columns", spec.columns, FIELDS)


def expected_names(spec: CellsSpec) -> list[str]:
    """The columns that the keys name, which help to find the header."""
    return [name for name in (*spec.columns.values(), *spec.where, *spec.units) if name]


def matches_pattern(text: str, pattern: str) -> bool:
    """Whatever the case. Only * and ? are special."""
    return fnmatchcase(text.casefold(), pattern.casefold().replace("[", "[[]"))


def _is_meant(text: str, wanted: str) -> bool:
    number = small_number(text)
    return matches_pattern(text, wanted) or (number is not None and number == small_number(wanted))


def _by_field(group: str, given: Mapping[str, str], fields: Collection[str]) -> dict[str, str]:
    """Any usual spelling of a field names it, so `tilt` is `downtilt_deg`."""
    roles: dict[str, Role] = {field: FIELDS[field] for field in fields}
    found = {}
    for name, value in given.items():
        field = name if name in roles else next((f for f, role in roles.items() if role.fits(name)), None)
        if field is None:
            stems = {re.sub("_(deg|dbm|m)$", "", field): field for field in roles}
            nearest = stems[get_close_matches(name, list(stems), 1, 0)[0]]
            raise InputError(
                f"{group}.{name}: is not known. Did you mean {nearest}? The names are {', '.join(roles)}."
            )
        found[field] = value
    return found
