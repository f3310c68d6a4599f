"""What locked antennas and required sites leave a plan free to do."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distapp._model.instance import Instance
from distapp._model.plan import Antenna
from distapp._model.problem import Problem
from distapp._model.radio import FULL_TURN_DDEG, AntennaType, Radio


def locked_antennas(problem: Problem) -> dict[int, list[Antenna]]:
    """The existing antennas that must stay on air, by site."""
    by_site = defaultdict(list)
    for antenna in problem.rules.existing or ():
        if antenna.locked:
            by_site[problem.instance.sites.index[antenna.site]].append(antenna)
    return dict(by_site)


def forced_sites(problem: Problem) -> list[int]:
    """The sites that every plan uses."""
    return sorted(problem.rules.required_sites | locked_antennas(problem).keys())


def frozen_sites(problem: Problem) -> dict[int, list[Antenna]]:
    """The sites whose locked antennas leave no room for another."""
    radio = problem.instance.radio
    return {
        site: antennas
        for site, antennas in locked_antennas(problem).items()
        if len(antennas) >= radio.max_sectors
        or not all(any(kind.directive for kind in allowed_types(radio, a, True)) for a in antennas)
    }


def allowed_types(radio: Radio, antenna: Antenna, alone: bool) -> list[AntennaType]:
    """The types that an antenna may have, with their ranges narrowed to its locked settings."""
    narrowed: dict[str, Any] = {}
    if "power_dbm" in antenna.locked:
        narrowed["power_range_dbm"] = (antenna.power_dbm, antenna.power_dbm)
    tilted = dict(narrowed)
    if "downtilt_deg" in antenna.locked:
        tilted["downtilt_range_deg"] = (antenna.downtilt_deg, antenna.downtilt_deg)
    return [
        replace(kind, **(tilted if kind.directive else narrowed))
        for kind in radio.types
        if kind.name == antenna.type or ("type" not in antenna.locked and (alone or kind.directive))
    ]


def locked_level_cdb(instance: Instance, mount: int, antennas: list[Antenna]) -> NDArray[np.int64]:
    """By the mount's links and lanes: the highest level before path loss that the locks allow."""
    own = instance.links.of_mount(mount)
    elevation, bearing = instance.links.elevation_ddeg(own), instance.links.bearing_deg(own)
    levels = []
    for antenna in antennas:
        for kind in allowed_types(instance.radio, antenna, len(antennas) == 1):
            level_cdb = kind.best_level_cdb()[elevation % FULL_TURN_DDEG]
            if "azimuth_deg" in antenna.locked:
                level_cdb += int(kind.horizontal_cdb.min())
                level_cdb -= kind.horizontal_cdb[(bearing - antenna.azimuth_deg) % 360]
            levels.append(level_cdb)
    return np.max(levels, axis=0) + instance.radio.level_offset_cdb
