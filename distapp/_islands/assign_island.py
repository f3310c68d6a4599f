"""An island that searches for PCIs or channels. A candidate's `layout` holds its columns, by unit."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from distapp._assign.annealing import LAST_SHARE, Annealing, warm_up
from distapp._assign.graph import Level
from distapp._islands.messages import Counts, Order, Report, Snapshot
from distapp._model.assignment import AssignScore
from distapp._model.outcome import Candidate, HistoryRow
from distapp._model.score import Score
from distapp._model.settings import Settings
from distapp._search.epoch import Epoch
from distapp._search.stagnation import FIRST_LOOK, next_look

# The clock and the temperature are looked at after this many steps or sweeps, whichever is less.
STEPS_A_LOOK, SWEEPS_A_LOOK = 10_000, 20


@dataclass(frozen=True, eq=False)
class SharedLevels:
    levels: tuple[Level, ...]

    @property
    def bytes(self) -> int:
        parts = (part for level in self.levels for part in (level.offered, *vars(level.graph).values()))
        return sum(part.nbytes for part in parts if isinstance(part, np.ndarray))

    def island_maker(
        self, settings: Settings, index: int, wants_finds: bool
    ) -> Callable[[Snapshot], "AssignIsland"]:
        warm_up()
        return partial(AssignIsland, self.levels, settings, index)


class AssignIsland:
    def __init__(self, levels: tuple[Level, ...], settings: Settings, index: int, snapshot: Snapshot) -> None:
        self._index, self._sub_run, self._weight_unit = index, snapshot.sub_run, levels[-1].weight_unit
        self._stagnation, self._look = settings.stop.stagnation, FIRST_LOOK
        self._search = Annealing(levels, snapshot.sub_run.seed, index)
        if snapshot.state is not None:
            self._search.restore(snapshot.state)
            self._look = tuple(snapshot.state["stagnation"].tolist())

    def run(self, order: Order) -> Report:
        search, epoch, began, first_step = self._search, order.epoch, time.perf_counter(), self._search.steps
        accepted = tuple(
            search.receive(migrant.layout, cast(AssignScore, migrant.score).rank)
            for migrant in epoch.migrants
        )
        stagnated = self._advance(epoch, began)
        search.take_stock(is_last=bool(epoch.progress and epoch.progress[1] >= LAST_SHARE))
        score = AssignScore(search.standing, search.standing[1] * self._weight_unit)
        # The driver reads only `rank`, `cost` and `feasible` of a score, unless it keeps a front.
        best = Candidate(search.best, cast(Score, score), self._index)
        steps, seconds = search.steps - first_step, time.perf_counter() - began
        row = HistoryRow(seconds, self._index, steps, steps, "annealing", score.feasible, score.cost, 0, 0, 0)
        return Report(
            best=best,
            emigrant=best,
            finds=(),
            accepted=accepted,
            history=(row,),
            counts=Counts(steps, steps),
            stagnated=stagnated or search.is_perfect,
            busy_seconds=seconds,
            snapshot=self.snapshot() if order.wants_snapshot else None,
        )

    def snapshot(self) -> Snapshot:
        return Snapshot(self._sub_run, self._search.saved() | {"stagnation": np.array(self._look)})

    def _advance(self, epoch: Epoch, began: float) -> bool:
        """Search to the epoch's end, or until the stagnation rule ends the island. Says if it did."""
        search, taken = self._search, 0
        while not search.is_perfect:
            seconds = time.perf_counter() - began
            spent = max(taken / (epoch.steps or math.inf), seconds / (epoch.seconds or math.inf))
            if spent >= 1:
                break
            steps = min(STEPS_A_LOOK, SWEEPS_A_LOOK * len(search.best))
            steps = min(steps, epoch.steps - taken) if epoch.steps else steps
            # Stagnation means nothing while it is hot, so under that rule there are many short coolings.
            shares = None if self._stagnation.steps else epoch.progress
            if search.run(steps, float(np.interp(spent, (0, 1), shares)) if shares else None):
                look = next_look(self._stagnation, self._look, (search.steps, *search.standing[:2]))
                if look is None:
                    return True
                self._look = look
            taken += steps
        return False
