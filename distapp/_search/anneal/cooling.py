"""The cooling schedule: how the temperature and the penalty weights follow a restart's elapsed share."""

import math
from dataclasses import dataclass

import numpy as np

from distapp._search.anneal.annealer import Annealer
from distapp._search.anneal.params import CoolingParams
from distapp._search.anneal.restarts import OVERTIME_ENDS, Restart


@dataclass(frozen=True)
class Conditions:
    """What the annealer works under for a while. Weights are in units of the cost."""

    temperature: float
    site_move_temperature: float
    rise: float
    fall: float
    weight_range: float
    least_overload_weight: float  # of an overload as large as a capacity
    least_hole_weight: float
    most_point_weight: float
    capacity_margin: float
    margin_slope: float
    site_move_share: float
    repaired_share: float
    violation_share: float


def along(params: CoolingParams, elapsed: float, schedule: tuple[float, ...]) -> float:
    """Interpolates geometrically: at the start, once quenched, at the end and after overtime."""
    knots = (0.0, params.quench_ends, 1.0, OVERTIME_ENDS)[: len(schedule)]
    return math.exp(np.interp(elapsed, knots, np.log(schedule)))


def conditions(
    params: CoolingParams, restart: Restart, most_penalty_scale: float, has_target: bool
) -> Conditions:
    elapsed = min(restart.elapsed, 1.0) if restart.eased else restart.elapsed
    scale = restart.penalty_scale**params.easing_exponent if restart.eased else restart.penalty_scale

    def strictness_of(penalty_scale: float) -> float:
        return min(math.log(penalty_scale, most_penalty_scale), 1.0)

    strictness = strictness_of(scale)

    def by_scale(pair: tuple[float, ...]) -> float:
        return pair[0] * (pair[1] / pair[0]) ** strictness

    def under_target(factor: float) -> float:
        return factor ** (strictness * has_target)

    def now(schedule: tuple[float, ...]) -> float:
        return along(params, elapsed, schedule)

    quench = params.quench_begins, params.quench_ends
    quenched = 0.0 if restart.eased else float(np.interp(elapsed, quench, (0, 1)))
    heat = scale ** float(np.interp(elapsed, (*quench, 1), (1, params.heat_exponent_once_quenched, 0)))
    rise = min(restart.pace * now(params.rise) * by_scale(params.rise_factor), params.fastest_rise)
    weight_range = now(params.weight_range) / scale**params.range_exponent
    least = restart.cost_scale * now(params.least_weight) * scale * under_target(params.target_least_weight)
    fall = rise * now(params.fall_over_rise) * by_scale(params.quenched_fall_factor) ** quenched
    if restart.eased:
        unfaded = float(np.interp(elapsed, (params.eased_fall_fades, 1), (1, 0)))
        fall *= params.eased_fall_factor ** (unfaded * strictness_of(restart.penalty_scale))
    temperature = restart.cost_scale * now(params.temperature) * heat
    many_moves = has_target or restart.cells >= params.many_cells
    # Not in the short restarts, whose site limit would take the violations that it stirs up for lasting ones.
    hot = float(np.interp(elapsed, quench, (1, 0))) * many_moves * restart.last
    return Conditions(
        temperature=temperature,
        site_move_temperature=temperature * params.site_move_heat ** (hot * strictness),
        rise=math.exp(rise),
        fall=math.exp(-fall),
        weight_range=weight_range,
        least_overload_weight=params.overload_weight * least * under_target(params.target_overload_weight),
        least_hole_weight=by_scale(params.hole_weight)
        * by_scale(params.quenched_hole_factor) ** quenched
        * least,
        most_point_weight=params.point_weight * least * weight_range,
        capacity_margin=params.capacity_margin * under_target(params.target_capacity_margin),
        margin_slope=by_scale(params.margin_slope) * under_target(params.target_margin_slope),
        site_move_share=now(params.site_move_share) * params.cold_site_moves ** (1 - restart.warmth),
        repaired_share=params.repaired_share ** (many_moves * strictness),
        violation_share=params.violation_share + params.quenched_violation_share * quenched,
    )


def impose(now: Conditions, annealer: Annealer) -> None:
    penalties = annealer.penalties
    annealer.temperature, annealer.site_move_temperature = now.temperature, now.site_move_temperature
    annealer.repaired_share = now.repaired_share
    annealer.site_move_share, annealer.violation_share = now.site_move_share, now.violation_share
    penalties.rise, penalties.fall, penalties.weight_range = now.rise, now.fall, now.weight_range
    penalties.least_load_weight = now.least_overload_weight / penalties.capacity
    penalties.least_hole_weight = now.least_hole_weight / penalties.params.hole_step_cdb
    penalties.least_point_weight = now.temperature * penalties.params.least_point_weight
    penalties.most_point_weight = now.most_point_weight
    penalties.capacity_margin, penalties.margin_slope = now.capacity_margin, now.margin_slope


def reset_cover_weights(params: CoolingParams, annealer: Annealer) -> None:
    """The last restart left them at the top of their range, where cover would outweigh all overload."""
    penalties, state = annealer.penalties, annealer.state
    penalties.point_weight = params.first_point_weight_share * penalties.most_point_weight
    penalties.traffic_weight = penalties.point_weight * state.service_points / max(state.total_micro, 1)
