"""The network that a search starts from, and the last touch to the one that it ends with."""

from collections import Counter

import numpy as np

from distapp._engine.commit import apply, commit
from distapp._engine.gene import EMPTY
from distapp._engine.journal import mark, roll_back, unmark
from distapp._engine.network import Network
from distapp._engine.rules import allowed
from distapp._engine.sectors import fitted, free_slot
from distapp._engine.state import State
from distapp._engine.totals import cost, feasible
from distapp._engine.trial import try_change
from distapp._model.layout import to_layout, to_plan
from distapp._model.outcome import Candidate
from distapp._model.plan import MOUNT, NO_MOUNT, NO_SITE, Layout, Plan, sites_of
from distapp._model.problem import Problem
from distapp._model.score import Score
from distapp._search.retune.pruning import prune


def starting_network(problem: Problem, start: Layout | None) -> Network:
    network = Network(problem)
    if start is None and problem.rules.retune:
        network.load_genes(network.state.limits.original)
    elif start is None:
        load_least_legal(network)
    else:
        network.load(start)
    return network


def load_least_legal(network: Network) -> None:
    """The existing antennas, less those that the rules exclude, and an antenna on each required site."""
    problem, state = network.problem, network.state
    rules, existing = problem.rules, problem.rules.existing or ()
    layout = to_layout(problem.instance, existing)
    limits, slot_site = state.limits, sites_of(problem.instance, layout)
    excluded = set(rules.forbidden_sites)
    for site in rules.required_sites:
        excluded.update(
            limits.too_near[limits.too_near_start[site] : limits.too_near_start[site + 1]].tolist()
        )
    dropped = np.isin(slot_site, list(excluded))
    layout[dropped, MOUNT], slot_site[dropped] = NO_MOUNT, NO_SITE
    network.load(layout)
    for site in sorted(rules.required_sites):
        if not state.site_cells[site]:
            cheapest = min(problem.instance.sites.mounts_of[site], key=problem.mount_cost.__getitem__)
            gene = fitted(state, cheapest, int(state.kinds.on_offer.argmax()), 0, 0, 0)
            apply(state, free_slot(state, gene), gene)

    held = rules.required_sites | set(slot_site[limits.locked_bits != 0].tolist())
    site_traffic: Counter[int] = Counter()
    for slot, site in enumerate(slot_site.tolist()):
        if site != NO_SITE and site not in held:
            site_traffic[site] += int(state.cell_traffic_micro[slot])
    for site, _ in reversed(site_traffic.most_common()):
        if state.sites > state.limits.max_sites or state.site_cost + state.works_cost > state.limits.budget:
            for slot in np.flatnonzero(slot_site == site).tolist():
                apply(state, slot, EMPTY)


def finish(problem: Problem, candidate: Candidate, is_on_front: bool = False) -> tuple[Plan, Score]:
    """Without the cells that are not worth having or, in a re-tune, the changes that gain next to nothing."""
    network = Network(problem)
    network.load(candidate.layout)
    if problem.rules.retune:
        prune(network)
    else:
        _drop_idle(network.state)
        # A plan of a trade-off may be dear on purpose.
        if problem.prices and feasible(network.state) and not is_on_front:
            _drop_unpaying(network.state)
    return to_plan(problem.instance, network.layout(), problem.rules.existing or ()), network.score()


def _drop_idle(state: State) -> None:
    """Unless a rule holds a cell, or taking it down has a cost."""
    for slot in range(state.slots_used):
        if not state.points[slot] and allowed(state, slot, EMPTY):
            try_change(state, slot, EMPTY)
            if state.trial.d_changes * state.weight_changes <= 0 and state.trial.d_works_cost <= 0:
                commit(state)


def _drop_unpaying(state: State) -> None:
    """The annealer keeps a margin under each capacity, and a short search may have bought cells for that."""
    for slot in np.argsort(state.cell_traffic_micro[: state.slots_used], kind="stable").tolist():
        if allowed(state, slot, EMPTY):
            cost_before = cost(state)
            mark(state)
            apply(state, slot, EMPTY)
            (unmark if feasible(state) and cost(state) < cost_before else roll_back)(state)
