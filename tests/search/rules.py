"""Planner's rules of every kind, for the worlds of `tests.worlds`."""

from dataclasses import replace

import numpy as np

from distapp._model.plan import LOCKABLE, Antenna
from distapp._model.problem import Rules


def random_rules(rng, world):
    def locks():
        return frozenset(name for name in LOCKABLE if rng.random() < 0.3)

    radio, sites = world.radio, world.sites
    omni, directive = radio.types[0].name, radio.types[2].name
    existing = (
        Antenna("S0", omni, 45, locked=locks()),
        Antenna("S1", directive, 48, 10, 3, locks()),
        Antenna("S1", directive, 48, 30, 3, locks()),  # already closer than the least angle
        Antenna("S2", directive, 44, 200, 5, locks()),
        Antenna("S3", omni, 40),
    )
    # Each hangs at a height of its own, where its site has several.
    existing = tuple(
        replace(antenna, height_m=rng.choice(sites.mounts.height_m[mounts])) if len(mounts) > 1 else antenna
        for antenna in existing
        for mounts in [sites.mounts_of[sites.index[antenna.site]]]
    )
    if len(radio.carriers) > 1:
        first, second = radio.carrier_names[:2]
        existing = tuple(replace(antenna, carrier=first) for antenna in existing)
        whole_lock = frozenset([rng.choice(["sector", "site", "power_dbm"]).item()])
        existing += (replace(existing[3], carrier=second, downtilt_deg=3, locked=whole_lock),)
    # As far as the required site lets it be, since the locked ones must stay too.
    distance_m = 0.99 * np.hypot(sites.x_m[:3] - sites.x_m[4], sites.y_m[:3] - sites.y_m[4]).min()
    limit = {"max_sites": 6} if rng.random() < 0.5 else {"budget": 3.0}
    limit["min_site_distance_m"] = distance_m * rng.integers(2)
    return Rules(existing, frozenset({4}), frozenset({3, 5}), min_sector_angle_deg=80, **limit)
