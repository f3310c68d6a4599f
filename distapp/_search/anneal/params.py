"""The annealer's tuned numbers. docs/search.md has the formulas that they stand in.

*Elapsed* is the share of a restart that is spent: 0 to 1, and up to 2 in overtime. A schedule has
values at the start, once quenched, at the end and, if there is a fourth, after overtime. The *cost scale*
is about what tuning one cell can add to the cost, or take from it.
"""

from dataclasses import dataclass

from distapp._search.params import Params, tuned


@dataclass(frozen=True)
class RestartParams(Params):
    fewest_cells: int = tuned(8, 1, 100)  # that a map counts as having
    first_steps_per_cell: int = tuned(900, 10, 100_000)
    growth: float = tuned(3.0, 1, 20)  # of a restart's length over the one before
    # One restart ends at this share of the run, so that a good plan is known from then on. It is left out
    # where it would be less than so many times as long as the one before.
    least_interim: float = tuned(1.0, 0, 100)
    interim_progress: float = tuned(0.22, 0, 0.9)
    room_for_another: float = tuned(5.0, 1, 100)  # short ones go on while so many fit before that
    interim_ends: float = tuned(0.8, 0.1, 1)  # elapsed: all but the last skip the rest, once feasible
    # Where sites weigh most, a team's last restart spends these shares of its time before the elapsed
    # shares `CoolingParams.quench_begins` and `quench_ends`, since its quench takes longer.
    hot_time: float = tuned(0.53, 0.05, 0.95)
    quench_time: float = tuned(0.21, 0.01, 0.5)
    # The share of the time left that a restart may take. The rest is for overtime.
    share_until_feasible: float = tuned(0.5, 0.1, 1)
    share_once_feasible: float = tuned(0.96, 0.5, 1)
    progress_setback: float = tuned(0.05, 0, 1)  # a larger fall means that the run was given more time
    # A restart with fewer steps a cell moves its weights faster, by this power of the ratio.
    unhurried_steps_per_cell: int = tuned(28_000, 100, 10**7)
    pace_exponent: float = tuned(0.75, 0, 1)
    # Heat undoes a network on air, which a short restart cannot rebuild. So in an expansion one starts cold
    # up to so many steps a cell, and fully hot from so many.
    warming_steps_per_cell: tuple[float, ...] = tuned((2000.0, 10_000.0), 1, 10**7)
    # The cost scale (see `restarts.cost_scale`).
    interference_factor: float = tuned(5.0, 0, 100)
    interference_exponent: float = tuned(0.6, 0, 1)
    shape_factor: float = tuned(3.0, 0, 100)
    least_of_sites: float = tuned(0.1, 0, 10)
    least_of_interference: float = tuned(0.5, 0, 10)
    changes_factor: float = tuned(0.2, 0, 10)
    # The penalty scale is a site's weight over this many cost scales, from 1 to the most.
    light_site: float = tuned(3.5, 0.1, 100)
    most_penalty_scale: float = tuned(3.5, 1.01, 100)
    penalty_scale_until_feasible: float = tuned(5.0, 1, 100)


