"""The plan file: one row an antenna, in the order that ties are broken in."""

import difflib
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from distapp._formats.spreadsheet import defuse, write_csv
from distapp._formats.table import Rows, Table, headers, read_table
from distapp._formats.table.base import trim
from distapp._formats.table.numbers import small_number, without_unit
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.plan import LOCKABLE, Antenna, Plan
from distapp._model.radio import AntennaType, Radio

_ROLES = {
    "site": headers.SITE_ID,
    "type": headers.ANTENNA_TYPE,
    "power_dbm": headers.POWER,
    "azimuth_deg": headers.AZIMUTH,
    "downtilt_deg": headers.DOWNTILT,
}
# Spreadsheets save TRUE and FALSE in the user's language.
_ALL_LOCKED = re.compile("all|yes|y|true|1|x|locked|ja|oui|si|wahr|vrai|verdadero|vero|prawda")
_NONE_LOCKED = re.compile("|-|none|no|n|false|0|unlocked|nein|non|falsch|faux|falso|fa[lł]sz")


def write_plan(path: str | Path, plan: Plan) -> None:
    """The `locked` column is written only if something is locked."""
    header = [*_ROLES, "locked"] if any(antenna.locked for antenna in plan) else list(_ROLES)
    rows = [[*(getattr(antenna, name) for name in _ROLES), _locks_text(antenna.locked)] for antenna in plan]
    # Other programs read plans, and must find an id such as 007 as it is.
    write_csv(path, header, (row[: len(header)] for row in rows), defuse)


def _locks_text(locked: frozenset[str]) -> str:
    return "all" if locked >= set(LOCKABLE) else " ".join(name for name in LOCKABLE if name in locked)


def read_plan(path: str | Path, instance: Instance, *, adjust: bool = False) -> Plan:
    """A plan that is valid on `instance`.

    With `adjust`, a setting off its step or range moves to the nearest allowed one, with a warning.
    """
    table = read_table(path, words=[*instance.sites.ids, *(kind.name for kind in instance.radio.types)])
    reader = _PlanReader(table, instance, adjust)
    is_antenna = np.array([reader.is_antenna(row) for row in range(len(table.rows))], bool)
    table.rows.warn(~is_antenna, "skipped, for lack of both an antenna type and a known site.")
    plan = tuple(reader.antenna(row) for row in np.flatnonzero(is_antenna).tolist())
    _check_sites(table.rows[is_antenna], instance.radio, plan)
    if reader.unpadded:
        text, site = next(iter(reader.unpadded.items()))
        warnings.warn(
            f"{path}: {len(reader.unpadded)} site id(s) have lost their leading zeros, as in a spreadsheet: "
            f"{text!r} was read as {site!r}.",
            InputWarning,
            stacklevel=2,
        )
    if changes := reader.adjustments:
        more = f"; and {len(changes) - 20} more" if len(changes) > 20 else ""
        warnings.warn(
            f"{path}: settings off the allowed steps or ranges were moved to the nearest allowed: "
            f"{'; '.join(changes[:20])}{more}.",
            InputWarning,
            stacklevel=2,
        )
    return plan


class _Names:
    """Finds a name again after a spreadsheet or a typist has had it, if only one can be meant."""

    def __init__(self, names: Iterable[str]) -> None:
        self.exact = dict.fromkeys(names)
        self._loose = defaultdict(list)
        for name in self.exact:
            self._loose[trim(name).casefold()].append(name)

    def find(self, text: str) -> str | None:
        matches = [text] if text in self.exact else self._loose.get(trim(text).casefold(), [])
        return matches[0] if len(matches) == 1 else None


