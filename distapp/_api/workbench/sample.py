"""A rough plan for the built-in region, made at once, with faults left to mend."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from distapp._analysis.edit_rules import checked
from distapp._model.plan import Antenna, Plan
from distapp._model.problem import Problem

SITES, ROUNDS, DOWNTILT_DEG = 16, 12, 3
THREE_CARRIERS = {
    "carriers": {
        "L800": {"technology": "lte", "frequency_mhz": 800, "bandwidth_mhz": 10, "price": 8000},
        "L1800": {"technology": "lte", "frequency_mhz": 1800, "bandwidth_mhz": 20, "price": 8000},
        "N700": {"technology": "nr", "frequency_mhz": 700, "bandwidth_mhz": 10, "price": 12000},
    },
    "prices": {"site": 140000, "sector": 4000, "visit": 2500, "remote_change": 50},
}


def sample_plan(problem: Problem) -> Plan:
    """Lloyd's rounds spread the sites by area and demand alike, and each gets evenly spaced sectors.

    All have the first carrier, every second one the next, and so on.
    """
    instance = problem.instance
    grid, points, sites, radio = instance.grid, instance.points, instance.sites, instance.radio
    xy_m = np.column_stack([grid.x_m(points.col[points.service]), grid.y_m(points.row[points.service])])
    demand = problem.traffic_micro[points.service]
    weight = 1 + demand / max(demand.mean(), 1)
    centres_m = xy_m[np.searchsorted(weight.cumsum(), (np.arange(SITES) + 0.5) / SITES * weight.sum())]
    for _ in range(ROUNDS):
        nearest = KDTree(centres_m).query(xy_m)[1]
        centres_m = np.array(
            [np.average(xy_m[nearest == k], 0, weight[nearest == k]) for k in np.unique(nearest)]
        )
    chosen = np.unique(KDTree(np.column_stack([sites.x_m, sites.y_m])).query(centres_m)[1])
    kind = max(radio.types, key=lambda kind: kind.directive)
    sectors = min(radio.max_sectors, 3) if kind.directive else 1
    cells = []
    for number, site in enumerate(chosen):
        names = [name for name in radio.carrier_names if kind.takes(name)]
        for azimuth, (layer, name) in product(range(0, 360, 360 // sectors), enumerate(names)):
            own = kind.on(name)
            tilt_deg = int(np.clip(DOWNTILT_DEG, *own.downtilt_range_deg))
            cell = Antenna(
                sites.ids[site], kind.name, own.power_range_dbm[1], azimuth, tilt_deg, carrier=name
            )
            cells += [checked(instance, cell)] * (number % 2**layer == 0)
    return tuple(cells)
