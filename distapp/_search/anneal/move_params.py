"""The tuned numbers that kernels read. `params.py` has the rest, and may change without a new compile."""

from dataclasses import dataclass

from distapp._search.params import Params, tuned


@dataclass(frozen=True)
class PenaltyParams(Params):
    overload_step: float = tuned(0.003, 0, 1)  # any overload counts as this share of a capacity more
    hole_step_cdb: int = tuned(200, 1, 5000)  # a hole counts as its shortfall plus this
    cover_stiffness: float = tuned(20.0, 0, 10**4)  # see `penalties.cover_penalty_change`
    cover_pace: float = tuned(0.3, 0.01, 2)  # of the cover's weights, against those of overload
    hole_range_factor: float = tuned(2.0, 0.1, 100)  # a hole comes back more readily than an overload
    steps_per_antenna: int = tuned(7, 1, 1000)  # between two updates of the weights


@dataclass(frozen=True)
class MoveParams(Params):
    burst_steps: int = tuned(2, 1, 100)  # changes of one antenna in a row, which find its tiles in the cache
    neighbour_share: float = tuned(0.4, 0, 0.5)  # of the moves: those at a neighbour of the last antenna
    # The most ragged of a change's cells is taken to get at most this share of the way to a disc's shape.
    likely_shape_gain: float = tuned(0.5, 0, 10)

    # The largest steps.
    power_step_db: int = tuned(5, 1, 30)
    turn_deg: int = tuned(60, 1, 180)
    tilt_step_deg: int = tuned(3, 1, 15)
    db_per_tilt: float = tuned(3.0, 0, 10)  # the most that a degree of tilt costs a cell's edge

    # Local repair.
    first_round_steps: int = tuned(6, 2, 1000)
    longest_round_steps: int = tuned(800, 2, 100_000)
    thorough_round_steps: int = tuned(40, 2, 800)  # the first, for a change in the number of sites
    repair_temperature: float = tuned(0.16, 0, 2)  # over the annealer's
    repair_hope: float = tuned(3.0, 0, 100)  # it goes on while the gap is within so many of a round's gain
    gap_quantile_step: float = tuned(0.2, 0.001, 2)  # of its logarithm: see `is_worth_repair`
    own_focus: int = tuned(3, 1, 20)  # how much oftener a changed antenna is tuned than a disturbed one

    # Moves of a site.
    violation_share: float = tuned(0.6, 0, 1)  # of the openings near a site: those that go to a violation
    most_choices: int = tuned(14, 1, 256)  # of a site to open, close or shift to
    nearest: int = tuned(20, 1, 256)  # a site's tiles and a tile's sites that count as near it

    # New antennas. Ranges are drawn evenly, and leave out their end.
    fewer_sectors_share: float = tuned(0.25, 0, 1)
    extra_tilt_range_deg: int = tuned(8, 1, 30)
    power_range_db: int = tuned(6, 1, 40)
