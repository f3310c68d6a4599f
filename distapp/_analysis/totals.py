"""What a score leaves out: each carrier's figures, and what a plan does to the network on air."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distapp._engine.scoring import evaluate
from distapp._model.outcome import Outcome
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._model.score import UNCOVERED, Coverage, Score
from distapp._model.sectors import sectors_of, with_sector_names
from distapp._model.settings import RETUNE_LOST_SHARE
from distapp._model.units import MICRO_PER_UNIT


@dataclass(frozen=True)
class CarrierFigures:
    """Covers are shares of what any carrier can reach. Percentiles are over the points that it covers."""

    cells: int
    traffic_mbps: float
    traffic_share: float  # of what all carriers are offered
    cover: float
    traffic_cover: float
    overloaded: int
    highest_load: float
    highest_coupled_load: float
    rsrp_dbm_5_50_95: tuple[float, ...] | None
    sinr_db_5_50_95: tuple[float, ...] | None
    throughput_mbps_5_50_95: tuple[float, ...] | None


@dataclass(frozen=True)
class Difference:
    """A plan against the network on air. The shares are of all demand."""

    lost_demand: float  # it had cover, and has none
    lost_share: float
    gained_demand: float
    gained_share: float
    demand_unit: str
    sectors_touched: int
    remote_changes: int  # cells that are switched off, or get another power or electrical tilt
    on_site_changes: int  # sectors that are added, removed or changed, or get a new cell


def coverages_of(outcome: Outcome) -> tuple[Coverage, Coverage | None]:
    """Of its plan, and of any network on air."""
    problem, existing = outcome.problem, outcome.problem.rules.existing
    before = None if existing is None else outcome.coverage_before or evaluate(problem, existing)
    return outcome.coverage or evaluate(problem, outcome.plan), before


def by_carrier(problem: Problem, plan: Plan, coverage: Coverage) -> dict[str, CarrierFigures]:
    """Empty unless the carriers have names."""
    reachable, traffic_micro, found = problem.reachable, problem.traffic_micro, {}
    for name, layer in zip(problem.instance.radio.carrier_names, coverage.layers, strict=True):
        if not (name and layer.rates):
            continue
        own = np.array([cell.carrier == name for cell in plan], np.bool_)
        covered, offered_micro = layer.server != UNCOVERED, int(layer.cell_traffic_micro[own].sum())
        found[name] = CarrierFigures(
            cells=int(own.sum()),
            traffic_mbps=offered_micro / MICRO_PER_UNIT,
            traffic_share=_share(offered_micro, layer.cell_traffic_micro.sum()),
            cover=_share(covered.sum(), reachable.sum()),
            traffic_cover=_share(traffic_micro[covered].sum(), traffic_micro[reachable].sum()),
            overloaded=int(layer.cell_overloaded[own].sum()),
            highest_load=float(layer.cell_load[own].max(initial=0)),
            highest_coupled_load=float(layer.rates.coupled_load[own].max(initial=0)),
            rsrp_dbm_5_50_95=percentiles(layer.level_dbm[covered]),
            sinr_db_5_50_95=percentiles(layer.rates.sinr_db[covered]),
            throughput_mbps_5_50_95=percentiles(layer.rates.throughput_mbps[covered]),
        )
    return found


def difference(problem: Problem, plan: Plan, before: Coverage, after: Coverage) -> Difference:
    was, now, traffic_micro = before.server != UNCOVERED, after.server != UNCOVERED, problem.traffic_micro
    lost_micro, gained_micro = int(traffic_micro[was & ~now].sum()), int(traffic_micro[now & ~was].sum())
    return Difference(
        *(lost_micro / MICRO_PER_UNIT, _share(lost_micro, traffic_micro.sum())),
        *(gained_micro / MICRO_PER_UNIT, _share(gained_micro, traffic_micro.sum())),
        problem.instance.radio.traffic_unit,
        *_works(with_sector_names(problem.rules.existing or ()), plan),
    )


def sheds_demand(problem: Problem, score: Score) -> bool:
    """Whether more demand loses its cover than the planner allowed, or than a re-tune would."""
    allowed = problem.rules.most_lost_share
    return (score.lost_share or 0) > (RETUNE_LOST_SHARE if allowed is None else allowed)


def percentiles(values: NDArray[np.floating]) -> tuple[float, ...] | None:
    """The 5th, 50th and 95th."""
    if not len(values):
        return None
    return tuple(np.percentile(values.astype(np.float64), (5, 50, 95)).round(3).tolist())


def _works(existing: Plan, plan: Plan) -> tuple[int, int, int]:
    before, after = sectors_of(existing), sectors_of(with_sector_names(plan, existing))
    touched = remote = on_site = 0
    for key in before.keys() | after.keys():
        old, new = before.get(key, []), after.get(key, [])
        was, now = ({c.carrier: (c.power_dbm, c.electrical_tilt_deg) for c in side} for side in (old, new))
        retuned = sum(now.get(carrier) != tuning for carrier, tuning in was.items())
        rigged = not (old and new) or old[0].hardware != new[0].hardware or bool(now.keys() - was.keys())
        touched, remote, on_site = touched + bool(retuned or rigged), remote + retuned, on_site + rigged
    return touched, remote, on_site


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else 0.0
