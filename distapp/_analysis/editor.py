"""Edits by hand, with undo and redo: what `WhatIf` and the workbench share."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from numbers import Integral, Real
from typing import Any

from distapp._analysis.actions import identity
from distapp._analysis.edit_rules import checked
from distapp._analysis.edits import Edit, Step, inverse, with_sectors
from distapp._analysis.live import LiveNetwork
from distapp._model.errors import InputError
from distapp._model.plan import LOCKABLE, SECTOR_LOCK, SITE_LOCK, Antenna

_SETTINGS = [field.name for field in fields(Antenna)]
_HARDWARE = "type", "height_m", "azimuth_deg", "mechanical_tilt_deg"


class Editor:
    """A refused edit raises `InputError`, and changes nothing."""

    def __init__(self, network: LiveNetwork, done: Iterable[Step] = (), undone: Iterable[Step] = ()) -> None:
        self.network, self.done, self.undone = network, list(done), list(undone)

    def antenna(self, index: int) -> Antenna:
        count = len(self.network.plan)
        if not isinstance(index, Integral) or not 0 <= index < count:
            mend = f"Give 0 to {count - 1}." if count else "Add one first."
            raise InputError(f"index: the plan has no antenna {index!r}. {mend}")
        return self.network.plan[index]

    def change(self, index: int, settings: Mapping[str, Any], *, amend: bool = False) -> None:
        """New hardware is for the whole sector. With `amend` it joins the last change, as in a drag."""
        before, plan = self.antenna(index), self.network.plan
        if unknown := sorted(set(settings) - set(_SETTINGS)):
            raise InputError(
                f"{unknown[0]}: is no setting of an antenna. Choose from {', '.join(_SETTINGS)}."
            )
        after = self._changed(before, settings)
        step, sector = [Edit(int(index), before, after)], (before.site, before.sector)
        if after.hardware != before.hardware and (after.site, after.sector or before.sector) == sector:
            hardware = dict(zip(_HARDWARE, after.hardware, strict=True))
            step += [
                Edit(row, cell, self._changed(cell, hardware))
                for row, cell in enumerate(plan)
                if cell.site == before.site and cell.sector == before.sector and row != index
            ]
        self.do(tuple(step))
        if amend and len(self.done) > 1:
            first, last = self.done[-2:]
            if [(e.index, e.after) for e in first] == [(e.index, e.before) for e in last]:
                self.done[-2:] = [tuple(replace(a, after=b.after) for a, b in zip(first, last, strict=True))]

    def _changed(self, cell: Antenna, settings: Mapping[str, Any]) -> Antenna:
        """Unless they are given, the electrical tilt stays, and power and tilt fit a new type."""
        instance, implied = self.network.problem.instance, dict[str, Any]()
        if settings.get("site", cell.site) != cell.site:
            implied |= {"height_m": None, "sector": ""}
        if isinstance(mechanical_deg := settings.get("mechanical_tilt_deg"), Real):
            implied["downtilt_deg"] = mechanical_deg + cell.electrical_tilt_deg
        for kind in instance.radio.types:
            if kind.name == settings.get("type") != cell.type:
                own = kind.on(cell.carrier)
                for name, (low, high) in (
                    ("power_dbm", own.power_range_dbm),
                    ("downtilt_deg", own.downtilt_range_deg),
                ):
                    implied[name] = min(max(implied.get(name, getattr(cell, name)), low), high)
                implied |= {} if kind.directive else {"azimuth_deg": 0, "mechanical_tilt_deg": 0}
        return checked(instance, replace(cell, **{**implied, **settings}))

    def add(self, antennas: Iterable[Antenna]) -> None:
        """A copy of a cell with other hardware starts a sector of its own."""
        instance, plan, edits = self.network.problem.instance, self.network.plan, []
        held = {identity(cell): cell.hardware for cell in plan}
        for index, cell in enumerate((checked(instance, cell) for cell in antennas), len(plan)):
            is_copy = held.get(identity(cell), cell.hardware) != cell.hardware
            edits.append(Edit(index, None, replace(cell, sector="") if is_copy else cell))
        self.do(tuple(edits))

    def lock(self, indices: Iterable[int], locked: bool, whole: str | None = None) -> None:
        """All settings of those cells or, with `whole`, their sectors or sites."""
        chosen = {index: self.antenna(index) for index in indices}
        if whole:
            depth = 1 if whole == SITE_LOCK else 2
            places = {identity(cell)[:depth] for cell in chosen.values()}
            chosen = {row: c for row, c in enumerate(self.network.plan) if identity(c)[:depth] in places}
        names = {whole} if whole else {*LOCKABLE} if locked else {*LOCKABLE, SECTOR_LOCK, SITE_LOCK}
        edits = (
            Edit(row, cell, replace(cell, locked=cell.locked | names if locked else cell.locked - names))
            for row, cell in chosen.items()
            if not (names <= cell.locked if locked else names.isdisjoint(cell.locked))
        )
        self.do(tuple(edits), check=False)

    def remove(self, indices: Iterable[int]) -> None:
        edits = {Edit(index, self.antenna(index), None) for index in indices}
        self.do(tuple(sorted(edits, key=lambda edit: -edit.index)))

    def do(self, step: Step, *, check: bool = True) -> None:
        if not step:
            return
        step = with_sectors(step, self.network.plan, self.network.existing)
        (self.network.attempt if check else self.network.apply)(step)
        self.done.append(step)
        self.undone.clear()

    def undo(self) -> None:
        if not self.done:
            raise InputError("There is nothing to undo.")
        self.network.apply(inverse(self.done[-1]))
        self.undone.append(self.done.pop())

    def redo(self) -> None:
        if not self.undone:
            raise InputError("There is nothing to redo.")
        self.network.apply(self.undone[-1])
        self.done.append(self.undone.pop())
