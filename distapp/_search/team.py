"""A team is several islands that anneal one network together, each in a district of it.

In a *round* every member starts from the same state and takes the same few steps on the whole map, in which
the schedule and the number of sites are decided. Then each anneals its own district. The driver merges the
districts into the next round's state, so a member keeps nothing that a round depends on.
"""

import math
import time
import zlib
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._engine.gene import EMPTY
from distapp._jit.rng import seeded
from distapp._model.plan import Layout
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._radio.usual import usual_site_traffic_micro
from distapp._search.anneal.districts import confined, cut_out, places_m
from distapp._search.anneal.loop import anneal
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.strategy import AnnealStrategy
from distapp._search.epoch import DistrictResult, Epoch, EpochReport, Round, SavedState
from distapp._search.searcher import Searcher

_RECORDS = "best", "recent"
_LOAD_WEIGHT, _HOLE_WEIGHT = "penalties.load_weight", "hole_weight"


def team_sizes(
    problem: Problem, settings: Settings, islands: int, params: AnnealParams | None = None
) -> list[int]:
    """As few teams as give each member enough sites to work on. Teams of one are islands that compete."""
    teams = (params or AnnealParams()).teams
    site_areas = _site_areas(problem)
    sites = _expected_sites(problem, site_areas)
    is_large = sites >= teams.least_sites or site_areas >= teams.least_site_areas
    if settings.search.strategy != "anneal" or settings.migration.topology == "none" or not is_large:
        return [1] * islands
    count = math.ceil(islands / max(int(sites / teams.least_sites_per_district), 1))
    return [len(range(team, islands, count)) for team in range(count)]


def _expected_sites(problem: Problem, site_areas: float) -> float:
    """By the traffic, by the area that one site is heard in, or as on air; whichever is most."""
    instance, rules = problem.instance, problem.rules
    by_traffic = problem.traffic_micro.sum() / usual_site_traffic_micro(instance.radio)
    on_air = len({antenna.site for antenna in rules.existing or ()})
    return min(max(by_traffic, site_areas, on_air), len(instance.sites), rules.max_sites or math.inf)


def _site_areas(problem: Problem) -> float:
    """The map's area over that in which a site is heard."""
    instance = problem.instance
    return instance.points.tiles / max(np.diff(instance.links.mount_start).mean(), 1)


