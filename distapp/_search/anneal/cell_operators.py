"""Compound moves that choose the carriers of a sector. Each is given the slot of one of its cells."""

from distapp._engine.gene import EMPTY, electrical_of, power_of
from distapp._engine.sectors import NO_SLOT, cell_on, free_slot, gene_at, layer_of, on_sector, site_of
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import between
from distapp._search.anneal.annealer import Annealer, random_own_slot
from distapp._search.anneal.local_repair import force, force_new

_MOST_DRAWS = 4  # of a cell to take the power from


@kernel
def add_cell(annealer: Annealer, slot: int) -> bool:
    return add_cell_on(annealer, annealer.state.gene[slot], _other_layer(annealer, slot))


@kernel
def drop_cell(annealer: Annealer, slot: int) -> bool:
    return force(annealer, slot, EMPTY)


@kernel
def swap_cell(annealer: Annealer, slot: int) -> bool:
    return add_cell(annealer, slot) and force(annealer, slot, EMPTY)


@kernel
def add_carrier(annealer: Annealer, slot: int) -> bool:
    """On every sector of the site, which shares the price of the visit."""
    state, layer, made = annealer.state, _other_layer(annealer, slot), False
    site = site_of(state, state.gene[slot])
    for place in range(state.limits.max_cells):
        if place < state.site_cells[site]:
            made |= add_cell_on(annealer, gene_at(state, site, place), layer)
    return made


@kernel
def drop_carrier(annealer: Annealer, slot: int) -> bool:
    state, made = annealer.state, False
    site, layer = site_of(state, state.gene[slot]), layer_of(state, state.gene[slot])
    for place in range(state.site_cells[site] - 1, -1, -1):
        gene = gene_at(state, site, place)
        if layer_of(state, gene) == layer:
            made |= force(annealer, cell_on(state, gene, layer), EMPTY)
    return made


@kernel
def drop_sector(annealer: Annealer, slot: int) -> bool:
    state = annealer.state
    model = state.gene[slot]
    for layer in range(state.layers):
        own = cell_on(state, model, layer)
        if own != NO_SLOT and not force(annealer, own, EMPTY):
            return False
    return True


@kernel
def add_cell_on(annealer: Annealer, model: int, layer: int) -> bool:
    """On the sector of the gene `model`, with its tilt, and the power of some other cell on the layer."""
    state, power_dbm = annealer.state, power_of(model)
    if cell_on(state, model, layer) != NO_SLOT:
        return False
    for _ in range(_MOST_DRAWS):
        other = random_own_slot(annealer)
        if other != NO_SLOT and layer_of(state, state.gene[other]) == layer:
            power_dbm = power_of(state.gene[other])
    return force_new(annealer, on_sector(state, model, layer, power_dbm, electrical_of(model)))


@kernel
def add_sector(annealer: Annealer, gene: int, layers: int) -> bool:
    """A new sector with that cell, and with one on each other layer of the mask `layers`."""
    state, slot = annealer.state, free_slot(annealer.state, gene)
    if not force(annealer, slot, gene):
        return False
    for layer in range(state.layers):
        if layers >> layer & 1:
            add_cell_on(annealer, state.gene[slot], layer)
    return True


@kernel
def usual_layers(annealer: Annealer) -> int:
    """A mask of those of a random sector, so that new sectors are like those that have proved good."""
    state, layers = annealer.state, 0
    if state.layers == 1:
        return 1
    slot = random_own_slot(annealer)
    for layer in range(state.layers):
        layers |= (slot == NO_SLOT or cell_on(state, state.gene[slot], layer) != NO_SLOT) << layer
    return layers


@inlined
def _other_layer(annealer: Annealer, slot: int) -> int:
    state = annealer.state
    return (layer_of(state, state.gene[slot]) + between(annealer.rng, 1, state.layers - 1)) % state.layers
