"""A rough plan for the built-in region, made at once, with faults left to mend."""

import numpy as np
from scipy.spatial import KDTree

from distapp._analysis.edit_rules import checked
from distapp._model.plan import Antenna, Plan
from distapp._model.problem import Problem

SITES, ROUNDS, DOWNTILT_DEG = 16, 12, 3


def sample_plan(problem: Problem) -> Plan:
    """Lloyd's rounds spread the sites by area and demand alike, and each gets evenly spaced sectors."""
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
    tilt_deg = int(np.clip(DOWNTILT_DEG, *kind.downtilt_range_deg))
    return tuple(
        checked(instance, Antenna(sites.ids[site], kind.name, kind.power_range_dbm[1], azimuth, tilt_deg))
        for site in chosen
        for azimuth in range(0, 360, 360 // sectors)
    )
