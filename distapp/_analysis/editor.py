"""Edits by hand, with undo and redo: what `WhatIf` and the workbench share."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from numbers import Integral
from typing import Any

from distapp._analysis.edit_rules import checked
from distapp._analysis.edits import Edit, Step, inverse
from distapp._analysis.live import LiveNetwork
from distapp._model.errors import InputError
from distapp._model.plan import Antenna

_SETTINGS = [field.name for field in fields(Antenna)]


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
        """With `amend` it joins the last change to this antenna, so that a drag is one step."""
        before, instance = self.antenna(index), self.network.problem.instance
        if unknown := sorted(set(settings) - set(_SETTINGS)):
            raise InputError(
                f"{unknown[0]}: is no setting of an antenna. Choose from {', '.join(_SETTINGS)}."
            )
        implied: dict[str, Any] = (
            {"height_m": None} if settings.get("site", before.site) != before.site else {}
        )
        if any(kind.name == settings.get("type") and not kind.directive for kind in instance.radio.types):
            implied |= {"azimuth_deg": 0, "downtilt_deg": 0}
        after = checked(instance, replace(before, **{**implied, **settings}))
        self.do((Edit(int(index), before, after),))
        if amend and len(self.done) > 1 and self.done[-2] == (replace(self.done[-2][0], after=before),):
            first = self.done[-2][0]
            if first.index == index:
                self.done[-2:] = [(replace(first, after=after),)]

    def add(self, antennas: Iterable[Antenna]) -> None:
        instance, end = self.network.problem.instance, len(self.network.plan)
        self.do(tuple(Edit(index, None, checked(instance, a)) for index, a in enumerate(antennas, end)))

    def remove(self, indices: Iterable[int]) -> None:
        edits = {Edit(index, self.antenna(index), None) for index in indices}
        self.do(tuple(sorted(edits, key=lambda edit: -edit.index)))

    def do(self, step: Step, *, check: bool = True) -> None:
        if not step:
            return
        if check:
            self.network.check(step)
        self.network.apply(step)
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
