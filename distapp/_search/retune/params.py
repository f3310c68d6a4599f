"""The re-tune's tuned numbers. Its *scale* is the loss that a touched sector gains on average."""

from dataclasses import dataclass

from distapp._search.params import Params, tuned


@dataclass(frozen=True)
class RetuneParams(Params):
    temperature: tuple[float, ...] = tuned((0.1, 0.005), 1e-5, 10)  # in scales, over a cycle
    first_steps_per_sector: int = tuned(300, 10, 10**6)  # that may be touched
    growth: float = tuned(4.0, 1, 100)  # of a cycle's length over the one before
    longest_share: float = tuned(1.0, 0.01, 1)  # of the run, that one cycle takes
    settling_begins: float = tuned(0.9, 0.1, 1)  # of a cycle: from then on the limits are hard
    slack_share: float = tuned(0.3, 0, 2)  # by which they may be passed before that
    charge_step: float = tuned(0.05, 0.001, 1)  # of a charge's logarithm, at each update
    least_charge: float = tuned(0.02, 0, 1)  # in scales: what a change must gain to be worth listing
    harm_weight: float = tuned(20.0, 0.1, 10**4)  # in scales, for a broken rule within a compound move
    worsening_weight: float = tuned(3.0, 0, 100)  # in scales, for a capacity more in an overloaded cell
    touch_share: float = tuned(0.25, 0, 1)  # of the moves: those that start a change on another sector
    restore_share: float = tuned(0.05, 0, 1)
    violation_share: float = tuned(0.25, 0, 0.5)  # of the touches: those at an overloaded cell
    neighbour_share: float = tuned(0.35, 0, 0.5)  # and those beside the last cell that was tried
    first_round_steps: int = tuned(6, 2, 100)
