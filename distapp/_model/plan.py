"""A plan: antennas in the order that ties are broken in."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from distapp._model.instance import Instance

LOCKABLE = ("type", "power_dbm", "azimuth_deg", "downtilt_deg")


@dataclass(frozen=True)
class Antenna:
    """One antenna. Azimuth is clockwise from grid north, and downtilt is positive downward.

    `locked` names the settings that an expansion must keep; an antenna with any lock also stays on air.
    `height_m` is None on a site that offers one height. `name` is the cell's own, if a table gave one.
    """

    site: str
    type: str
    power_dbm: int
    azimuth_deg: int = 0
    downtilt_deg: int = 0
    locked: frozenset[str] = field(default=frozenset(), compare=False)
    height_m: float | None = None
    name: str = field(default="", compare=False)


Plan = tuple[Antenna, ...]

# A plan as the search holds it: one row of these five columns a slot. An empty slot's mount is NO_MOUNT.
Layout = NDArray[np.int32]
MOUNT, KIND, POWER, AZIMUTH, TILT = range(5)
NO_MOUNT = NO_SITE = -1


def mount_of(instance: Instance, antenna: Antenna) -> int:
    return instance.sites.mount_at(instance.sites.index[antenna.site], antenna.height_m)


def sites_of(instance: Instance, layout: Layout) -> NDArray[np.int32]:
    """By slot; NO_SITE for an empty one."""
    mount = layout[:, MOUNT]
    return np.where(mount == NO_MOUNT, NO_SITE, instance.sites.mounts.site[mount])


def to_layout(instance: Instance, plan: Iterable[Antenna]) -> Layout:
    kinds = {kind.name: index for index, kind in enumerate(instance.radio.types)}
    rows = [(mount_of(instance, a), kinds[a.type], a.power_dbm, a.azimuth_deg, a.downtilt_deg) for a in plan]
    return np.array(rows, np.int32).reshape(-1, 5)


def to_plan(instance: Instance, layout: Layout, existing: Plan = ()) -> Plan:
    """The first slots belong to the `existing` antennas, and keep their locks and names."""
    sites, types, plan = instance.sites, instance.radio.types, []
    for slot, (mount, kind, power, azimuth, tilt) in enumerate(layout.tolist()):
        if mount == NO_MOUNT:
            continue
        site = sites.mounts.site[mount]
        height_m = float(sites.mounts.height_m[mount]) if len(sites.mounts_of[site]) > 1 else None
        antenna = Antenna(sites.ids[site], types[kind].name, power, azimuth, tilt, height_m=height_m)
        if slot < len(existing):
            antenna = replace(antenna, locked=existing[slot].locked, name=existing[slot].name)
        plan.append(antenna)
    return tuple(plan)