@dataclass(frozen=True)
class CoolingParams(Params):
    """A pair holds the values at a penalty scale of 1 and at the most."""

    # Between these elapsed shares, a search that has not been feasible turns from the cost to its violations.
    quench_begins: float = tuned(0.55, 0.05, 0.95)
    quench_ends: float = tuned(0.7, 0.1, 0.99)
    temperature: tuple[float, ...] = tuned((0.15, 0.03, 0.003), 1e-5, 10)  # in cost scales
    heat_exponent_once_quenched: float = tuned(0.2, 0, 1)  # of the penalty scale; from 1, and on to 0
    least_weight: tuple[float, ...] = tuned((0.15, 0.05, 0.04), 1e-4, 10)  # in cost scales
    weight_range: tuple[float, ...] = tuned((15.0, 40.0, 200.0, 1e9), 1, 1e12)  # the most over the least
    range_exponent: float = tuned(0.4, 0, 1)  # of the penalty scale, which narrows the range
    rise: tuple[float, ...] = tuned((0.01, 0.015, 0.04), 1e-4, 1)  # of a weight's logarithm, at each update
    rise_factor: tuple[float, ...] = tuned((1.0, 3.3), 0.1, 20)
    fastest_rise: float = tuned(0.7, 0.01, 2)
    fall_over_rise: tuple[float, ...] = tuned((1.0, 0.25, 0.02), 1e-3, 10)
    quenched_fall_factor: tuple[float, ...] = tuned((1.0, 0.05), 1e-3, 1)
    # Once feasible, weights fall faster. From this elapsed share on that fades, so that it is feasible again.
    eased_fall_factor: float = tuned(6.0, 0.1, 100)  # at the most penalty scale
    eased_fall_fades: float = tuned(0.94, 0, 0.99)
    # In least weights: an overload of a whole capacity, a hole, and a point that `cover_target` may spare.
    overload_weight: float = tuned(15.0, 0.1, 1000)
    hole_weight: tuple[float, ...] = tuned((0.5, 0.2), 1e-3, 100)
    quenched_hole_factor: tuple[float, ...] = tuned((1.0, 4.0), 0.1, 100)
    point_weight: float = tuned(0.5, 1e-3, 100)
    first_point_weight_share: float = tuned(0.25, 1e-3, 1)  # of the most, at a restart
    capacity_margin: float = tuned(0.1, 1e-3, 1)  # a cell is penalised from this share below its capacity
    margin_slope: tuple[float, ...] = tuned((1.5, 0.7), 0, 10)  # see `penalties.overload_penalty`
    easing_exponent: float = tuned(0.4, 0, 1)  # of the penalty scale, once feasible within the site limit
    site_move_share: tuple[float, ...] = tuned((0.75, 0.75, 0.4), 0.01, 0.99)  # of the steps
    cold_site_moves: float = tuned(0.15, 0.01, 1)  # scales that in a restart that starts cold
    # The share of the moves that start at a violation, and what the quench adds to it.
    violation_share: float = tuned(0.13, 0, 0.5)
    quenched_violation_share: float = tuned(0.25, 0, 0.5)
    # Factors under a `cover_target`, at the most penalty scale. With no single hole to be outweighed,
    # overload can count for more.
    target_least_weight: float = tuned(1.5, 0.1, 10)
    target_overload_weight: float = tuned(1.8, 0.1, 10)
    target_capacity_margin: float = tuned(1.5, 0.1, 10)
    target_margin_slope: float = tuned(2.1, 0.1, 10)
    # Under a `cover_target`, or from so many cells on, many compound moves pay better than long repairs.
    many_cells: int = tuned(150, 1, 10**6)
    repaired_share: float = tuned(0.3, 0.01, 1)
    site_move_heat: float = tuned(
        18.0, 0.1, 1000
    )  # their temperature's factor, while the last restart is hot


@dataclass(frozen=True)
class PenaltyParams(Params):
    overload_step: float = tuned(0.003, 0, 1)  # any overload counts as this share of a capacity more
    hole_step_cdb: int = tuned(200, 1, 5000)  # a hole counts as its shortfall plus this
    # A hole comes back more readily than an overload, so its weight fades more slowly and climbs further.
    hole_fall_exponent: float = tuned(0.3, 0, 2)
    hole_range_factor: float = tuned(2.0, 0.1, 100)
    least_point_weight: float = tuned(1e-3, 1e-6, 1)  # in temperatures
    cover_rise_exponent: float = tuned(0.3, 0.01, 2)
    # Weights are updated every `steps_per_antenna * (antennas + extra_antennas)` steps.
    steps_per_antenna: int = tuned(8, 1, 1000)
    extra_antennas: int = tuned(8, 1, 1000)


