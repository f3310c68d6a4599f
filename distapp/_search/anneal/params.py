"""The annealer's tuned numbers. docs/search.md has the formulas that they stand in.

*Elapsed* is the share of a cycle that is spent: 0 to 1, and up to 2 in overtime. A schedule has values at the
start, once quenched and at the end. The *cost scale* is about what tuning one cell can add to the cost.
"""

from dataclasses import dataclass, field

from distapp._search.anneal.move_params import MoveParams, PenaltyParams
from distapp._search.params import Params, tuned


@dataclass(frozen=True)
class ConstructionParams(Params):
    catchment: float = tuned(1.4, 1, 100)  # in sites' worth of traffic
    allowance_db: float = tuned(3.7, 0, 30)  # for the gaps between a site's sectors
    hole_share: float = tuned(0.003, 0, 1)  # beyond those that may be: they are left to tuning
    traffic_price: float = tuned(3.0, 1, 100)
    temperature: tuple[float, ...] = tuned((0.2, 0.01), 1e-4, 10)
    moves_per_site: int = tuned(4500, 1, 10**6)
    edge_margin_db: float = tuned(15.0, 0, 60)  # over the threshold, half way to the next site
    most_tilt_loss_db: float = tuned(10.0, 0, 30)  # there; the rest of what is to spare comes off the power


@dataclass(frozen=True)
class CycleParams(Params):
    first_steps_per_antenna: int = tuned(600, 10, 100_000)
    first_progress: float = tuned(0.22, 0.01, 1)  # the most of the run that the first cycle takes
    growth: float = tuned(3.0, 1, 20)  # of a pass's length over the one before
    interim_progress: float = tuned(0.215, 0, 0.9)  # a pass ends here, so that a good plan is known by then
    window_antennas: int = tuned(300, 10, 10**6)  # for each member
    rounds: int = tuned(300, 4, 10**4)
    fewest_rounds: int = tuned(22, 1, 10**4)
    least_round_steps: int = tuned(400, 1, 10**6)  # and so many for each island
    round_steps_per_antenna: tuple[float, ...] = tuned((40.0, 300.0), 1, 10**6)  # the least and the most
    # A cycle with fewer steps an antenna than these hurries, by powers of the ratio. Below the first, it
    # moves its weights faster. Below the second, it weighs violations more, and spends less on the rest.
    unhurried_steps_per_antenna: int = tuned(22_000, 100, 10**7)
    pace_exponent: float = tuned(0.5, 0, 1)
    hurried_steps_per_antenna: int = tuned(4000, 10, 10**7)
    weight_exponent: float = tuned(1.1, 0, 2)
    focus_exponent: float = tuned(0.3, 0, 2)
    # The cost scale (see `cycles.cost_scale`).
    interference_factor: float = tuned(5.0, 0, 100)
    interference_exponent: float = tuned(0.6, 0, 1)
    shape_factor: float = tuned(3.0, 0, 100)
    least_cost_scale: float = tuned(0.2, 0, 10)
    works_factor: float = tuned(0.05, 0, 10)
    # The penalty scale is a site's weight over this many cost scales, from 1 to as many.
    light_site: float = tuned(3.5, 1.01, 100)