class Member(Searcher):
    """`team` and `teams` stand where a lone searcher has its island's number and their count."""

    _strategy: AnnealStrategy

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        team: int,
        teams: int,
        start: Layout | None = None,
        params: AnnealParams | None = None,
    ) -> None:
        super().__init__(problem, settings, team, teams, start, params)
        self._places_m, self._first_state = places_m(problem), self.state()

    def advance(self, epoch: Epoch) -> EpochReport:
        assert epoch.round is not None
        strategy, began, now = self._strategy, time.perf_counter(), epoch.round
        self._join(now)
        first_step, teams = strategy.steps, strategy.params.teams
        accepted = tuple(strategy.receive(migrant) for migrant in epoch.migrants)
        strategy.annealer.next_weight_update = 0
        whole_steps = min(
            math.ceil(teams.whole_map_share * self._round_steps()), epoch.steps or teams.most_round_steps
        )
        strategy.run(whole_steps, epoch.progress and epoch.progress[0])
        self._apply_stagnation_rule()
        leads = now.member == 0
        common, emigrant = (self.state(), strategy.emigrant()) if leads else (None, None)

        end_step = math.inf if epoch.steps is None else first_step + epoch.steps
        result = self._anneal_district(now, end_step, began + (epoch.seconds or math.inf))
        report = self._report(accepted, [self._history_row(time.perf_counter() - began)], emigrant, ())
        return replace(report, district=replace(result, common=common, first_step=first_step))

    def _join(self, now: Round) -> None:
        """Take on the team's state. The counts stay this island's own."""
        state, annealer = self._strategy.network.state, self._strategy.annealer
        counts = state.evaluations, annealer.tries.copy(), annealer.successes.copy()
        self.restore(now.state or self._first_state)
        state.evaluations, annealer.tries[:], annealer.successes[:] = counts
        self._strategy.members = now.members
        annealer.steps = max(annealer.steps, now.steps)

    def _round_steps(self) -> int:
        """Long enough to outweigh the merging, and short enough for the borders and for the schedule."""
        strategy = self._strategy
        teams, own_antennas = strategy.params.teams, strategy.network.state.antennas / strategy.members
        steps = np.clip(
            teams.steps_per_antenna * own_antennas, teams.least_round_steps, teams.most_round_steps
        )
        return math.ceil(
            min(steps, max(strategy.restart.steps / teams.least_rounds, teams.shortest_round_steps))
        )

    def _anneal_district(self, now: Round, end_step: float, end_seconds: float) -> DistrictResult:
        strategy, network, annealer = self._strategy, self._strategy.network, self._strategy.annealer
        seed, before = annealer.rng.state % 2**63, network.sites_of(network.genes())
        chosen = cut_out(
            strategy.params.teams, self._places_m, before[before >= 0], now.member, now.members, seed
        )
        origin = zlib.crc32(network.genes().tobytes()) ^ seed
        annealer.rng.state, annealer.next_weight_update = seeded(seed, now.member).state, 0
        ranks = [(record.unserved, record.cost) for record in (annealer.best, annealer.recent)]
        with confined(annealer, network, chosen, has_spare=seed % now.members == now.member):
            while annealer.steps < end_step and time.perf_counter() < end_seconds and not self._stagnated:
                anneal(annealer, int(min(strategy.params.teams.steps_per_look, end_step - annealer.steps)))

        genes = network.genes()
        found: SavedState = {}
        slots = np.flatnonzero((genes != EMPTY) & chosen[network.sites_of(genes)])
        tiles = np.flatnonzero(chosen[network.state.candidates :])
        for name, rank in zip(_RECORDS, ranks, strict=True):
            record = getattr(annealer, name)
            if (record.unserved, record.cost) < rank:
                found |= record.saved(name, "gene") | {
                    f"{name}_rank": np.array([record.unserved, record.cost])
                }
        return DistrictResult(
            origin=origin,
            slots_before=np.flatnonzero((before >= 0) & chosen[before]),
            slots=slots,
            genes=genes[slots],
            load_weight=annealer.penalties.load_weight[slots],
            tiles=tiles.astype(np.int32),
            hole_weight=network.state.hole_weight[tiles],
            cover_weights=(annealer.penalties.point_weight, annealer.penalties.traffic_weight),
            found=found,
            reserved_slots=network.state.limits.reserved,
            round_steps=self._round_steps(),
        )


def merged(common: SavedState, results: list[DistrictResult]) -> SavedState:
    """The next round's state. The first result is that of the member who gave `common`.

    A district that is missing stays as it was. So does that of a member who started from another network,
    as one on a processor that rounds differently may: its cuts need not fit the others'.
    """
    results = [result for result in results if result.origin == results[0].origin]
    state = dict(common)
    length = max(len(common["network"]), *(int(result.slots.max(initial=0)) + 1 for result in results))
    length = max(length, results[0].reserved_slots) + sum(len(result.slots) for result in results)
    network, load_weight = _padded(common["network"], length, EMPTY), _padded(common[_LOAD_WEIGHT], length, 0)
    hole_weight = common[_HOLE_WEIGHT].copy()
    for result in results:
        network[result.slots_before], hole_weight[result.tiles] = EMPTY, result.hole_weight
    # Two members may have taken the same empty slot. The later one's antenna moves, once all others are in.
    clashes: list[tuple[int, float]] = []
    for result in results:
        free = network[result.slots] == EMPTY
        network[result.slots[free]], load_weight[result.slots[free]] = (
            result.genes[free],
            result.load_weight[free],
        )
        clashes += zip(result.genes[~free], result.load_weight[~free], strict=True)
    empty = np.flatnonzero(network == EMPTY)
    for slot, (gene, weight) in zip(empty[empty >= results[0].reserved_slots], clashes, strict=False):
        network[slot], load_weight[slot] = gene, weight
    used = np.flatnonzero(network != EMPTY).max(initial=-1) + 1
    state |= {"network": network[:used], _LOAD_WEIGHT: load_weight[:used], _HOLE_WEIGHT: hole_weight}
    state["cover_weights"] = np.exp(np.log([result.cover_weights for result in results]).mean(axis=0))

    for name in _RECORDS:
        if finds := [result.found for result in results if f"{name}_rank" in result.found]:
            found = min(finds, key=lambda found: tuple(found[f"{name}_rank"]))
            state |= {key: value for key, value in found.items() if key.startswith(f"{name}.")}
    return state


def _padded(values: NDArray[np.generic], length: int, fill: int) -> np.ndarray:
    return np.append(values[:length], np.full(max(length - len(values), 0), fill, values.dtype))
