"""The further actions that might relieve one overloaded cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from distapp._engine.gene import from_genes
from distapp._engine.network import Network
from distapp._model.plan import AZIMUTH, KIND, MECHANICAL, MOUNT, POWER, SECTOR, TILT, Layout
from distapp._radio.interface import SERVER

# From the least work to the most, which ranks remedies that have the same price or none.
ACTIONS = "electrical_tilt", "power", "azimuth", "add_cell", "add_sector", "add_site"
TILTS_DEG = 1, 2, 3, 4, 6, 8, 10
POWERS_DB = 1, 2, 3, 4, 6, 10
NEW_POWERS_DB = 0, -6, 100  # above the overloaded cell's, within the range
TURNS_DEG = 10, 20, 30, 45, 60
NEW_SECTOR_TURNS_DEG = 0, 30, -30, 60, -60, 90, -90  # from the bearing of the cell's demand
NEIGHBOURS = 6
CANDIDATES = 4


@dataclass(frozen=True, eq=False)
class Remedy:
    action: str
    cells: Layout  # of one sector, as they would be
    slot: int | None = None  # of the cell that changes; None where cells are added


def remedies(network: Network, slot: int) -> Iterator[Remedy]:
    """They keep to the antennas' ranges, but may break any other rule."""
    instance, layout = network.problem.instance, network.layout()
    sites, cell, types = instance.sites, layout[slot], len(instance.radio.types)
    site, layer = network.sites_of(network.genes()), layout[:, KIND] // types
    x_m, y_m = _centre_m(network, slot, layer[slot])
    east_m, north_m = x_m - sites.x_m, y_m - sites.y_m
    distance_m, bearing_deg = np.hypot(east_m, north_m), np.degrees(np.arctan2(east_m, north_m)).round()

    own = np.flatnonzero((site == site[slot]) & (layout[:, SECTOR] == cell[SECTOR]))
    off_aim = np.cos(np.radians(layout[:, AZIMUTH] - bearing_deg[site]))
    near = np.argsort(distance_m[site] * (2 - off_aim), kind="stable")  # those that face the demand first
    near = near[(site[near] >= 0) & (layer[near] == layer[slot]) & (near != slot)][:NEIGHBOURS]
    for other in (*own.tolist(), *near.tolist()):
        yield from _adjusted(network, layout[other], other)

    layers = set(range(len(instance.radio.layers)))
    missing = sorted(layers - set(layer[own].tolist()))
    for added in dict.fromkeys([*((each,) for each in missing), tuple(missing)]):
        yield from _added(network, "add_cell", cell, added)

    is_free = np.isin(np.arange(len(sites)), [*site, *network.problem.rules.forbidden_sites], invert=True)
    free = np.flatnonzero(is_free)[np.argsort(distance_m[is_free], kind="stable")][:CANDIDATES]
    places = [("add_sector", cell[MOUNT], site[slot], turn) for turn in NEW_SECTOR_TURNS_DEG]
    places += [("add_site", sites.mounts_of[each][0], each, 0) for each in free]
    carried = dict.fromkeys([*((each,) for each in sorted(layers)), tuple(sorted(layers))])
    for (action, mount, place, turn_deg), added in product(places, carried):
        new = cell.copy()
        taken = set(layout[site == place, SECTOR].tolist()) | _numbers_on_air(network, place)
        new[SECTOR] = min(set(range(len(taken) + 1)) - taken)
        new[MOUNT], new[AZIMUTH] = mount, (bearing_deg[place] + turn_deg) % 360
        yield from _added(network, action, new, added)


def _adjusted(network: Network, cell: Layout, slot: int) -> Iterator[Remedy]:
    settings = (
        ("electrical_tilt", TILT, TILTS_DEG),
        ("power", POWER, POWERS_DB),
        ("azimuth", AZIMUTH, TURNS_DEG),
    )
    for action, column, steps in settings:
        for step, sign in product(steps, (1, -1)):
            changed = cell.copy()
            changed[column] += sign * step
            changed[AZIMUTH] %= 360
            if (_within_ranges(network, changed) == changed).all():
                yield Remedy(action, changed[None], slot)


def _added(network: Network, action: str, model: Layout, layers: tuple[int, ...]) -> Iterator[Remedy]:
    """Cells on the hardware of `model` and with its tilt."""
    types = len(network.problem.instance.radio.types)
    for more_db in NEW_POWERS_DB if layers else ():
        cells = np.tile(model, (len(layers), 1))
        cells[:, KIND], cells[:, POWER] = (
            np.array(layers) * types + model[KIND] % types,
            model[POWER] + more_db,
        )
        yield Remedy(action, np.array([_within_ranges(network, cell) for cell in cells]))


def _within_ranges(network: Network, cell: Layout) -> Layout:
    kind, cell = network.problem.instance.radio.kinds[cell[KIND]], cell.copy()
    cell[POWER] = np.clip(cell[POWER], *kind.power_range_dbm)
    cell[TILT] = np.clip(cell[TILT], *kind.downtilt_range_deg)
    cell[[AZIMUTH, MECHANICAL]] *= kind.directive
    return cell


def _numbers_on_air(network: Network, site: int) -> set[int]:
    limits = network.state.limits
    genes = limits.original[: limits.reserved]
    return set(from_genes(genes)[network.sites_of(genes) == site, SECTOR].tolist())


def _centre_m(network: Network, slot: int, layer: int) -> tuple[float, float]:
    """Of the demand at the points that the cell serves."""
    instance, served = network.problem.instance, network.by_layer(SERVER)[layer] == slot
    x_m, y_m = instance.grid.x_m(instance.points.col[served]), instance.grid.y_m(instance.points.row[served])
    demand = network.problem.traffic_micro[served]
    return float(np.average(x_m, weights=demand)), float(np.average(y_m, weights=demand))