class _PlanReader:
    def __init__(self, table: Table, instance: Instance, adjust: bool) -> None:
        self._table, self._adjust = table, adjust
        self._types = {kind.name: kind for kind in instance.radio.types}
        self._names = {"site": _Names(instance.sites.ids), "type": _Names(self._types)}
        roles = _ROLES | {"locked": headers.LOCKED}
        found = {name: headers.find_column(table, role) for name, role in roles.items()}
        if "site" in map(headers.key, table.header):  # our own name for it outranks any further column
            found["site"] = headers.named_column(table, "site")
        elif found["site"] is None:
            found["site"] = headers.find_column(table, headers.SITE_NAME)
        self._columns = {name: column for name, column in found.items() if column is not None}
        self._texts = {name: table.texts(column) for name, column in self._columns.items()}
        self.adjustments: list[str] = []
        self.unpadded: dict[str, str] = {}
        for name in "site", "type", "power_dbm":
            self._column(name)

    def is_antenna(self, row: int) -> bool:
        """False for a row of units, totals or notes."""
        return bool(self._texts["type"][row] or self._names["site"].find(self._texts["site"][row]))

    def antenna(self, row: int) -> Antenna:
        site, kind = self._site(row), self._kind(row)
        power_dbm = self._setting(row, "power_dbm", "dbm", kind.power_range_dbm)
        if not kind.directive:
            return Antenna(site, kind.name, power_dbm, 0, 0, self._locks(row))
        # 360 is north too. Any other azimuth beyond the circle is wrapped only when adjusting.
        azimuth_deg = self._setting(row, "azimuth_deg", "°|deg", (0, 360)) % 360
        downtilt_deg = self._setting(row, "downtilt_deg", "°|deg", kind.downtilt_range_deg)
        return Antenna(site, kind.name, power_dbm, azimuth_deg, downtilt_deg, self._locks(row))

    def _column(self, name: str) -> int:
        if name not in self._columns:
            raise InputError(
                f"{self._table.path}: has no column {name!r}. A plan has the header {','.join(_ROLES)}. "
                + headers.list_columns(self._table)
            )
        return self._columns[name]

    def _site(self, row: int) -> str:
        text, names, column = self._texts["site"][row], self._names["site"], self._columns["site"]
        if (site := names.find(text) or names.find(str(self._table.columns[column][row]))) is not None:
            return site
        unpadded = [name for name in names.exact if text and name.lstrip("0") == text]
        if len(unpadded) == 1:
            self.unpadded[text] = unpadded[0]
            return unpadded[0]
        nearest = unpadded or difflib.get_close_matches(text[:100], names.exact, 1)
        mend = f"Did you mean {nearest[0]!r}?" if nearest else "Use the ids of the scenario's sites."
        raise self._table.fault(row, column, f"is not a candidate site. {mend}")

    def _kind(self, row: int) -> AntennaType:
        if (name := self._names["type"].find(self._texts["type"][row])) is None:
            mend = f"Use one of {', '.join(self._types)}, or add it under `antennas`."
            raise self._table.fault(row, self._columns["type"], f"is not an antenna type. {mend}")
        return self._types[name]

    def _setting(self, row: int, name: str, units: str, allowed: tuple[int, int]) -> int:
        column, (least, most) = self._column(name), allowed
        value = small_number(without_unit(self._table.columns[column][row], units))
        if value is not None:
            nearest = round(value) % 360 if name == "azimuth_deg" else min(max(round(value), least), most)
            if value.is_integer() and least <= value <= most:
                return nearest
            if self._adjust:
                self.adjustments.append(f"{self._table.rows.listing([row])}, {name} {value:g} to {nearest}")
                return nearest
        raise self._table.fault(row, column, f"is not allowed. Give a whole number from {least} to {most}.")

    def _locks(self, row: int) -> frozenset[str]:
        text = self._texts["locked"][row] if "locked" in self._texts else ""
        if _NONE_LOCKED.fullmatch(text.casefold()):
            return frozenset()
        if _ALL_LOCKED.fullmatch(text.casefold()):
            return frozenset(LOCKABLE)
        locks = set()
        for word in re.findall(r"[^\s,;|+/]+", text) or [text]:
            matches = [name for name in LOCKABLE if _ROLES[name].rank(word) is not None]
            if not matches:
                mend = "Write `all`, or some of type, power, azimuth and downtilt, or leave it empty."
                raise self._table.fault(row, self._columns["locked"], f"is not a lock. {mend}")
            locks.add(matches[0])
        return frozenset(locks)


def _check_sites(rows: Rows, radio: Radio, plan: Plan) -> None:
    omnis = {kind.name for kind in radio.types if not kind.directive}
    on_site = defaultdict(list)
    for row, antenna in enumerate(plan):
        on_site[antenna.site].append(row)
    for site, own in on_site.items():
        types = [plan[row].type for row in own]
        if len(own) > (1 if omnis.intersection(types) else radio.max_sectors):
            raise InputError(
                f"{rows.path}, {rows.listing(own)}: site {site!r} cannot carry {', '.join(types[:13])}. "
                f"A site takes one omnidirectional antenna, or up to {radio.max_sectors} directive ones "
                "(`max_sectors`). Remove the others."
            )
