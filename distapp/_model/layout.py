"""Between a plan and the rows of numbers that the engine holds it in."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._model.plan import ANY_SECTOR, COLUMNS, NO_MOUNT, Antenna, Layout, Plan, mount_of
from distapp._model.sectors import with_sector_names


def to_layout(instance: Instance, plan: Iterable[Antenna], existing: Plan = ()) -> Layout:
    """A sector that `existing` has too gets the number that it has there."""
    radio, existing = instance.radio, with_sector_names(existing)
    plan = with_sector_names(tuple(plan), existing)
    types = {kind.name: index for index, kind in enumerate(radio.types)}
    first_kind = {"": 0} | {name: layer * len(types) for layer, name in enumerate(radio.carrier_names)}
    numbers = _sector_numbers((*existing, *plan))
    rows = [
        (
            *(mount_of(instance, cell), first_kind[cell.carrier] + types[cell.type]),
            *(cell.power_dbm, cell.azimuth_deg, cell.downtilt_deg),
            *(cell.mechanical_tilt_deg, numbers[cell.site][cell.sector]),
        )
        for cell in plan
    ]
    return np.array(rows, np.int32).reshape(-1, COLUMNS)


def to_plan(instance: Instance, layout: Layout, existing: Plan = ()) -> Plan:
    """The first slots belong to the `existing` cells, and keep their locks and names."""
    sites, radio, plan = instance.sites, instance.radio, []
    on_air = _sector_numbers(with_sector_names(existing))
    for slot, (mount, kind, power, azimuth, tilt, mechanical, sector) in enumerate(layout.tolist()):
        if mount == NO_MOUNT:
            continue
        site, (layer, type_index) = sites.mounts.site[mount], divmod(kind, len(radio.types))
        cell = Antenna(
            *(sites.ids[site], radio.types[type_index].name, power, azimuth, tilt),
            height_m=float(sites.mounts.height_m[mount]) if len(sites.mounts_of[site]) > 1 else None,
            carrier=radio.carrier_names[layer],
            sector="" if sector == ANY_SECTOR else _sector_name(list(on_air[sites.ids[site]]), sector),
            mechanical_tilt_deg=mechanical,
        )
        if slot < len(existing):
            cell = replace(cell, locked=existing[slot].locked, name=existing[slot].name)
        plan.append(cell)
    return tuple(plan)


def widened(layout: Layout) -> Layout:
    """Checkpoints up to version 2 have no columns for the mechanical tilt and the sector."""
    if layout.shape[1] == COLUMNS:
        return layout
    return np.hstack([layout, np.tile(np.array([0, ANY_SECTOR], np.int32), (len(layout), 1))])


def _sector_numbers(cells: Iterable[Antenna]) -> dict[str, dict[str, int]]:
    """By site and name, in the order of their first cells."""
    numbers: dict[str, dict[str, int]] = defaultdict(dict)
    for cell in cells:
        own = numbers[cell.site]
        if own.setdefault(cell.sector, len(own)) == ANY_SECTOR:
            raise InputError(
                f"{cell.site} has more than {ANY_SECTOR} names of sectors, in the plan and on air together. "
                "Give each sector the name that it has on air."
            )
    return numbers


def _sector_name(on_air: list[str], number: int) -> str:
    """A new sector is called by a number that none on air has."""
    names, spare = list(on_air), (name for name in map(str, count(1)) if name not in on_air)
    while len(names) <= number:
        names.append(next(spare))
    return names[number]
