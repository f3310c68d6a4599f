"""Small outcomes of each kind, made without a search."""

from dataclasses import replace

import numpy as np

from distapp._analysis.margins import with_margins
from distapp._analysis.robustness import score_draws
from distapp._analysis.work_list import work_list
from distapp._engine.scoring import evaluate, make_problem
from distapp._model.instance import Mounts
from distapp._model.outcome import HistoryRow, MigrationRow, OperatorCount, Outcome, SearchLog
from distapp._model.plan import Antenna
from distapp._model.problem import Rules
from distapp._model.settings import Margins
from tests.worlds import on_carrier, smooth_world

HOSTILE_IDS = (
    "</script><b>x",
    "=1+1",
    "<!--<script>",
    "\"'><img src=x onerror=alert(1)>",
    "]]>&amp; $[name] $x^$",
    "{{ 7*7 }} Zürich 東京",
)
UNREACHABLE_BLOCK = np.s_[2:5, 3:7]

LOG = SearchLog(
    2.0,
    12345,
    "seconds",
    tuple(
        HistoryRow(
            0.5 * epoch, island, epoch, epoch, "optimise", epoch > 0, 90.0 - epoch - island, 5, 1.0, 3.0
        )
        for epoch in range(4)
        for island in range(2)
    ),
    (MigrationRow(0.7, 0, 1, 88.0, True), MigrationRow(1.2, 1, 0, 87.0, False)),
    {"turn": OperatorCount(200, 50), "idle": OperatorCount(0, 0)},
)


def hilly_world(ids=()):
    """It has a corner that is no service area, and a block that no site reaches."""
    world = smooth_world()
    world.threshold_dbm[-3:, :4] = np.nan
    world.traffic_erl[-3:, :4] = 0
    world.loss_db[:, *UNREACHABLE_BLOCK] = np.inf
    world.sites = replace(world.sites, ids=(*ids, *world.sites.ids[len(ids) :]))
    return world


def under_lte(world, mbps=150.0):
    """With thresholds that leave some points uncovered."""
    world = on_carrier(world)
    traffic_mbps = world.traffic_erl * mbps / world.traffic_erl.sum()
    return replace(world, threshold_dbm=world.threshold_dbm + 10, traffic_erl=traffic_mbps)


def with_tall_mount(world, site=1):
    """One site also offers 45 m, where it loses 4 dB less."""
    return replace(
        world,
        sites=replace(world.sites, more_mounts=Mounts(np.int32([site]), np.array([45.0]), np.array([1.5]))),
        loss_db=np.concatenate([world.loss_db, world.loss_db[[site]] - 4]),
        elevation_deg=np.concatenate([world.elevation_deg, world.elevation_deg[[site]] - 0.5]),
    )


def under_error(problem, plan, **margins):
    problem = with_margins(problem, Margins(shadowing_db=7, draws=10, **margins), seed=1)
    return outcome_of(problem, plan, draws=score_draws(problem, plan))


def problem_of(world, **fields):
    rows, cols = np.indices(world.threshold_dbm.shape)
    terrain_m = (300 + 200 * np.sin(rows / 3) * np.cos(cols / 4)).astype(np.float32)
    return make_problem(replace(world.instance(), terrain_m=terrain_m), **fields)


def sectored_plan(world, sites=6, power_dbm=45):
    """Three sectors on each site but the last, which has an omnidirectional antenna."""
    *sectored, last = world.sites.ids[:sites]
    sectors = [
        Antenna(site, "SD", power_dbm, (90 + 7 * number + turn) % 360, 2)
        for number, site in enumerate(sectored)
        for turn in (0, 120, 240)
    ]
    return (*sectors, Antenna(last, "OD", power_dbm))


def outcome_of(problem, plan, **fields):
    return Outcome(problem, plan, evaluate(problem, plan).score, 3, **fields)


def expansion(world):
    """Antenna 1 is changed, antenna 2 is removed, and one is added on a new site."""
    existing = sectored_plan(world)
    plan = (replace(existing[0], power_dbm=50), *existing[2:], Antenna(world.sites.ids[8], "LD", 40, 10, 1))
    problem = problem_of(world, rules=Rules(existing))
    return outcome_of(problem, plan, work_list=work_list(problem, plan))


def tradeoff(world):
    problem = problem_of(world)
    plans = [sectored_plan(world, sites) for sites in (4, 6, 9)]
    return outcome_of(problem, plans[1], front=tuple((p, evaluate(problem, p).score) for p in plans), log=LOG)
