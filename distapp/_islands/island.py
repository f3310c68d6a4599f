"""An island: a searcher that carries out orders. It knows nothing of Ray or of the other islands."""

import time
from dataclasses import replace

from distapp._islands.messages import Counts, Order, Report, Snapshot, Stint
from distapp._model.outcome import Candidate
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._search.searcher import Searcher


class Island:
    _searcher: Searcher

    def __init__(
        self, problem: Problem, settings: Settings, index: int, snapshot: Snapshot, wants_finds: bool
    ) -> None:
        self._problem, self._settings, self._index, self._wants_finds = problem, settings, index, wants_finds
        self._begin(snapshot.stint)
        if snapshot.state is not None:
            # Arrays that came through Ray are read-only.
            self._searcher.restore({name: array.copy() for name, array in snapshot.state.items()})
            self._counts = snapshot.counts

    def run(self, order: Order) -> Report:
        began = time.perf_counter()
        if order.new_stint:
            del self._searcher  # or the island would hold two networks for a moment
            self._begin(order.new_stint)
        leg = self._searcher.advance(order.leg)
        busy_seconds = time.perf_counter() - began

        before, self._counts = self._counts, Counts(leg.steps, leg.evaluations, dict(leg.operators))
        wants_snapshot = order.wants_snapshot or leg.stagnated
        return Report(
            best=self._signed(leg.best),
            emigrant=leg.emigrant and self._signed(leg.emigrant),
            finds=tuple(map(self._signed, leg.finds)) if self._wants_finds else (),
            accepted=leg.accepted,
            history=tuple(
                replace(
                    row,
                    island=self._index,
                    steps=row.steps - before.steps,
                    evaluations=row.evaluations - before.evaluations,
                )
                for row in leg.history
            ),
            counts=self._counts.plus(before, sign=-1),
            phase=leg.phase,
            stagnated=leg.stagnated,
            busy_seconds=busy_seconds,
            snapshot=Snapshot(self._stint, self._searcher.state(), self._counts) if wants_snapshot else None,
        )

    def _begin(self, stint: Stint) -> None:
        self._stint, self._counts = stint, Counts()
        self._searcher = Searcher(
            replace(self._problem, weights=stint.weights),
            replace(self._settings, weights=stint.weights, seed=stint.seed),
            stint.island,
            stint.islands,
            start=None if stint.start is None else stint.start.copy(),
        )

    def _signed(self, candidate: Candidate) -> Candidate:
        return replace(candidate, island=self._index)
