"""Takes back each change of a re-tune that does not earn its place on the list."""

from collections.abc import Iterator

import numpy as np

from distapp._engine.commit import apply
from distapp._engine.gene import EMPTY, azimuth_of, electrical_of, kind_of, mount_of, power_of, tilt_of
from distapp._engine.journal import mark, roll_back, unmark
from distapp._engine.network import Network
from distapp._engine.rules import allowed
from distapp._engine.sectors import fitted, layer_of, on_sector
from distapp._engine.state import State
from distapp._engine.totals import loss

LEAST_GAIN_SHARE = 0.01  # of what a touched sector gains on average


def loss_on_air(network: Network) -> tuple[float, np.ndarray]:
    """With it, by slot, the load over the capacity on air. The network is left as it was."""
    state, present = network.state, network.genes()
    network.load_genes(state.limits.original)
    found = loss(state), np.maximum(state.load - state.capacity, 0)
    network.load_genes(present)
    return found


def prune(network: Network) -> None:
    state, (loss_before, excess_on_air) = network.state, loss_on_air(network)
    least_gain, is_pruned = (
        LEAST_GAIN_SHARE * (loss_before - loss(state)) / max(state.touched_sectors, 1),
        False,
    )
    while not is_pruned:
        is_pruned = True
        for slot in range(max(state.slots_used, state.limits.reserved)):
            for gene in _nearer_to_air(state, slot):
                most_loss = loss(state) + least_gain
                mark(state)
                apply(state, slot, gene)
                harms = (
                    state.lost_micro > state.most_lost_micro
                    or state.cell_overload_micro[excess_on_air == 0].any()
                )
                if harms or loss(state) > most_loss:
                    roll_back(state)
                else:
                    unmark(state)
                    is_pruned = False
                    break


def _nearer_to_air(state: State, slot: int) -> Iterator[int]:
    """The cell as it is on air, and then with just its azimuth, its power or its electrical tilt so."""
    now, built = (
        int(state.gene[slot]),
        int(state.limits.original[slot]) if slot < state.limits.reserved else EMPTY,
    )
    genes = [built]
    if EMPTY not in (now, built) and now != built:
        layer = layer_of(state, now)
        genes += [
            fitted(state, mount_of(now), kind_of(now), power_of(now), azimuth_of(built), tilt_of(now)),
            on_sector(state, now, layer, power_of(built), electrical_of(now)),
            on_sector(state, now, layer, power_of(now), electrical_of(built)),
        ]
    return (gene for gene in genes if now != built and allowed(state, slot, gene))
