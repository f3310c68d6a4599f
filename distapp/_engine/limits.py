"""The planner's rules and prices, as kernels see them."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._engine.gene import BITS_OF, to_genes
from distapp._engine.state import UNLIMITED, Limits, Steps, Tariff
from distapp._model.layout import to_layout
from distapp._model.plan import SECTOR, SECTOR_LOCK, SITE_LOCK, sites_of
from distapp._model.problem import Problem
from distapp._model.sectors import with_sector_names, with_whole_locks
from distapp._model.settings import Prices, RetuneSettings

_ALL_SECTORS = -1


def make_limits(problem: Problem) -> Limits:
    instance, rules = problem.instance, problem.rules
    existing = with_whole_locks(with_sector_names(rules.existing or ()))
    layout, max_cells = to_layout(instance, existing), instance.radio.max_sectors * len(instance.radio.layers)
    sites, slot_site = np.arange(len(instance.sites)), sites_of(instance, layout)
    original_slots, closed_sectors = np.full((len(sites), max_cells), -1), np.zeros(len(sites), np.int32)
    locked_bits = np.array([sum(BITS_OF.get(name, 0) for name in cell.locked) for cell in existing], np.int64)
    for slot, (site, cell) in enumerate(zip(slot_site, existing, strict=True)):
        original_slots[site, np.argmin(original_slots[site])] = slot
        closed_sectors[site] |= (SECTOR_LOCK in cell.locked) << layout[slot, SECTOR]
        closed_sectors[site] |= _ALL_SECTORS * (SITE_LOCK in cell.locked)
    if problem.focus_sites is not None:
        outside = ~np.isin(sites, list(problem.focus_sites))
        closed_sectors[outside], locked_bits[outside[slot_site]] = _ALL_SECTORS, sum(BITS_OF.values())
    pairs = _too_near(problem, on_air=original_slots[:, 0] >= 0)
    return Limits(
        max_sectors=instance.radio.max_sectors,
        max_cells=max_cells,
        max_sites=UNLIMITED if rules.max_sites is None else rules.max_sites,
        budget=budget_units(problem),
        min_angle_deg=rules.min_sector_angle_deg,
        expanding=rules.existing is not None,
        reserved=len(existing),
        steps=_steps(rules.retune) if rules.retune else Steps(),
        original=to_genes(layout),
        locked_bits=locked_bits,
        closed_sectors=closed_sectors,
        original_cells=np.bincount(slot_site, minlength=len(sites)),
        original_slots=original_slots,
        required=np.isin(sites, list(rules.required_sites)),
        forbidden=np.isin(sites, list(rules.forbidden_sites)),
        too_near_start=np.searchsorted(pairs[:, 0], np.arange(len(sites) + 1)),
        too_near=pairs[:, 1],
    )


def budget_units(problem: Problem) -> int:
    budget = problem.rules.budget
    return UNLIMITED if budget is None else min(round(budget * problem.units_a_price), UNLIMITED)


def make_tariff(problem: Problem) -> Tariff:
    prices, units, carriers = (
        problem.prices or Prices(),
        problem.units_a_price,
        problem.instance.radio.carriers,
    )
    return Tariff(
        applies=problem.prices is not None,
        cell=[round(units * each.price) if problem.prices else 0 for each in carriers] or [0],
        **{name: round(units * getattr(prices, name)) for name in ("sector", "visit", "remote_change")},
    )


def _steps(retune: RetuneSettings) -> Steps:
    may = retune.actions.__contains__
    return Steps(
        apply=True,
        most_sectors=retune.most_sectors,
        electrical_tilt_deg=retune.most_tilt_deg * may("electrical_tilt"),
        mechanical_tilt_deg=retune.most_tilt_deg * may("mechanical_tilt"),
        turn_deg=retune.most_turn_deg * may("azimuth"),
        power_db=retune.most_power_db * may("power"),
        **{name: may(name) for name in ("height", "type", "add_cell", "add_sector", "add_site", "remove")},
    )


def _too_near(problem: Problem, on_air: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The pairs of sites that break the least distance, both ways round and sorted. Two on air do not."""
    sites, least_m = problem.instance.sites, problem.rules.min_site_distance_m
    if not least_m:
        return np.zeros((0, 2), np.intp)
    tree = KDTree(np.column_stack([sites.x_m, sites.y_m]))
    pairs = tree.query_pairs(np.nextafter(least_m, 0), output_type="ndarray")
    pairs = pairs[~on_air[pairs].all(axis=1)]
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    return pairs[np.argsort(pairs[:, 0], kind="stable")]
