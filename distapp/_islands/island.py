"""An island: a searcher that carries out orders. It knows nothing of Ray or of the other islands."""

import time
from dataclasses import replace

from distapp._islands.messages import Counts, MemberOrder, MemberReport, Order, Report, Snapshot, SubRun
from distapp._model.outcome import Candidate
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._search.anneal.district_search import DistrictSearch
from distapp._search.anneal.params import AnnealParams
from distapp._search.searcher import Searcher
from distapp._search.start import starting_network


def make_island(
    problem: Problem,
    settings: Settings,
    index: int,
    snapshot: Snapshot,
    wants_finds: bool,
    params: AnnealParams | None = None,
) -> "Island | Member":
    if snapshot.sub_run.in_team:
        return Member(problem, snapshot, params or AnnealParams())
    return Island(problem, settings, index, snapshot, wants_finds, params)


class Member:
    """An island of a team. It keeps nothing that a round depends on."""

    def __init__(self, problem: Problem, snapshot: Snapshot, params: AnnealParams) -> None:
        self._snapshot = snapshot
        self._search = DistrictSearch(starting_network(problem, snapshot.sub_run.start), params)

    def run(self, order: MemberOrder) -> MemberReport:
        began, state = time.perf_counter(), self._search.network.state
        state.evaluations = 0
        result = self._search.work(order.task, order.steps, order.seconds)
        return MemberReport(result, state.evaluations, time.perf_counter() - began)

    def snapshot(self) -> Snapshot:
        return self._snapshot


class Island:
    _searcher: Searcher

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        index: int,
        snapshot: Snapshot,
        wants_finds: bool,
        params: AnnealParams | None = None,
    ) -> None:
        self._problem, self._settings, self._index, self._wants_finds = problem, settings, index, wants_finds
        self._params = params
        self._begin(snapshot.sub_run)
        if snapshot.state is not None:
            # Arrays that came through Ray are read-only.
            self._searcher.restore({name: array.copy() for name, array in snapshot.state.items()})
            self._counts = snapshot.counts

    def run(self, order: Order) -> Report:
        began = time.perf_counter()
        if order.new_sub_run:
            del self._searcher  # or the island would hold two networks for a moment
            self._begin(order.new_sub_run)
        epoch = self._searcher.advance(
            replace(order.epoch, migrants=tuple(map(self._renumbered, order.epoch.migrants)))
        )
        busy_seconds = time.perf_counter() - began

        before, self._counts = self._counts, Counts(epoch.steps, epoch.evaluations, dict(epoch.operators))
        wants_snapshot = order.wants_snapshot or epoch.stagnated
        return Report(
            best=self._signed(epoch.best),
            emigrant=epoch.emigrant and self._signed(epoch.emigrant),
            finds=tuple(map(self._signed, epoch.finds)) if self._wants_finds else (),
            accepted=epoch.accepted,
            history=tuple(
                replace(
                    row,
                    island=self._index,
                    steps=row.steps - before.steps,
                    evaluations=row.evaluations - before.evaluations,
                )
                for row in epoch.history
            ),
            counts=self._counts.plus(before, sign=-1),
            stagnated=epoch.stagnated,
            busy_seconds=busy_seconds,
            snapshot=self.snapshot() if wants_snapshot else None,
        )

    def snapshot(self) -> Snapshot:
        return Snapshot(self._sub_run, self._searcher.state(), self._counts)

    def _begin(self, sub_run: SubRun) -> None:
        self._sub_run, self._counts = sub_run, Counts()
        self._searcher = Searcher(
            replace(self._problem, weights=sub_run.weights),
            replace(self._settings, weights=sub_run.weights, seed=sub_run.seed),
            sub_run.island,
            sub_run.islands,
            start=None if sub_run.start is None else sub_run.start.copy(),
            params=self._params,
        )

    def _renumbered(self, migrant: Candidate) -> Candidate:
        """A searcher knows its own plans by its number in the sub-run, which need not be the island's."""
        swapped = {self._index: self._sub_run.island, self._sub_run.island: self._index}
        return replace(migrant, island=swapped.get(migrant.island, migrant.island))

    def _signed(self, candidate: Candidate) -> Candidate:
        return replace(candidate, island=self._index)
