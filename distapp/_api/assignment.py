"""The result of `assign`."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distapp._api.result import FORMAT_VERSION, counted
from distapp._assign.audit import broken_of, cost_of
from distapp._model.assignment import Clash


@dataclass(frozen=True)
class Assignment:
    """Each cell's PCI or GSM channels. `cost` is the summed weight of the clashes that are left."""

    kind: str  # "pci" or "channels"
    values: dict[str, tuple[int, ...]]  # by cell: its PCI, or its channels with the broadcast channel first
    neighbours: dict[str, tuple[str, ...]]
    clashes: tuple[Clash, ...]  # the broken rules, and then the heaviest first
    clashes_before: tuple[Clash, ...] | None  # of the values on air, if there are any
    changed: tuple[str, ...]  # the cells on air that got new values
    obstacles: tuple[str, ...]  # why rules stay broken
    search_seconds: float
    steps: int  # of all islands
    stop_reason: str
    folder: Path | None
    carrier_of: dict[str, str]  # by cell; empty unless the region names its carriers

    @property
    def cost(self) -> float:
        return cost_of(self.clashes)

    @property
    def broken(self) -> int:
        return broken_of(self.clashes)

    @property
    def interrupted(self) -> bool:
        return self.stop_reason == "interrupted"

    def summary(self) -> str:
        what = "PCIs" if self.kind == "pci" else counted(sum(map(len, self.values.values())), "channel")
        lines = [f"{what} for {counted(len(self.values), 'cell')}: {verdict(self.clashes)}"]
        lines += [f"  {name}: {verdict(own)}" for name, own in self._by_carrier().items()]
        if self.clashes_before is not None:
            lines.append(f"On air: {verdict(self.clashes_before)}")
            lines.append(f"Changed: {counted(len(self.changed), 'cell')}")
        lines += ["Interrupted: this is the best so far."] * self.interrupted
        return "\n".join([*lines, *self.obstacles])

    def to_dict(self) -> dict[str, Any]:
        before = {} if self.clashes_before is None else {"before": _figures(self.clashes_before)}
        return {
            "format_version": FORMAT_VERSION,
            "kind": self.kind,
            "cells": len(self.values),
            **_figures(self.clashes),
            **before,
            "by_carrier": {name: _figures(own) for name, own in self._by_carrier().items()},
            "changes": len(self.changed),
            "obstacles": list(self.obstacles),
            "search_seconds": round(self.search_seconds, 3),
            "steps": self.steps,
            "stop_reason": self.stop_reason,
        }

    def _by_carrier(self) -> dict[str, tuple[Clash, ...]]:
        return {
            name: tuple(clash for clash in self.clashes if self.carrier_of[clash.cell] == name)
            for name in dict.fromkeys(self.carrier_of.values())
        }


def verdict(clashes: tuple[Clash, ...]) -> str:
    kinds = ", ".join(f"{kind} {count:,}" for kind, count in _figures(clashes)["broken_by_kind"].items())
    broken = f"{counted(broken_of(clashes), 'rule')} BROKEN ({kinds})" if kinds else "no rule broken"
    return f"cost {cost_of(clashes):,.6g}, {broken}"


def _figures(clashes: tuple[Clash, ...]) -> dict[str, Any]:
    kinds = Counter(clash.kind for clash in clashes if clash.is_broken)
    return {"cost": cost_of(clashes), "broken": kinds.total(), "broken_by_kind": dict(sorted(kinds.items()))}
