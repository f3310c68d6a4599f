"""The rules of a re-tune (MODEL.md, "Re-tuning"), checked the slow and plain way."""

import numpy as np

from distapp._model.plan import SECTOR_LOCK, SITE_LOCK
from distapp._model.sectors import with_sector_names
from tests import reference

LOAD_TOLERANCE = 1e-4  # the kernels work in single precision


def assert_retune_rules(world, problem, plan):
    """The site rules, the budget, the actions and their steps, the locks, the focus, and no harm."""
    existing = with_sector_names(problem.rules.existing)
    plan = with_sector_names(plan, existing)
    old, new = ({(a.site, a.sector, a.carrier): a for a in side} for side in (existing, plan))
    reference.assert_legal(problem, plan)
    _assert_actions(problem.rules.retune, old, new)

    touched = {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}
    sectors = {key[:2] for key in touched}
    assert len(sectors) <= problem.rules.retune.most_sectors, f"{len(sectors)} sectors are touched"
    for site, _ in sectors:
        index = problem.instance.sites.index[site]
        assert problem.focus_sites is None or index in problem.focus_sites, f"{site} is outside the focus"
    for key, cell in old.items():
        assert SITE_LOCK not in cell.locked or all(site != cell.site for site, _ in sectors), key
        assert SECTOR_LOCK not in cell.locked or key[:2] not in sectors, key
        assert not cell.locked or key in new, f"{key} is locked, and removed"
        for name in cell.locked - {SITE_LOCK, SECTOR_LOCK}:
            assert getattr(new[key], name) == getattr(cell, name), f"the {name} of {key} is locked"

    traffic = reference.whole(reference.whole(world.traffic_erl, 1e6) * problem.traffic_growth, 1)
    (was_covered, old_fill), (covered, new_fill) = (
        _served(world, traffic, side) for side in (existing, plan)
    )
    lost_micro = traffic[was_covered & ~covered].sum()
    assert problem.most_lost_micro is None or lost_micro <= problem.most_lost_micro, "too much demand is lost"
    slack = LOAD_TOLERANCE if world.radio.carrier else 0
    overloaded = {key for key, fill in zip(old, old_fill, strict=True) if fill > 1 - 2 * slack}
    for key, fill in zip(new, new_fill, strict=True):
        assert fill <= 1 or key in overloaded, f"{key} becomes overloaded"


def _assert_actions(retune, old, new):
    def assert_within(action, moved, most, key):
        assert abs(moved) <= (most if action in retune.actions else 0), f"{action} of {key} by {moved}"

    hardware, sites = {key[:2]: cell for key, cell in old.items()}, {key[0] for key in old}
    assert "remove" in retune.actions or old.keys() <= new.keys(), "a cell is removed"
    for key, cell in new.items():
        if was := old.get(key):
            tilted_deg = cell.electrical_tilt_deg - was.electrical_tilt_deg
            assert_within("electrical_tilt", tilted_deg, retune.most_tilt_deg, key)
            assert_within("power", cell.power_dbm - was.power_dbm, retune.most_power_db, key)
        else:
            action = "add_cell" if key[:2] in hardware else "add_sector" if key[0] in sites else "add_site"
            assert action in retune.actions, f"{action} of {key}"
        if built := hardware.get(key[:2]):
            turned_deg = (cell.azimuth_deg - built.azimuth_deg + 180) % 360 - 180
            tilted_deg = cell.mechanical_tilt_deg - built.mechanical_tilt_deg
            assert_within("azimuth", turned_deg, retune.most_turn_deg, key)
            assert_within("mechanical_tilt", tilted_deg, retune.most_tilt_deg, key)
            assert_within("height", cell.height_m != built.height_m, 1, key)
            assert_within("type", cell.type != built.type, 1, key)


def _served(world, traffic, plan):
    """The covered points, and each cell's load over its limit."""
    fields, radio = reference.fields_cdb(world, plan), world.radio
    servers = np.where(reference.covers(world, fields.max(axis=1)), fields.argmax(axis=1), -1)
    if radio.carrier:
        design = np.full(len(plan), radio.carrier.max_load)
        fill = reference.lte_loads(radio.carriers, fields[:, :-1], servers, traffic / 1e6, design)[2] / design
    else:
        capacity = {kind.name: kind.capacity_uerl for kind in radio.types}
        fill = [traffic[servers[0] == index].sum() / capacity[a.type] for index, a in enumerate(plan)]
    return (servers >= 0).any(axis=0), fill
