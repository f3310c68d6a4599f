"""One island's search, an epoch at a time."""

import hashlib
import math
import time
from dataclasses import replace

import numpy as np

from distapp._engine.record import Record, keep_if_better
from distapp._engine.scoring import make_problem
from distapp._jit.compiler import compile_lock
from distapp._jit.rng import Rng
from distapp._model.grid import Grid, Points
from distapp._model.instance import Instance, Sites
from distapp._model.outcome import HistoryRow
from distapp._model.plan import Antenna, Layout
from distapp._model.problem import Problem, Rules
from distapp._model.radio import Radio
from distapp._model.settings import Settings
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.strategy import AnnealStrategy
from distapp._search.epoch import Epoch, EpochReport
from distapp._search.paper.strategy import PaperStrategy
from distapp._search.retune.strategy import RetuneStrategy
from distapp._search.stagnation import FIRST_LOOK, next_look
from distapp._search.start import finish, starting_network
from distapp._search.strategy import Strategy

__all__ = ["Searcher", "finish", "state_version", "steps_per_epoch", "warm_up"]

# Improvements closer together than this share a row of the history.
_HISTORY_GAP_SECONDS = 0.2
# Raise it when a saved field keeps its name but changes its meaning, or a key outside the structs changes.
_STATE_REVISION = 1
_STRATEGIES: dict[str, type[Strategy]] = {
    "anneal": AnnealStrategy,
    "paper": PaperStrategy,
    "retune": RetuneStrategy,
}


class Searcher:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        island: int,
        islands: int,
        start: Layout | None = None,
        params: AnnealParams | None = None,
    ) -> None:
        """`params` is for the tools that tune the default strategy."""
        network = starting_network(problem, start)
        self._strategy = (
            _strategy_class(settings)(network, settings, island, islands)
            if params is None
            else AnnealStrategy(network, settings, island, islands, params)
        )
        keep_if_better(self._strategy.best, network.state)
        self._stagnation = settings.stop.stagnation
        self._look, self._stagnated = FIRST_LOOK, False

    def advance(self, epoch: Epoch) -> EpochReport:
        strategy, began = self._strategy, time.perf_counter()
        accepted = tuple(strategy.receive(migrant) for migrant in epoch.migrants)
        first_step, history = strategy.steps, []
        noted, noted_seconds = self._standing(), -math.inf
        while not self._stagnated:
            seconds, taken = time.perf_counter() - began, strategy.steps - first_step
            now = self._standing()
            if now[0] != noted[0] or (now != noted and seconds > noted_seconds + _HISTORY_GAP_SECONDS):
                noted, noted_seconds = now, seconds
                history.append(self._history_row(seconds))
            spent = max(_share(taken, epoch.steps), _share(seconds, epoch.seconds))
            if spent >= 1:
                break
            progress = None if epoch.progress is None else float(np.interp(spent, (0, 1), epoch.progress))
            steps = min(strategy.steps_per_look, self._stagnation.steps or strategy.steps_per_look)
            steps = steps if epoch.steps is None else min(steps, epoch.steps - taken)
            strategy.run(steps, (epoch.seconds or math.inf) - seconds, progress)
            self._apply_stagnation_rule()
        history.append(self._history_row(time.perf_counter() - began))
        return EpochReport(
            best=strategy.best_candidate(),
            emigrant=strategy.emigrant(),
            finds=strategy.finds(),
            accepted=accepted,
            history=tuple(history),
            steps=strategy.steps,
            evaluations=strategy.network.state.evaluations,
            operators=strategy.operators(),
            stagnated=self._stagnated,
        )

    def state(self) -> dict[str, np.ndarray]:
        return self._strategy.saved() | {"stagnation": np.array(self._look)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._strategy.restore(state)
        self._look, self._stagnated = tuple(state["stagnation"].tolist()), False
        self._apply_stagnation_rule()

    def _apply_stagnation_rule(self) -> None:
        strategy = self._strategy
        if self._stagnation.steps and strategy.at_rest:
            look = next_look(
                self._stagnation, self._look, (strategy.steps, strategy.best.unserved, strategy.best.cost)
            )
            self._look, self._stagnated = look or self._look, look is None

    def _standing(self) -> tuple[int, float, float]:
        best = self._strategy.best
        return best.feasible, best.unserved, best.cost

    def _history_row(self, seconds: float) -> HistoryRow:
        strategy = self._strategy
        score = strategy.network.score_of(strategy.best)
        counts = strategy.island, strategy.steps, strategy.network.state.evaluations
        objectives = score.sites, score.interference, score.shape
        return HistoryRow(seconds, *counts, strategy.phase, score.feasible, score.objective, *objectives)


def steps_per_epoch(problem: Problem, settings: Settings) -> int:
    return _strategy_class(settings).steps_per_epoch


def state_version(settings: Settings) -> str:
    """What `Searcher.state` must have been saved under to be restored."""
    layout = _STATE_REVISION, Record.layout(), Rng.layout(), _strategy_class(settings).state_layout
    return hashlib.sha256(repr(layout).encode()).hexdigest()[:16]


def warm_up(settings: Settings) -> None:
    """Compile the strategy's kernels, or read them from the cache, by planning a toy."""
    grid = Grid(0.0, 0.0, 200.0, 4, 4)
    points = Points.from_rasters(np.full((4, 4), -90.0), np.full((4, 4), 1.0))
    sites = Sites(("a", "b"), np.array([100.0, 700.0]), np.array([-100.0, -700.0]), np.ones(2), np.ones(2))
    instance = Instance.from_matrices(
        grid, points, sites, Radio(), np.full((2, 4, 4), 110.0), np.zeros((2, 4, 4))
    )
    with compile_lock():
        problem = make_problem(instance)
        if settings.search.strategy == "retune":
            problem = replace(problem, rules=Rules((Antenna("a", "SD", 40),), retune=settings.retune))
        searcher = Searcher(problem, replace(Settings(), search=settings.search), 0, 1)
        epoch = Epoch(steps_per_epoch(problem, settings) // 20 + 1, None, (0.0, 1.0))
        report = searcher.advance(epoch)
        if isinstance(strategy := searcher._strategy, AnnealStrategy):
            strategy.search.compile_rare_kernels()
        finish(problem, searcher.advance(replace(epoch, migrants=(report.best,))).best)


def _strategy_class(settings: Settings) -> type[Strategy]:
    return _STRATEGIES[settings.search.strategy]


def _share(spent: float, limit: float | None) -> float:
    if limit is None:
        return 0.0
    return spent / limit if limit > 0 else 1.0