@dataclass(frozen=True)
class MoveParams(Params):
    burst_steps: int = tuned(4, 1, 100)  # changes of one antenna in a row, which find its tiles in the cache
    most_proposals: int = tuned(3, 1, 100)  # in one step, until the rules allow one
    neighbour_share: float = tuned(0.4, 0, 0.5)  # of the moves: those at a neighbour of the last antenna
    # The most ragged of a change's cells is taken to get at most this share of the way to the roundest shape.
    likely_shape_gain: float = tuned(0.5, 0, 10)
    roundest_shape: float = tuned(3.0, 0, 10)

    # Changes of one antenna: the largest steps.
    power_step_db: int = tuned(4, 1, 30)
    turn_deg: int = tuned(40, 1, 180)
    tilt_step_deg: int = tuned(3, 1, 15)
    power_step_with_turn_db: int = tuned(2, 1, 30)
    turn_with_type_deg: int = tuned(8, 0, 180)
    power_gain_with_type_db: int = tuned(2, 0, 10)
    # A degree of tilt costs a cell's edge up to `db_per_tilt + tilt / tilt_per_db` dB.
    db_per_tilt: float = tuned(1.5, 0, 10)
    tilt_per_db: float = tuned(5.0, 0.5, 100)

    # Local repair.
    first_round_steps: int = tuned(8, 2, 1000)
    longest_round_steps: int = tuned(800, 2, 100_000)
    repair_temperature: float = tuned(0.16, 0, 2)  # over the annealer's
    repair_hope: float = tuned(4.0, 0, 100)  # it goes on while the gap is within so many of a round's gain
    gap_quantile_step: float = tuned(0.2, 0.001, 2)  # of its logarithm: see `is_worth_repair`
    own_focus: int = tuned(3, 1, 20)  # how much oftener a changed antenna is tuned than a disturbed one

    # Moves of a site.
    far_violation_share: float = tuned(0.35, 0, 1)  # of the openings: those at a violation, however far
    hole_share: float = tuned(0.5, 0, 1)  # of the openings near a site: those that go to a hole after all
    nearness: float = tuned(1.4, 0.1, 10)  # above 1, a site shifts to a near candidate more often
    most_shift_choices: int = tuned(32, 1, 256)
    most_swap_choices: int = tuned(12, 1, 256)
    closing_choices: int = tuned(8, 1, 256)
    most_opening_choices: int = tuned(16, 1, 256)
    nearest_tiles: int = tuned(16, 1, 256)  # of a site, for an opening near it
    nearest_links: int = tuned(24, 1, 256)  # of a tile, to choose its new server from
    neighbour_odds: float = tuned(0.7, 0.05, 1)  # that the nearest open site is the one that shifts to a hole
    site_turn_steps: int = tuned(15, 1, 90)
    site_turn_step_deg: int = tuned(4, 1, 30)

    # New antennas. Ranges are drawn evenly, and leave out their end.
    fewer_sectors_share: float = tuned(0.4, 0, 1)
    extra_tilt_share: float = tuned(0.7, 0, 1)
    extra_tilt_range_deg: int = tuned(10, 1, 30)
    tilt_squared_per_db: int = tuned(8, 1, 100)  # extra tilt is made up for with power
    extra_power_range_db: int = tuned(13, 1, 40)
    less_power_range_db: int = tuned(6, 1, 40)  # of a new sector, against one beside it
    hole_power_range_db: int = tuned(5, 1, 40)
    hole_turn_deg: int = tuned(30, 1, 180)
    sector_choice_blur_deg: int = tuned(90, 1, 360)


@dataclass(frozen=True)
class OperatorOdds(Params):
    """Relative odds, among the changes of one antenna and among the moves of a site."""

    power: float = tuned(3.0, 0, 100)
    azimuth: float = tuned(4.0, 0, 100)
    tilt: float = tuned(1.5, 0, 100)
    tilt_and_power: float = tuned(2.5, 0, 100)
    azimuth_and_power: float = tuned(1.5, 0, 100)
    type: float = tuned(0.7, 0, 100)
    re_aim: float = tuned(0.3, 0, 100)
    add_sector: float = tuned(0.3, 0, 100)
    remove: float = tuned(0.1, 0, 100)
    restore: float = tuned(1.0, 0, 100)

    shift_site: float = tuned(8.0, 0, 100)
    open_site: float = tuned(1.0, 0, 100)
    close_site: float = tuned(1.0, 0, 100)
    swap_site: float = tuned(0.9, 0, 100)
    turn_site: float = tuned(1.0, 0, 100)
    rebuild_site: float = tuned(0.5, 0, 100)
    kick_antenna: float = tuned(1.0, 0, 100)
    drop_antenna: float = tuned(0.5, 0, 100)
    add_antenna: float = tuned(1.0, 0, 100)
    aim_at_hole: float = tuned(1.5, 0, 100)
    shift_to_hole: float = tuned(1.8, 0, 100)
    change_height: float = tuned(2.0, 0, 100)


