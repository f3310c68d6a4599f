"""What the antenna types, the locks and the required sites leave a plan free to do."""

from collections import defaultdict
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from distapp._model.links import Links
from distapp._model.plan import SECTOR_LOCK, SITE_LOCK
from distapp._model.problem import Problem
from distapp._model.radio import AntennaType, Radio
from distapp._model.sectors import Sector, sectors_of, with_sector_names, with_whole_locks
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG


class Choice(NamedTuple):
    """The settings that a cell may take with one type of antenna."""

    kind: AntennaType  # as it radiates on the cell's carrier
    most_power_dbm: int
    downtilt_range_deg: tuple[int, int]
    mechanical_range_deg: tuple[int, int]
    azimuth_deg: int | None = None  # if it is locked


Choices = list[tuple[Choice, ...]]  # by layer


def forced_sites(problem: Problem) -> list[int]:
    """The sites that every plan uses."""
    index = problem.instance.sites.index
    locked = {index[cell.site] for cell in problem.rules.existing or () if cell.locked}
    return sorted(problem.rules.required_sites | locked)


class Freedom:
    """What each site may send. `frozen` has the locked sectors of the sites that have room for no other."""

    def __init__(self, problem: Problem) -> None:
        self._radio, index = problem.instance.radio, problem.instance.sites.index
        existing = with_whole_locks(with_sector_names(problem.rules.existing or ()))
        self._built_deg: dict[int, set[int]] = defaultdict(set)  # the mechanical tilts on air
        locked: dict[int, list[Sector]] = defaultdict(list)
        for (site, _), sector in sectors_of(existing).items():
            self._built_deg[index[site]].add(sector[0].mechanical_tilt_deg)
            if _locks(sector):
                locked[index[site]].append(sector)
        self.frozen = {site: own for site, own in locked.items() if _fill_their_site(self._radio, own)}

    def unlocked(self, site: int) -> Choices:
        return [tuple(self._any(kind, site) for kind in layer.types) for layer in self._radio.layers]

    def choices(self, site: int) -> Choices:
        if site not in self.frozen:
            return self.unlocked(site)
        by_sector = [self._of_sector(site, sector) for sector in self.frozen[site]]
        return [sum(own, ()) for own in zip(*by_sector, strict=True)]

    def sectors(self, site: int) -> int:
        """The most that it can have."""
        if site in self.frozen:
            return len(self.frozen[site])
        return self._radio.max_sectors if any(kind.directive for kind in self._radio.types) else 1

    def capacity_micro(self, site: int) -> int:
        """The most traffic that it can carry."""
        if site not in self.frozen:
            return self._radio.site_capacity_micro
        return sum(
            max((layer.sector_capacity_micro(choice.kind) for choice in choices), default=0)
            for sector in self.frozen[site]
            for layer, choices in zip(self._radio.layers, self._of_sector(site, sector), strict=True)
        )

    def _any(self, kind: AntennaType, site: int) -> Choice:
        built_deg = self._built_deg.get(site, ()) if kind.directive else ()
        mechanical_deg = (0, *kind.mechanical_range_deg, *built_deg)
        return Choice(
            kind, kind.power_range_dbm[1], kind.downtilt_range_deg, (min(mechanical_deg), max(mechanical_deg))
        )

    def _of_sector(self, site: int, sector: Sector) -> Choices:
        """One cell's lock holds the hardware of all, but only a whole lock keeps more carriers off."""
        locks, types = _locks(sector), _allowed_types(self._radio, sector, len(self.frozen[site]) == 1)
        cells = {cell.carrier or self._radio.carrier_names[0]: cell for cell in sector}

        def narrowed(kind: AntennaType, carrier: str) -> Choice:
            choice, cell = self._any(kind.on(carrier), site), cells.get(carrier)
            if cell and "power_dbm" in cell.locked:
                choice = choice._replace(most_power_dbm=cell.power_dbm)
            if not kind.directive:
                return choice
            if cell and "downtilt_deg" in cell.locked:
                choice = choice._replace(downtilt_range_deg=(cell.downtilt_deg,) * 2)
            if "downtilt_deg" in locks:
                choice = choice._replace(mechanical_range_deg=(sector[0].mechanical_tilt_deg,) * 2)
            return choice._replace(azimuth_deg=sector[0].azimuth_deg if "azimuth_deg" in locks else None)

        is_open = not locks & {SECTOR_LOCK, SITE_LOCK}
        return [
            tuple(narrowed(kind, name) for kind in types if kind.takes(name) and (is_open or name in cells))
            for name in self._radio.carrier_names
        ]


@lru_cache(256)
def best_field_cdb(*choices: Choice) -> NDArray[np.int32]:
    """The highest field before path loss at any azimuth, by `elevation_ddeg % 3600`."""
    fields_cdb = [_peak_cdb(c) - int(c.kind.horizontal_cdb.min()) - _least_vertical_cdb(c) for c in choices]
    return np.max(fields_cdb, axis=0)


def sent_cdb(links: Links, own: slice, choices: tuple[Choice, ...]) -> NDArray[np.int32]:
    """By these links' lanes: the highest field before path loss that any of the choices gives."""
    elevation, fields_cdb = links.elevation_ddeg(own), []
    if turning := [choice for choice in choices if choice.azimuth_deg is None]:
        fields_cdb.append(best_field_cdb(*turning).take(elevation))
    for choice in choices:
        if choice.azimuth_deg is None:
            continue
        kind, turned_deg = choice.kind, (links.bearing_deg(own) - choice.azimuth_deg) % 360
        least, most = zip(choice.downtilt_range_deg, choice.mechanical_range_deg, strict=True)
        if least == most:
            loss_cdb = kind.diagram_cdb(elevation, turned_deg, *least)
        else:
            loss_cdb = _least_vertical_cdb(choice).take(elevation) + kind.horizontal_cdb[turned_deg]
        fields_cdb.append((_peak_cdb(choice) - loss_cdb).astype(np.int32))
    return reduce(np.maximum, fields_cdb)


def _peak_cdb(choice: Choice) -> int:
    return CDB_PER_DB * choice.most_power_dbm + choice.kind.net_gain_cdb


def _least_vertical_cdb(choice: Choice) -> NDArray[np.int32]:
    """By elevation. From its front to its back, an antenna's tilt falls by twice the mechanical tilt."""
    (low, high), (least, most) = choice.downtilt_range_deg, choice.mechanical_range_deg
    loss_cdb = choice.kind.vertical_cdb.astype(np.int32)
    down_ddeg, up_ddeg = 2 * DDEG_PER_DEG * max(-least, 0), 2 * DDEG_PER_DEG * max(most, 0)
    width = down_ddeg + up_ddeg + 1
    loss_cdb = minimum_filter1d(loss_cdb, width, mode="wrap", origin=up_ddeg - width // 2)
    return np.min([np.roll(loss_cdb, -DDEG_PER_DEG * tilt) for tilt in range(low, high + 1)], axis=0)


def _locks(sector: Sector) -> set[str]:
    return {lock for cell in sector for lock in cell.locked}


def _fill_their_site(radio: Radio, locked: list[Sector]) -> bool:
    may_be_directive = all(any(kind.directive for kind in _allowed_types(radio, s, True)) for s in locked)
    return len(locked) >= radio.max_sectors or SITE_LOCK in _locks(locked[0]) or not may_be_directive


def _allowed_types(radio: Radio, sector: Sector, alone: bool) -> list[AntennaType]:
    is_free = "type" not in _locks(sector)
    return [
        kind for kind in radio.types if kind.name == sector[0].type or (is_free and (alone or kind.directive))
    ]
