"""Re-tuned plans that keep the rules, made without the search."""

from itertools import groupby

import numpy as np

from distapp._engine.commit import apply
from distapp._engine.gene import EMPTY, to_genes
from distapp._engine.network import Network
from distapp._engine.rules import allowed
from distapp._model.layout import to_plan
from distapp._model.plan import AZIMUTH, KIND, POWER, TILT
from tests.engine.test_network import random_change


def small_change(rng, network):
    layout, slot = network.layout(), int(rng.integers(len(network.problem.rules.existing)))
    cell, kind = layout[slot], network.problem.instance.radio.kinds[layout[slot, KIND]]
    column = rng.choice([TILT, POWER, AZIMUTH])
    cell[column] += rng.choice([-3, -2, -1, 1, 2, 3]) * (10 * kind.directive if column == AZIMUTH else 1)
    cell[AZIMUTH] %= 360
    cell[POWER] = np.clip(cell[POWER], *kind.power_range_dbm)
    cell[TILT] = np.clip(cell[TILT], *kind.downtilt_range_deg)
    return slot, int(to_genes(layout)[slot])


def retuned(problem, rng, tries, large_share=0.0, least_gain=0.0):
    """A random descent by one or two changes at a time, so that some only work together."""
    network, existing = Network(problem), problem.rules.existing
    network.load_plan(existing)
    state, genes, loss = network.state, network.genes(), network.score().loss
    protected = state.load <= state.capacity
    for _ in range(tries):
        for _ in range(rng.integers(1, 3)):
            slot, gene = (
                random_change(rng, state) if rng.random() < large_share else small_change(rng, network)
            )
            if (gene != EMPTY or state.gene[slot] != EMPTY) and allowed(state, slot, gene):
                apply(state, slot, gene)
        is_harmless = (state.load <= state.capacity)[protected].all()
        is_harmless &= state.lost_micro <= problem.most_lost_micro
        if is_harmless and network.score().loss < loss - least_gain:
            genes, loss = network.genes(), network.score().loss
        network.load_genes(genes)
    return to_plan(problem.instance, network.layout(), existing)


def prefixes(existing, changes):
    """Each step's changes, and the plan after them."""
    cells = dict(enumerate(existing, 1))
    for _, step in groupby(changes, key=lambda change: change.step):
        step = list(step)
        cells |= {change.row_before or -change.row_after: change.after for change in step}
        yield step, tuple(filter(None, cells.values()))
