"""Shares a round out among a team's members: their districts, their views, and the sites to change."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._engine.gene import EMPTY
from distapp._search.anneal.districts import divide, inside
from distapp._search.anneal.rounds import Common, Task, View
from distapp._search.anneal.survey import Survey
from distapp._search.anneal.team_state import TeamState

# A member that is shown the whole takes on only what has changed in the window. One that is shown its
# surroundings drops the last ones and loads these, which pays if they are under this share of the window.
_MOST_PARTIAL_SHARE = 1 / 3


def shared_out(
    survey: Survey, state: TeamState, common: Common, change: int, members: int, rng: np.random.Generator
) -> list[Task]:
    """`change` sites are opened where the violations are, or closed evenly if it is negative."""
    slots = np.flatnonzero(state.genes != EMPTY).astype(np.int32)
    places = survey.places_of(state.genes)
    in_window = places[:, inside(state.window, places)]
    counted, violated = in_window.shape[1], survey.places_m[:, state.violations.places]
    borders, part = divide(np.hstack([in_window, places, violated]), counted, members, rng)
    window_part, part, violated_part = np.split(part, [counted, counted + len(slots)])

    shares = np.bincount(window_part, minlength=members) / counted if counted else np.ones(members) / members
    violation = np.bincount(violated_part, state.violations.shares, members)
    changes = _dealt(abs(change), violation if change > 0 and violation.any() else shares, rng)
    holder = int(np.argmax(changes if change > 0 else rng.random(members)))
    whole = View(slots, state.genes[slots], True, state.load_weight, state.hole_weight)
    most_shown = _MOST_PARTIAL_SHARE * counted
    tasks = []
    for member, seed in enumerate(rng.integers(2**62, size=members).tolist()):
        # The first member scores the whole network, and the holder must see what the limits leave.
        needs_whole = member == 0 or (member == holder and survey.limits_sites)
        may_be_partial = not needs_whole and counted / members < most_shown
        view = _surroundings(whole, places, part == member, survey.hearing_m) if may_be_partial else whole
        tasks.append(
            Task(
                common,
                seed,
                view if len(view.slots) < most_shown else whole,
                borders[member],
                float(shares[member]),
                int(np.sign(change) * changes[member]),
                may_spend=member == holder or not survey.limits_sites,
                leads=member == 0,
            )
        )
    return tasks


def _surroundings(whole: View, places: NDArray[np.float64], own: NDArray[np.bool_], margin_m: float) -> View:
    if not own.any():
        return whole
    low, high = places[:, own].min(axis=1, keepdims=True), places[:, own].max(axis=1, keepdims=True)
    near = ((places > low - margin_m) & (places < high + margin_m)).all(axis=0)
    weighted = whole.load_weight.among(whole.slots[near])
    return replace(
        whole, slots=whole.slots[near], genes=whole.genes[near], is_whole=False, load_weight=weighted
    )


def _dealt(count: int, odds: np.ndarray, rng: np.random.Generator) -> NDArray[np.int64]:
    """So many things shared out by the odds, by systematic sampling."""
    edges = np.floor(np.cumsum(odds) * (count / odds.sum()) + rng.random())
    return np.diff(np.minimum(edges, count), prepend=0).astype(np.int64)
