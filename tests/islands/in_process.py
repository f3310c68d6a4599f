"""The driver without Ray: real islands in this process, on a clock and with faults that a test sets."""

import math
import pickle
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from distapp._engine.scoring import make_problem
from distapp._islands.coordinator import Coordinator
from distapp._islands.driver import result_of
from distapp._islands.island import make_island
from distapp._islands.messages import Lost, MemberOrder, Ready
from distapp._islands.saver import Saver
from distapp._islands.state import new_state, resumed_state
from distapp._islands.team_schedule import make_schedule
from distapp._model.links import Links
from distapp._model.settings import Settings, Stop
from tests.worlds import make_sites, smooth_world

EPOCH_STEPS = 1000
# A team fits its timed rounds to the real speed of its members, which the tests' clock must not follow.
ROUND_SECONDS = 0.25


@cache
def small_problem():
    return make_problem(smooth_world(erlang=120.0).instance())


def bulky_problem(megabytes):
    """An easy problem whose sites are repeated until the matrices have that size."""
    one = smooth_world(rows=160, cols=160, sites=12, erlang=120.0, mesh_m=50.0).instance()
    copies = round(megabytes * 1e6 / one.links.nbytes)
    sites = make_sites(np.tile(one.sites.x_m, copies), np.tile(one.sites.y_m, copies))
    instance = replace(one, sites=sites, links=Links.join([one.links] * copies))
    return replace(make_problem(one), instance=instance)


def stepped(epochs, islands=3, **others):
    return Settings(islands=islands, stop=Stop(steps=int(epochs * EPOCH_STEPS)), **others)


def sent(message):
    return pickle.loads(pickle.dumps(message))


@dataclass
class ActorPool:
    """`fate(index, count)` is None, "dies" or "hangs", for the island's count-th start or order."""

    problem: object
    settings: Settings
    tradeoff: bool
    params: object = None
    timing_seed: int = 0
    fate: object = lambda index, count: None
    clock: float = 1.0
    islands: dict = field(default_factory=dict)
    due: dict = field(default_factory=dict)
    orders: list = field(default_factory=list)
    starts: list = field(default_factory=list)
    reports: list = field(default_factory=list)

    def __post_init__(self):
        self.rng = np.random.default_rng(self.timing_seed)

    def now(self):
        return self.clock

    def start(self, index, snapshot):
        self.starts.append((index, snapshot))
        self.islands[index] = make_island(
            self.problem, self.settings, index, sent(snapshot), self.tradeoff, self.params
        )
        self._answer(index, self.rng.uniform(1, 3), Ready())

    def send(self, index, order):
        self.orders.append((index, order))
        # A timed epoch or round takes a few steps, and its time passes on this clock alone.
        quick = sent(order)
        if isinstance(order, MemberOrder):
            timed_seconds = ROUND_SECONDS if order.steps == math.inf else None
            vars(quick).update(steps=EPOCH_STEPS if timed_seconds else order.steps, seconds=math.inf)
        else:
            timed_seconds = order.epoch.seconds if order.epoch.steps is None else None
            vars(quick.epoch).update(steps=order.epoch.steps or EPOCH_STEPS, seconds=None)
        seconds = timed_seconds or self.rng.uniform(0.1, 0.9)
        self._answer(index, seconds, sent(self.islands[index].run(quick)))

    def news(self, timeout):
        self.clock = max(self.clock, min([self.clock + timeout, *(at for at, _ in self.due.values())]))
        news = [(index, self.due.pop(index)[1]) for index, (at, _) in [*self.due.items()] if at <= self.clock]
        self.reports += [item for _, item in news if not isinstance(item, Ready | Lost)]
        return news

    def dismiss(self, index):
        del self.islands[index]
        self.due.pop(index, None)

    def orders_of(self, island):
        return [order for index, order in self.orders if index == island]

    def _answer(self, index, seconds, item):
        assert index not in self.due
        fate = self.fate(index, sum(asked == index for asked, _ in self.starts + self.orders))
        if fate != "hangs":
            self.due[index] = self.clock + seconds, Lost("it was killed") if fate == "dies" else item


class Tracker:
    def __init__(self, archive):
        self._archive = archive.copy()
        self.record, self.archive = self._archive.record, self._archive.copy


def search(
    settings,
    *,
    problem=None,
    path=None,
    tradeoff=False,
    stop_when=None,
    on_best=None,
    on_progress=None,
    params=None,
    **faults,
):
    """The result and the pool of a run, which resumes from `path` if that exists."""
    problem = problem or small_problem()
    state = new_state(problem, settings, tradeoff)
    if path and path.exists():
        state = resumed_state(path, state, settings.islands)
    pool = ActorPool(problem, settings, tradeoff, params, **faults)
    schedule = make_schedule(problem, settings, state, settings.islands, params)
    coordinator = Coordinator(schedule, pool, Tracker(state.archive), Saver(path, on_best), on_progress)
    reason = coordinator.run(lambda: bool(stop_when and stop_when(pool)))
    return result_of(state, problem, reason), pool


def outcome(result):
    """All that must not depend on timing."""
    plans = [(plan.layout.tolist(), plan.score) for plan in (result.best, *result.front)]
    migrations = sorted((row.source, row.target, row.cost, row.accepted) for row in result.log.migrations)
    return plans, migrations, result.log.evaluations, result.log.operators, result.log.stop_reason
