"""A plan: antennas in the order that ties are broken in."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from distapp._model.instance import Instance

LOCKABLE = ("type", "power_dbm", "azimuth_deg", "downtilt_deg")


@dataclass(frozen=True)
class Antenna:
    """One antenna. Azimuth is clockwise from grid north, and downtilt is positive downward.

    `locked` names the settings that an expansion must keep; an antenna with any lock also stays on air.
    """

    site: str
    type: str
    power_dbm: int
    azimuth_deg: int = 0
    downtilt_deg: int = 0
    locked: frozenset[str] = field(default=frozenset(), compare=False)


Plan = tuple[Antenna, ...]

# A plan as the search holds it: one row of these five columns a slot. An empty slot's site is NO_SITE.
Layout = NDArray[np.int32]
SITE, KIND, POWER, AZIMUTH, TILT = range(5)
NO_SITE = -1


def to_layout(instance: Instance, plan: Iterable[Antenna]) -> Layout:
    kinds = {kind.name: index for index, kind in enumerate(instance.radio.types)}
    rows = [
        (instance.sites.index[a.site], kinds[a.type], a.power_dbm, a.azimuth_deg, a.downtilt_deg)
        for a in plan
    ]
    return np.array(rows, np.int32).reshape(-1, 5)


def to_plan(instance: Instance, layout: Layout, existing: Plan = ()) -> Plan:
    """The first slots belong to the `existing` antennas, and keep their locks."""
    ids, types = instance.sites.ids, instance.radio.types
    locks = {slot: antenna.locked for slot, antenna in enumerate(existing)}
    return tuple(
        Antenna(ids[site], types[kind].name, power, azimuth, tilt, locks.get(slot, frozenset()))
        for slot, (site, kind, power, azimuth, tilt) in enumerate(layout.tolist())
        if site != NO_SITE
    )
