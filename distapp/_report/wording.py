"""A plan's verdict in words."""

import math
from dataclasses import dataclass

from distapp._model.problem import Problem
from distapp._model.score import Score


@dataclass(frozen=True)
class Fact:
    name: str
    value: str
    meaning: str


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """Rounded down, so that a plan that just misses a target never seems to meet it."""
    return f"{math.floor(round(share * 10_000, 6)) / 100:g}%"


def headline(score: Score) -> str:
    verdict = "Feasible" if score.feasible else "Not feasible"
    return f"{verdict}: {count(score.sites, 'site')}, {count(score.antennas, 'antenna')}"


def explanation(problem: Problem, score: Score) -> str:
    """How the plan stands against each constraint."""
    overloaded = f"{count(score.overloaded, 'antenna')} {'is' if score.overloaded == 1 else 'are'} overloaded"
    text = f"{overloaded if score.overloaded else 'No antenna is overloaded'}. "
    text += f"The plan covers {percent(score.cover)} of the reachable points"
    if problem.cover_target < 1:
        text += f" and {percent(score.traffic_cover)} of their traffic"
    text += f"; the target is {percent(problem.cover_target)}."
    if score.unreachable:
        text += f" No candidate site can reach {score.unreachable:,} of the {score.service_points:,} points."
    return text


def facts(problem: Problem, score: Score, sites_lower_bound: int) -> list[Fact]:
    bound = f"no feasible plan can have fewer than {sites_lower_bound:,}"
    if score.feasible and score.sites == sites_lower_bound:
        bound = "proved to be the fewest possible"
    missed = count(score.uncovered - score.unreachable, "reachable point")
    strongest = problem.instance.radio.handover_signals
    weights = problem.weights
    weighting = f"with weights {weights.sites:g}, {weights.interference:g}, {weights.shape:g}"
    if problem.rules.existing is not None:
        weighting += f" and {weights.changes:g} a change ({score.changes:,} made)"
    return [
        Fact("Sites", f"{score.sites:,}", bound),
        Fact("Cover", percent(score.cover), f"{missed} left uncovered"),
        Fact("Traffic hold", percent(score.traffic_hold), "of all the demand is carried"),
        Fact(
            "Interference",
            f"{score.interference:.2f} dB",
            f"on average, beyond the {strongest} strongest signals",
        ),
        Fact("Shape", f"{score.shape:.2f}", "boundary over √interior; lower is rounder"),
        Fact("Cost", f"{score.cost:,.2f}", weighting),
    ]
