"""What a member of a team is given for one round, and what it makes of that."""

import math
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from distapp._model.outcome import Candidate
from distapp._search.anneal.cooling import Conditions


@dataclass(frozen=True, eq=False)
class Weighted:
    """The penalty weights that are above their least, by slot or by tile."""

    index: np.ndarray
    weight: np.ndarray

    def among(self, index: np.ndarray) -> "Weighted":
        kept = np.isin(self.index, index)
        return Weighted(self.index[kept], self.weight[kept])

    @classmethod
    def joined(cls, parts: list["Weighted"]) -> "Weighted":
        index = np.concatenate([np.zeros(0, np.int32), *(part.index for part in parts)])
        return cls(index, np.concatenate([np.zeros(0, np.float32), *(part.weight for part in parts)]))


@dataclass(frozen=True)
class Adapted:
    """The numbers that adapt for the whole map."""

    cover_weights: tuple[float, ...] = (0.0, 0.0)  # of a point, and of its traffic
    repaired_gap: float = 0.0  # see `local_repair.is_worth_repair`

    @classmethod
    def mean(cls, parts: list["Adapted"]) -> "Adapted":
        by_kind = zip(*(part.cover_weights for part in parts), strict=True)
        geometric = tuple(math.prod(weight ** (1 / len(parts)) for weight in each) for each in by_kind)
        return cls(geometric, fmean(part.repaired_gap for part in parts))


@dataclass(frozen=True, eq=False)
class View:
    """The network as a member is shown it: whole, or only what is heard in and round its district."""

    slots: np.ndarray
    genes: np.ndarray
    is_whole: bool
    load_weight: Weighted
    hole_weight: Weighted


@dataclass(frozen=True, eq=False)
class Common:
    """What all members of a round are told."""

    round_steps: int  # also where the clock ends the round
    conditions: Conditions
    adapted: Adapted
    window: np.ndarray  # its borders
    windows: int
    faint_levels: tuple[int, ...]  # see `Draft`
    points_short: int  # of the whole map, against `cover_target`
    traffic_short_micro: int
    is_quenched: bool
    is_eased: bool
    settles: bool  # see `DistrictSearch._settle`
    counts_sites: bool  # if so, the sites' cost rises only by `Task.sites`
    site_charge: float  # the share of its weight that the energy charges a site
    choices: int  # of each site to open or close
    best_rank: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Task:
    common: Common | None  # None in the first round, in which the network is constructed
    seed: int
    view: View | None = None
    borders: np.ndarray | None = None
    share: float = 1.0  # of the window's antennas
    sites: int = 0  # to open, or to close if it is negative
    # Only one member may use what `max_sites` and `budget` leave, or the merged network could break them.
    may_spend: bool = True
    leads: bool = False  # it is shown the whole network, and looks after the record


@dataclass(frozen=True, eq=False)
class DistrictResult:
    steps: int
    seconds_per_step: float  # while it annealed freely; 0 if it did not
    operator_counts: np.ndarray  # for each operator, its tries and its successes
    slots_before: np.ndarray  # that its antennas were in
    slots: np.ndarray
    genes: np.ndarray
    load_weight: Weighted
    hole_weight: Weighted
    adapted: Adapted

    # Its violations. The places are numbered as in `districts.places_m`.
    overloaded_sites: np.ndarray
    overload_micro: np.ndarray
    holed_places: np.ndarray
    holes: np.ndarray
    hole_micro: int
    lost_micro: int  # the part of that which is covered on air

    # From a member that saw the whole network.
    best: Candidate | None  # if it is better than the team's
    feasible_site_cost: int | None  # of the best network that it met, if that is feasible
    cost: float  # of the network that it ends on
    faint_levels: tuple[int, ...]
