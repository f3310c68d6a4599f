"""A plan: cells, in the order that ties are broken in. A site carries sectors, and a sector cells."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from distapp._model.instance import Instance

LOCKABLE = ("type", "power_dbm", "azimuth_deg", "downtilt_deg")
# One cell's lock of these holds all settings of every cell on its sector or site, and nothing is added there.
SECTOR_LOCK, SITE_LOCK = WHOLE_LOCKS = "sector", "site"


@dataclass(frozen=True)
class Antenna:
    """One cell: an antenna on one carrier. Azimuth is clockwise from grid north, and downtilt is downward.

    `downtilt_deg` is the whole tilt at the front, of which `mechanical_tilt_deg` is a part.
    `locked` names the settings that an expansion must keep; an antenna with any lock also stays on air.
    `height_m` is None on a site that offers one height. `name` is the cell's own, if a table gave one.
    The cells of a site that have the same `sector` share their type, height, azimuth and mechanical tilt.
    """

    site: str
    type: str
    power_dbm: int
    azimuth_deg: int = 0
    downtilt_deg: int = 0
    locked: frozenset[str] = field(default=frozenset(), compare=False)
    height_m: float | None = None
    name: str = field(default="", compare=False)
    carrier: str = ""
    sector: str = field(default="", compare=False)
    mechanical_tilt_deg: int = 0

    @property
    def electrical_tilt_deg(self) -> int:
        return self.downtilt_deg - self.mechanical_tilt_deg

    @property
    def hardware(self) -> tuple[str, float | None, int, int]:
        """What the cells of a sector share."""
        return self.type, self.height_m, self.azimuth_deg, self.mechanical_tilt_deg


Plan = tuple[Antenna, ...]

# A plan as the search holds it: one row of these columns a slot. An empty slot's mount is NO_MOUNT.
# See `Radio.kinds` for KIND. SECTOR numbers the sectors of a site, and those on air keep their numbers.
Layout = NDArray[np.int32]
MOUNT, KIND, POWER, AZIMUTH, TILT, MECHANICAL, SECTOR = range(7)
COLUMNS = 7
NO_MOUNT = NO_SITE = -1
ANY_SECTOR = 15  # the one that its slot has or, in an empty slot, a new one


def apart_deg(one: Antenna, other: Antenna) -> int:
    return abs((one.azimuth_deg - other.azimuth_deg + 180) % 360 - 180)


def mount_of(instance: Instance, antenna: Antenna) -> int:
    return instance.sites.mount_at(instance.sites.index[antenna.site], antenna.height_m)


def sites_of(instance: Instance, layout: Layout) -> NDArray[np.int32]:
    """By slot; NO_SITE for an empty one."""
    mount = layout[:, MOUNT]
    return np.where(mount == NO_MOUNT, NO_SITE, instance.sites.mounts.site[mount])
