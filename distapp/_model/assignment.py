"""The problem of giving cells their PCIs or GSM channels, and what is wrong with an answer to it.

A *value* is a PCI or a channel, and a *unit* is what holds one: a 4G or 5G cell, or a GSM transceiver. Units
are numbered cell by cell, and a cell's first carries its broadcast channel.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

RULES = ("", "distinct", "neighbour", "apart")
NO_RULE, DISTINCT, NEIGHBOUR, APART = range(len(RULES))
NO_VALUE = -1
HIGHEST_VALUE = {"lte": 503, "nr": 1007, "gsm": 1023}
MOST_TRANSCEIVERS = 64

Values = NDArray[np.int32]  # by unit


@dataclass(frozen=True, eq=False)
class Relations:
    """Directed rows between two different cells. Under GSM, NEIGHBOUR marks a handover."""

    cell: NDArray[np.int32]
    other: NDArray[np.int32]
    weight: NDArray[np.float64]  # of equal channels, or of PCIs that are equal modulo the modulus
    rule: NDArray[np.int8]
    adjacent_weight: NDArray[np.float64]  # this and the next are 0 for PCIs
    separation: NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class ChannelRules:
    """The least distances between channels. The defaults are the usual ones of the COST 259 scenarios."""

    transceivers: NDArray[np.int32]  # by cell
    site: tuple[str, ...]  # by cell
    within_cell: int = 3
    within_site: int = 2
    # From a broadcast channel to a broadcast and to a traffic channel, then from a traffic channel.
    handover: tuple[int, ...] = (2, 1, 2, 1)
    blocked: dict[int, frozenset[int]] = field(default_factory=dict)  # by cell


@dataclass(frozen=True, eq=False)
class OnAir:
    values: Values  # NO_VALUE for the units of a new cell
    locked: NDArray[np.bool_]  # by cell
    most_changes: int | None = None


@dataclass(frozen=True, eq=False)
class AssignProblem:
    """One carrier's cells. It has a `modulus` for PCIs, and `channels` for GSM."""

    cells: tuple[str, ...]
    relations: Relations
    pool: tuple[int, ...]  # in rising order
    modulus: int = 0
    channels: ChannelRules | None = None
    on_air: OnAir | None = None

    @cached_property
    def first_unit(self) -> NDArray[np.int64]:
        """Cell c has the units `first_unit[c]:first_unit[c + 1]`."""
        counts = self.channels.transceivers if self.channels else np.ones(len(self.cells), np.int64)
        return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])

    @cached_property
    def cell_of(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(len(self.cells), dtype=np.int32), np.diff(self.first_unit))

    @property
    def value_name(self) -> str:
        return "channel" if self.channels else "PCI"

    def by_cell(self, values: Values) -> list[tuple[int, ...]]:
        """A new cell has none."""
        own = np.split(values, self.first_unit[1:-1])
        return [tuple(value for value in each.tolist() if value != NO_VALUE) for each in own]


@dataclass(frozen=True)
class AssignScore:
    """What islands compare assignments by, as they compare plans by `Score`."""

    rank: tuple[int, int, int]  # the pairs that break a rule, the cost in whole weights, and the changes
    cost: float

    @property
    def feasible(self) -> bool:
        return not self.rank[0]


@dataclass(frozen=True)
class Clash:
    """A rule that is broken, or a weight that is paid, between two cells.

    `kind` is "clash" or "adjacent" for a weight. The rules are "collision", "confusion" (of the cell `via`),
    "apart", "separation", and "pool", which has no `other`.
    """

    kind: str
    cell: str
    value: int
    other: str = ""
    other_value: int | None = None
    weight: float = 0.0
    via: str = ""

    @property
    def is_broken(self) -> bool:
        return self.kind not in ("clash", "adjacent")