@dataclass(frozen=True)
class SiteLimitParams(Params):
    # In cost scales: the weight of a site above which there is a limit, and what the annealer then pays.
    heavy_site: float = tuned(10.0, 0, 1000)
    nominal_site: float = tuned(2.0, 0.01, 100)
    # Without a limit a site is charged more than it costs, since its opening is judged at high weights.
    surcharge: float = tuned(1.3, 0.1, 10)
    first_sites: float = tuned(2.0, 0, 10)  # over those that the traffic needs
    # A restart closes this share of the sites beyond those that the traffic needs, and at most of all.
    closed_share: float = tuned(0.85, 0, 1)
    # A hurried restart ends on far too many, so that share is by the steps a cell of the one before.
    most_closed_share: tuple[float, ...] = tuned((0.5, 0.22), 0, 1)
    closing_steps_per_cell: tuple[float, ...] = tuned((900.0, 5000.0), 1, 10**7)
    allowed_violation: tuple[float, ...] = tuned(
        (0.16, 0.005, 0.0002), 1e-7, 1
    )  # a share of the traffic and points
    tolerances: tuple[float, ...] = tuned((1.0, 1.5, 0.7, 2.2), 0.01, 100)  # scale that, island by island
    cover_violation_factor: float = tuned(4.0, 0.1, 100)  # the last of the cover is dear
    # The limit falls by a share of the spare sites when the violation is so many times below the allowed.
    lowering_margin: float = tuned(2.5, 1, 100)
    lowered_share: float = tuned(0.03, 0, 1)
    wide_margin: float = tuned(10.0, 1, 1000)
    widely_lowered_share: float = tuned(0.15, 0, 1)
    # It rises by the excess violation, as a share of the sites, within these.
    first_raise_share: float = tuned(0.4, 0.01, 1)  # of that at a restart, growing to all by the quench
    least_raise: float = tuned(0.005, 0, 1)  # also the least fall
    least_late_raise: float = tuned(0.01, 0, 1)
    most_raise: float = tuned(0.25, 0, 1)
    # Elapsed shares.
    wide_lowering_ends: float = tuned(0.4, 0, 1)
    lowering_ends: float = tuned(0.75, 0, 1)
    undercutting_ends: float = tuned(0.8, 0, 1)  # until then the last restart has fewer sites than the best
    tolerance_ends: float = tuned(0.84, 0, 1)  # from then on any lasting violation earns a site
    team_tolerance_ends: float = tuned(0.93, 0, 1)  # later, as few of its members work on the last ones
    slow_reviews_end: float = tuned(0.9, 0, 1)
    review_gap: float = tuned(0.02, 1e-3, 0.5)
    gap_after_raising: float = tuned(0.03, 1e-3, 0.5)
    gap_after_lowering: float = tuned(0.05, 1e-3, 0.5)
    absorbing_steps: int = tuned(30, 0, 10_000)  # for each antenna: the least between two reviews
    # Choosing the site to open or close.
    steps_per_choice: int = tuned(480, 1, 100_000)
    fewest_choices: int = tuned(3, 1, 1000)
    most_choices: int = tuned(100, 1, 1000)
    repair_steps: int = tuned(40, 2, 800)
    hole_discount: float = tuned(100.0, 1, 1e6)  # when a site is opened for an overload


@dataclass(frozen=True)
class MigrationParams(Params):
    # Elapsed shares at which the annealer returns to the incumbent, if that looks the better one to finish.
    first_return: float = tuned(0.9, 0, 1)
    last_return: float = tuned(0.96, 0, 1)
    # Islands are to differ, so a migrant is adopted whole only late. It may cost a share more than the
    # network at hand, whose cost has yet to rise with the repair of its violations.
    adoption_begins: float = tuned(0.6, 0, 1)
    adoption_slack: float = tuned(0.012, 0, 1)
    lowering_lead: float = tuned(
        0.04, 0, 1
    )  # up to this long before the first return, one site fewer is tried
    donor_lag: float = tuned(0.1, 0, 10)  # a network that costs this share more has nothing to give
    crossover_begins: float = tuned(0.1, 0, 1)
    crossover_share_of_epoch: float = tuned(0.04, 0, 1)
    crossover_share_of_restart: float = tuned(0.005, 0, 1)
    most_patch_sites: int = tuned(6, 1, 100)
    patch_repair_steps: int = tuned(40, 2, 800)
    steps_per_patch: int = tuned(20, 1, 1000)  # counted even for a patch that the rules refuse at once


@dataclass(frozen=True)
class TeamParams(Params):
    # Islands share a map that needs so many sites, or is so many times the area that one site is heard in.
    least_sites: float = tuned(40.0, 0, 10**6)
    least_site_areas: float = tuned(5.0, 0, 10**6)
    least_sites_per_district: float = tuned(6.0, 0.5, 10**6)
    cut_choices: int = tuned(2, 1, 100)
    # A round's length for each member.
    steps_per_antenna: int = tuned(120, 1, 10**5)
    least_round_steps: int = tuned(6000, 1, 10**6)
    most_round_steps: int = tuned(50_000, 1, 10**7)
    least_rounds: int = tuned(40, 1, 10**4)  # of a restart, down to rounds of the next length
    shortest_round_steps: int = tuned(300, 1, 10**6)
    whole_map_share: float = tuned(0.06, 0.001, 1)
    steps_per_look: int = tuned(200, 1, 10**5)  # at the clock


@dataclass(frozen=True)
class AnnealParams(Params):
    restarts: RestartParams = RestartParams()
    cooling: CoolingParams = CoolingParams()
    penalties: PenaltyParams = PenaltyParams()
    moves: MoveParams = MoveParams()
    odds: OperatorOdds = OperatorOdds()
    site_limit: SiteLimitParams = SiteLimitParams()
    migration: MigrationParams = MigrationParams()
    teams: TeamParams = TeamParams()