@dataclass(frozen=True)
class CoolingParams(Params):
    # Between these elapsed shares, a search that has not been feasible turns from the cost to its violations.
    quench_begins: float = tuned(0.55, 0.05, 0.95)
    quench_ends: float = tuned(0.7, 0.1, 0.99)
    temperature: tuple[float, ...] = tuned((0.15, 0.035, 0.003), 1e-5, 10)  # in cost scales
    least_weight: tuple[float, ...] = tuned((0.15, 0.05), 1e-4, 10)  # in cost scales
    weight_range: tuple[float, ...] = tuned((9.0, 24.0, 140.0), 1, 1e12)  # the most over the least
    rise: tuple[float, ...] = tuned((0.01, 0.015, 0.04), 1e-4, 1)  # of a weight's logarithm, at each update
    fastest_rise: float = tuned(0.7, 0.01, 2)
    fall_over_rise: tuple[float, ...] = tuned((1.0, 0.25, 0.02), 1e-3, 10)
    fall_exponent: float = tuned(2.4, 0, 5)  # of the penalty scale: slows the fall in the quench
    easing_exponent: float = tuned(0.5, 0, 1)  # of the penalty scale, once feasible
    # In least weights: an overload of a whole capacity, a hole, and a point that `cover_target` may spare.
    overload_weight: float = tuned(15.0, 0.1, 1000)
    hole_weight: tuple[float, ...] = tuned((0.25, 0.8), 1e-3, 100)  # before and after the quench
    point_weight: float = tuned(1.5, 1e-3, 100)
    target_factor: float = tuned(2.5, 0.1, 10)  # on overload under a `cover_target`, which outweighs no hole
    capacity_margin: float = tuned(0.1, 1e-3, 1)  # a cell is penalised from this share below its capacity
    margin_slope: float = tuned(0.7, 0, 10)  # see `penalties.overload_penalty`
    site_move_share: float = tuned(0.7, 0.01, 0.99)  # of the steps
    violation_share: tuple[float, ...] = tuned((0.13, 0.38), 0.01, 0.6)  # before and after the quench
    # On a large map, many compound moves pay better than long repairs.
    many_antennas: int = tuned(150, 1, 10**6)
    repaired_share: float = tuned(0.4, 0.01, 1)
    site_move_heat: float = tuned(18.0, 0.1, 1000)  # their temperature's factor, until the quench
    mending_share: float = tuned(0.2, 0.01, 1)  # of a round: see `DistrictSearch._mend`


@dataclass(frozen=True)
class SiteCountParams(Params):
    # In cost scales: a site's weight above which `site_count` applies, and what the annealer then pays.
    heavy_site: float = tuned(10.0, 0, 1000)
    nominal_site: float = tuned(2.0, 0.01, 100)
    # Otherwise a site is charged more than it costs, since its opening is judged at high weights.
    surcharge: float = tuned(1.3, 0.1, 10)
    closed_share: float = tuned(0.22, 0, 1)  # of the window's sites, when a cycle begins
    allowed_violation: tuple[float, ...] = tuned((0.08, 0.004, 0.0002), 1e-7, 1)  # see `Violations`
    tolerance_spread: float = tuned(1.5, 1, 10)  # scales that, from team to team
    cover_violation_factor: float = tuned(5.0, 0.1, 100)  # the last of the cover is dear
    gain: float = tuned(0.45, 0.01, 3)  # the share of the sites that is opened for a share of violation
    lowering_margin: float = tuned(2.5, 1, 100)  # sites are closed at a violation so many times too low
    lowered_share: float = tuned(0.015, 0, 1)
    review_gap: float = tuned(0.03, 1e-3, 0.5)
    tolerance_ends: float = tuned(0.87, 0, 1)  # from then on any lasting violation earns a site
    # Of a site to open or close: as many as this share of the cycle's steps allows.
    choosing_share: float = tuned(0.015, 0, 1)
    fewest_choices: int = tuned(5, 1, 1000)


@dataclass(frozen=True)
class TeamParams(Params):
    least_sites_per_district: float = tuned(6.0, 0.5, 10**6)
    return_begins: float = tuned(0.93, 0, 1)  # elapsed: a team that is behind its best network polishes that


@dataclass(frozen=True)
class AnnealParams(Params):
    construction: ConstructionParams = ConstructionParams()
    cycles: CycleParams = CycleParams()
    cooling: CoolingParams = CoolingParams()
    penalties: PenaltyParams = field(default_factory=PenaltyParams)
    moves: MoveParams = field(default_factory=MoveParams)
    odds_ratio: float = tuned(2.3, 1, 10)  # between the levels of `operators`
    site_count: SiteCountParams = SiteCountParams()
    teams: TeamParams = TeamParams()
