"""The cooling schedule: how the temperature and the penalty weights follow a cycle's elapsed share."""

import math
from dataclasses import dataclass

from distapp._search.anneal.annealer import Annealer
from distapp._search.anneal.cycles import Cycle, haste, leisure
from distapp._search.anneal.params import AnnealParams, CoolingParams

# All weights rise by this in overtime, so that no cost outweighs them. A wider range would instead trade a
# small old overload for a large new one.
_OVERTIME_FACTOR = 1e4


@dataclass(frozen=True)
class Conditions:
    """What the annealer works under for a round. Weights are in units of the cost."""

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
    keeps_weights: bool
    violation_share: float


def along(params: CoolingParams, elapsed: float, schedule: tuple[float, ...]) -> float:
    """Interpolates geometrically: to the end of the quench and, given a third value, on to the end."""
    if elapsed < params.quench_ends or len(schedule) == 2:
        return _between(schedule[:2], elapsed / params.quench_ends)
    return _between(schedule[1:], (elapsed - params.quench_ends) / (1 - params.quench_ends))


def _between(pair: tuple[float, ...], share: float) -> float:
    return pair[0] * (pair[1] / pair[0]) ** min(max(share, 0), 1)


def conditions(params: AnnealParams, cycle: Cycle, eased: bool, has_target: bool) -> Conditions:
    """The weights are `eased` once the cycle has been feasible, so that interference and shape can fall."""
    own, cycles, elapsed = params.cooling, params.cycles, cycle.elapsed
    easing = own.easing_exponent if eased else 1
    scale, hurry = cycle.penalty_scale**easing, haste(cycles, cycle)
    quenched = min(max((elapsed - own.quench_begins) / (own.quench_ends - own.quench_begins), 0), 1)
    pressed = 0.0 if eased else quenched
    # From 0 where sites weigh little, to 1 where they outweigh all tuning.
    strictness = math.log(scale, cycles.light_site)
    # A lower least weight is made up for by a wider range, and by more on holes and below the capacity.
    widening = (cycles.light_site / scale) ** own.easing_exponent

    temperature = cycle.cost_scale * along(own, elapsed, own.temperature) * scale ** (1 - quenched)
    pace = max(cycles.unhurried_steps_per_antenna / cycle.steps_per_antenna, 1) ** cycles.pace_exponent
    rise = min(along(own, elapsed, own.rise) * scale * pace, own.fastest_rise)
    fall = rise * along(own, elapsed, own.fall_over_rise) / scale ** (own.fall_exponent * pressed)
    least = cycle.cost_scale * along(own, elapsed, own.least_weight) * scale
    least *= hurry ** (cycles.weight_exponent * easing)
    weight_range = along(own, elapsed, own.weight_range) * widening
    least *= _between((1, _OVERTIME_FACTOR), (elapsed - 1) * pressed)
    on_overload, focus = own.target_factor ** (strictness * has_target), hurry**cycles.focus_exponent
    calm = leisure(cycles, cycle)
    many_moves = strictness * (has_target or cycle.antennas >= own.many_antennas)
    return Conditions(
        temperature=temperature,
        site_move_temperature=temperature * own.site_move_heat ** (many_moves * calm * (1 - quenched)),
        rise=math.exp(rise),
        fall=math.exp(-fall * cycle.penalty_scale**eased),
        weight_range=weight_range,
        least_overload_weight=own.overload_weight * least * on_overload,
        least_hole_weight=_between(own.hole_weight, pressed * strictness) * least * widening,
        most_point_weight=own.point_weight * least * weight_range,
        capacity_margin=own.capacity_margin * math.sqrt(on_overload) / focus**pressed,
        margin_slope=own.margin_slope * on_overload * widening,
        site_move_share=own.site_move_share / focus ** (1 + pressed),
        repaired_share=own.repaired_share**many_moves,
        keeps_weights=hurry > 1 or elapsed > calm * own.quench_begins / 2,
        violation_share=_between(own.violation_share, pressed),
    )


def impose(now: Conditions, annealer: Annealer) -> None:
    penalties = annealer.penalties
    annealer.temperature, annealer.site_move_temperature = now.temperature, now.site_move_temperature
    annealer.repaired_share, annealer.keeps_weights = now.repaired_share, now.keeps_weights
    annealer.site_move_share, annealer.violation_share = now.site_move_share, now.violation_share
    penalties.rise, penalties.fall, penalties.weight_range = now.rise, now.fall, now.weight_range
    penalties.least_load_weight = now.least_overload_weight / penalties.capacity
    penalties.least_hole_weight = now.least_hole_weight / penalties.params.hole_step_cdb
    penalties.most_point_weight = now.most_point_weight
    penalties.capacity_margin, penalties.margin_slope = now.capacity_margin, now.margin_slope
