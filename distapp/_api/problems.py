"""From an instance and the planner's settings to the problem that is searched."""

import warnings
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from distapp._api.counted_traffic import with_counted_traffic
from distapp._api.margins import apply_margins
from distapp._config.merge import Config
from distapp._engine.scoring import make_problem
from distapp._formats.cells.counters import Counters
from distapp._formats.focus import is_inside
from distapp._formats.plan_csv import CellPlan, read_cell_plan
from distapp._formats.polygons import Parts
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.plan import Plan, mount_of
from distapp._model.problem import Problem, Rules
from distapp._model.sectors import with_sector_names
from distapp._model.settings import RETUNE_LOST_SHARE, Prices
from distapp._scenario.table_keys import table_keys

_NAMES_SHOWN = 8


def read_existing(config: Config, instance: Instance) -> tuple[CellPlan | None, tuple[str, ...]]:
    """The network on air, and what had to be adjusted to read it."""
    found, notes = read_input_plan(config.settings.existing, config, instance, adjust=True)
    return found and replace(found, plan=with_sector_names(found.plan)), notes


def read_input_plan(
    path: str | Path | None, config: Config, instance: Instance, *, adjust: bool
) -> tuple[CellPlan | None, tuple[str, ...]]:
    """A user's plan or table of cells, and the warnings that it gave."""
    if path is None:
        return None, ()
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            found = read_cell_plan(Path(path), instance, adjust, table_keys(config.spec))
    finally:  # a warning may explain the error that follows it
        for warning in caught:
            warnings.warn(warning.message, stacklevel=2)
    return found, tuple(str(warning.message) for warning in caught if warning.category is InputWarning)


def build_problem(
    config: Config, instance: Instance, existing: Plan | None, counters: Counters | None = None
) -> Problem:
    settings, lost_share = config.settings, config.settings.retune.most_lost_share
    retune = settings.retune if settings.search.strategy == "retune" else None
    if retune and not existing:
        raise InputError(
            f"{config.place('search', 'strategy')}: a re-tune needs cells on air. Use `distapp retune`."
        )
    problem = make_problem(
        instance,
        weights=settings.weights,
        cover_target=settings.cover_target,
        traffic_cover_target=settings.traffic_cover_target,
        prices=settings.prices or (Prices() if any(c.price for c in instance.radio.carriers) else None),
        traffic_growth=settings.traffic_growth,
        rules=Rules(
            existing,
            _site_indices(config, "required_sites", instance),
            _site_indices(config, "forbidden_sites", instance),
            settings.max_sites,
            settings.budget,
            settings.min_sector_angle_deg,
            settings.min_site_distance_m,
            RETUNE_LOST_SHARE if retune and lost_share is None else lost_share,
            retune,
        ),
    )
    _refuse_contradictions(config, problem)
    problem = apply_margins(config, problem)
    return with_counted_traffic(problem, counters) if counters else problem


def _site_indices(config: Config, key: str, instance: Instance) -> frozenset[int]:
    ids, index = getattr(config.settings, key), instance.sites.index
    for site_id in ids:
        if site_id not in index:
            nearest = get_close_matches(site_id, instance.sites.ids, n=1, cutoff=0)[0]
            mend = "Write a list as [A,B]." if "," in site_id else f"The nearest id is {nearest!r}."
            raise InputError(
                f"{config.place(key)}: {key} has {site_id!r}, which is no candidate site. {mend}"
            )
    return frozenset(index[site_id] for site_id in ids)


def _refuse_contradictions(config: Config, problem: Problem) -> None:
    """Rules that no plan at all could obey, feasible or not."""
    rules, sites = problem.rules, problem.instance.sites
    locked = {sites.index[antenna.site] for antenna in rules.existing or () if antenna.locked}
    forced = sorted(rules.required_sites | locked)
    allowed = sorted(set(range(len(sites))) - rules.forbidden_sites)

    def named(chosen: list[int]) -> str:
        more = f" and {len(chosen) - _NAMES_SHOWN} more" if len(chosen) > _NAMES_SHOWN else ""
        return ", ".join(sites.ids[site] for site in chosen[:_NAMES_SHOWN]) + more

    def refuse(key: str, reason: str) -> InputError:
        return InputError(f"{config.place(key)}: {key} {reason}")

    if both := sorted(rules.forbidden_sites & rules.required_sites):
        raise refuse(
            "forbidden_sites", f"and required_sites both hold {named(both)}. Keep a site in one list."
        )
    if both := sorted(rules.forbidden_sites & locked):
        raise refuse(
            "forbidden_sites",
            f"holds {named(both)}, where {config.settings.existing} locks an antenna, which keeps it on air. "
            "Unlock the antenna or allow the site.",
        )
    if not allowed:
        raise refuse("forbidden_sites", "holds every candidate site. Allow at least one.")
    if rules.max_sites is not None and len(forced) > rules.max_sites:
        raise refuse(
            "max_sites",
            f"is {rules.max_sites}, but {len(forced)} sites are required or hold a locked antenna "
            f"({named(forced)}). Raise it or free some of them.",
        )
    if pair := _too_close(problem, forced):
        apart_m = np.hypot(np.ptp(sites.x_m[pair]), np.ptp(sites.y_m[pair]))
        raise refuse(
            "min_site_distance_m",
            f"is {rules.min_site_distance_m:g}, but {' and '.join(sites.ids[site] for site in pair)} lie "
            f"{apart_m:,.0f} m apart, and each is required or holds a locked antenna. Lower it or free one.",
        )
    # A locked antenna keeps its height, so its site costs at least what that mount does.
    site_cost = problem.site_cost.copy()
    held = [mount_of(problem.instance, antenna) for antenna in rules.existing or () if antenna.locked]
    np.maximum.at(site_cost, sites.mounts.site[held], problem.mount_cost[held])
    least_cost = float(site_cost[forced].sum() if forced else site_cost[allowed].min())
    least_cost *= problem.prices.site if problem.prices else 1
    if rules.budget is not None and float(f"{least_cost:.10g}") > rules.budget:
        what = (
            f"the required and locked sites ({named(forced)}) cost" if forced else "the cheapest site costs"
        )
        raise refuse("budget", f"is {rules.budget:.10g}, but {what} {least_cost:.10g}. Raise it.")


def _too_close(problem: Problem, forced: list[int]) -> list[int] | None:
    """Two of the sites that must be used and that break the least distance. Two on air may stay."""
    rules, sites = problem.rules, problem.instance.sites
    if not rules.min_site_distance_m or not forced:
        return None
    on_air = {sites.index[antenna.site] for antenna in rules.existing or ()}
    close = KDTree(np.c_[sites.x_m[forced], sites.y_m[forced]]).query_pairs(
        np.nextafter(rules.min_site_distance_m, 0)
    )
    pairs = ([forced[one], forced[other]] for one, other in sorted(close))
    return next((pair for pair in pairs if not on_air.issuperset(pair)), None)


def with_focus(problem: Problem, area: Parts, source: str | Path) -> Problem:
    grid, points, sites = problem.instance.grid, problem.instance.points, problem.instance.sites
    focus = points.service & is_inside(area, grid.x_m(points.col), grid.y_m(points.row))
    inside = frozenset(np.flatnonzero(is_inside(area, sites.x_m, sites.y_m)).tolist())
    if not (focus.any() and inside):
        lacking = "site" if focus.any() else "service point"
        raise InputError(f"{source}: the focus area holds no {lacking}. Check its CRS, or draw a larger one.")
    return replace(problem, focus=focus, focus_sites=inside)
