"""Why an edit by hand is refused, in words. A plan may keep a breach that it already has."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from difflib import get_close_matches
from itertools import combinations
from numbers import Real

from distapp._analysis.edits import Step, edited
from distapp._formats.plan_csv import SAME_HEIGHT_M
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._model.plan import LOCKABLE, Antenna, Plan, apart_deg, mount_of
from distapp._model.problem import Problem
from distapp._model.site_rules import may_share_site


def checked(instance: Instance, antenna: Antenna) -> Antenna:
    """The antenna as a plan file would give it back. A setting that is not on offer is refused."""
    sites, kinds = instance.sites, {kind.name: kind for kind in instance.radio.types}
    if antenna.site not in sites.index:
        nearest = get_close_matches(str(antenna.site), sites.ids, 1, cutoff=0)[0]
        raise InputError(f"site: {antenna.site!r} is no candidate site. The nearest id is {nearest!r}.")
    if (kind := kinds.get(antenna.type)) is None:
        raise InputError(f"type: there is no {antenna.type!r}. Choose from {', '.join(kinds)}.")
    if not isinstance(antenna.locked, set | frozenset | list | tuple) or not set(antenna.locked) <= set(
        LOCKABLE
    ):
        raise InputError(f"locked: {antenna.locked!r} is no set of locks. Choose from {', '.join(LOCKABLE)}.")

    def whole(name: str, limits: tuple[int, int] | None = None) -> int:
        value = getattr(antenna, name)
        if not isinstance(value, Real) or value % 1 != 0:
            raise InputError(f"{name}: {value!r} is not a whole number. Give one.")
        number = int(getattr(antenna, name))
        if limits and not limits[0] <= number <= limits[1]:
            raise InputError(f"{name}: type {kind.name} takes {limits[0]} to {limits[1]}, not {number}.")
        return number

    return replace(
        antenna,
        power_dbm=whole("power_dbm", kind.power_range_dbm),
        azimuth_deg=whole("azimuth_deg", None if kind.directive else (0, 0)) % 360,
        downtilt_deg=whole("downtilt_deg", kind.downtilt_range_deg),
        locked=frozenset(antenna.locked),
        height_m=_offered_height_m(instance, antenna),
    )


def _offered_height_m(instance: Instance, antenna: Antenna) -> float | None:
    sites, asked_m = instance.sites, antenna.height_m
    offered_m = sites.mounts.height_m[sites.mounts_of[sites.index[antenna.site]]].tolist()
    fitting_m = offered_m
    if asked_m is not None:
        fitting_m = [m for m in offered_m if isinstance(asked_m, Real) and abs(m - asked_m) <= SAME_HEIGHT_M]
    if not fitting_m:
        offer = ", ".join("one height" if math.isnan(m) else f"{m:g} m" for m in sorted(offered_m))
        raise InputError(f"height_m: {antenna.site} has path losses for {offer}, and not for {asked_m!r}.")
    return fitting_m[0] if len(offered_m) > 1 else None


def broken_locks(step: Step) -> Iterator[str]:
    """A lock that an edit lifts does not bind it."""
    for before, after in ((edit.before, edit.after) for edit in step):
        if before is None or not (locked := before.locked & (after or before).locked):
            continue
        name = before.name or f"The antenna at {before.azimuth_deg}° on {before.site}"
        if after is None or (after.site, after.height_m) != (before.site, before.height_m):
            yield f"{name} is locked, so it stays on air where it hangs. Unlock it first."
        elif altered := [key for key in sorted(locked) if getattr(before, key) != getattr(after, key)]:
            yield f"{name} has its {altered[0]} locked. Unlock it first."


def broken_rules(problem: Problem, plan: Plan, step: Step) -> Iterator[str]:
    """What `_engine.rules.allowed` objects to, for a step of any number of edits."""
    rules, sites, after = problem.rules, problem.instance.sites, edited(plan, step)
    was_open, is_open = ({antenna.site for antenna in side} for side in (plan, after))
    for site in sorted({a.site for edit in step for a in (edit.before, edit.after) if a}):
        old, new = ([antenna for antenna in side if antenna.site == site] for side in (plan, after))
        yield from _broken_on_site(problem, site, old, new)
        if old and not new and sites.index[site] in rules.required_sites:
            yield f"{site} is in required_sites, so it keeps at least one antenna."
        if len(new) > len(old) and sites.index[site] in rules.forbidden_sites:
            yield f"{site} is in forbidden_sites. Choose another site."
        if new and not old and rules.min_site_distance_m:
            yield from _too_near(problem, site, is_open - {site})
    if rules.max_sites is not None and len(is_open) > max(rules.max_sites, len(was_open)):
        yield f"max_sites is {rules.max_sites}, and this would make {len(is_open)}. Close a site first."
    if rules.budget is not None and (cost := _cost(problem, after)) > max(rules.budget, _cost(problem, plan)):
        yield f"budget is {rules.budget:g}, and the sites would cost {cost:g}. Close a site first."


def _broken_on_site(problem: Problem, site: str, old: list[Antenna], new: list[Antenna]) -> Iterator[str]:
    radio, least_deg = problem.instance.radio, problem.rules.min_sector_angle_deg
    if len(new) > radio.max_sectors:
        yield f"{site} carries at most {radio.max_sectors} antennas (max_sectors). Remove one first."
    directive = {kind.name for kind in radio.types if kind.directive}
    built = [antenna for antenna in problem.rules.existing or () if antenna.site == site]
    aims = [[a.azimuth_deg for a in side if a.type in directive] for side in (old, built)]
    for one, other in combinations(new, 2):
        pair_deg = one.azimuth_deg, other.azimuth_deg
        as_built = any(all(side.count(deg) >= pair_deg.count(deg) for deg in pair_deg) for side in aims)
        if not {one.type, other.type} <= directive:
            yield f"An omnidirectional antenna stands alone on its site, and {site} would have {len(new)}."
        elif not may_share_site(True, *pair_deg, least_deg, as_built):
            yield (
                f"Two sectors on {site} would be {apart_deg(one, other)}° apart, and min_sector_angle_deg "
                f"is {least_deg}. Turn one further away."
            )


def _too_near(problem: Problem, site: str, others: Iterable[str]) -> Iterator[str]:
    sites, least_m = problem.instance.sites, problem.rules.min_site_distance_m
    built = {antenna.site for antenna in problem.rules.existing or ()}
    for other in sorted(others):
        here, there = sites.index[site], sites.index[other]
        apart_m = math.hypot(sites.x_m[here] - sites.x_m[there], sites.y_m[here] - sites.y_m[there])
        if apart_m < least_m and not {site, other} <= built:
            yield (
                f"{site} is {apart_m:,.0f} m from {other}, and min_site_distance_m is {least_m:g}. "
                f"Close {other} first."
            )


def _cost(problem: Problem, plan: Plan) -> float:
    dearest: dict[str, float] = {}
    for antenna in plan:
        cost = float(problem.mount_cost[mount_of(problem.instance, antenna)])
        dearest[antenna.site] = max(cost, dearest.get(antenna.site, 0))
    return round(sum(dearest.values()), 6)
