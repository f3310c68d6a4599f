"""Why an edit by hand is refused, in words. A plan may keep a breach that it already has."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from difflib import get_close_matches
from itertools import combinations
from numbers import Real

from distapp._analysis.edits import Step, edited, sites_touched
from distapp._formats.plan_csv import SAME_HEIGHT_M
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._model.plan import LOCKABLE, SECTOR_LOCK, SITE_LOCK, WHOLE_LOCKS, Antenna, Plan, apart_deg
from distapp._model.problem import Problem
from distapp._model.radio import MOST_MECHANICAL_TILT_DEG
from distapp._model.sectors import sectors_of, with_whole_locks
from distapp._model.site_rules import may_share_site

_LOCKS = *LOCKABLE, *WHOLE_LOCKS


def checked(instance: Instance, antenna: Antenna) -> Antenna:
    """The antenna as a plan file would give it back. A setting that is not on offer is refused."""
    sites, kinds = instance.sites, {kind.name: kind for kind in instance.radio.types}
    if antenna.site not in sites.index:
        nearest = get_close_matches(str(antenna.site), sites.ids, 1, cutoff=0)[0]
        raise InputError(f"site: {antenna.site!r} is no candidate site. The nearest id is {nearest!r}.")
    if (kind := kinds.get(antenna.type)) is None:
        raise InputError(f"type: there is no {antenna.type!r}. Choose from {', '.join(kinds)}.")
    if not isinstance(antenna.locked, set | frozenset | list | tuple) or set(antenna.locked) - set(_LOCKS):
        raise InputError(f"locked: {antenna.locked!r} is no set of locks. Choose from {', '.join(_LOCKS)}.")
    carriers = instance.radio.carrier_names
    carrier = antenna.carrier or (carriers[0] if len(carriers) == 1 else "")
    if carrier not in carriers:
        mend = f"Choose from {', '.join(carriers)}." if carriers[0] else "Leave it out."
        raise InputError(f"carrier: there is no {carrier!r}. {mend}")
    if not kind.takes(carrier):
        raise InputError(f"type: {kind.name} cannot take carrier {carrier}. Choose another type or carrier.")
    own, on = kind.on(carrier), f" on {carrier}" * (len(carriers) > 1)
    most_deg = MOST_MECHANICAL_TILT_DEG * kind.directive

    def whole(name: str, limits: tuple[int, int] | None = None) -> int:
        value = getattr(antenna, name)
        if not isinstance(value, Real) or value % 1 != 0:
            raise InputError(f"{name}: {value!r} is not a whole number. Give one.")
        number = int(getattr(antenna, name))
        if limits and not limits[0] <= number <= limits[1]:
            raise InputError(f"{name}: type {kind.name} takes {limits[0]} to {limits[1]}{on}, not {number}.")
        return number

    return replace(
        antenna,
        power_dbm=whole("power_dbm", own.power_range_dbm),
        azimuth_deg=whole("azimuth_deg", None if kind.directive else (0, 0)) % 360,
        mechanical_tilt_deg=whole("mechanical_tilt_deg", (-most_deg, most_deg)),
        downtilt_deg=whole("downtilt_deg", own.downtilt_range_deg),
        carrier=carrier,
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


def broken_locks(plan: Plan, step: Step) -> Iterator[str]:
    """A lock that an edit lifts does not bind it."""
    sites = sites_touched(step)
    old = [cell for cell in plan if cell.site in sites]
    if not any(cell.locked for cell in old):
        return
    lifted = {id(e.before): e.before.locked - e.after.locked for e in step if e.before and e.after}
    held = with_whole_locks(tuple(replace(c, locked=c.locked - lifted.get(id(c), set())) for c in old))
    locks = {(cell.site, cell.sector, cell.carrier): cell.locked for cell in held}
    for before, after in ((edit.before, edit.after) for edit in step):
        was, now = ((cell.site, cell.sector, cell.carrier) if cell else None for cell in (before, after))
        if after and was != now:
            for (site, sector, _), locked in locks.items():
                if site == after.site and (
                    SITE_LOCK in locked or (SECTOR_LOCK in locked and sector == after.sector)
                ):
                    yield f"{_holder(after, locked)} is locked, so nothing is added to it. Unlock it first."
        if not (before and was and (locked := locks[was])):
            continue
        name, altered = (
            _holder(before, locked),
            {key for key in LOCKABLE if after and _differ(before, after, key)},
        )
        if after is None or was != now or after.height_m != before.height_m:
            yield f"{name} is locked, so it stays on air where it hangs. Unlock it first."
        elif altered & locked:
            yield f"{name} has its {min(altered & locked)} locked. Unlock it first."


def _differ(before: Antenna, after: Antenna, key: str) -> bool:
    """The lock of the downtilt holds both its parts."""
    keys = (key, "mechanical_tilt_deg") if key == "downtilt_deg" else (key,)
    return any(getattr(before, name) != getattr(after, name) for name in keys)


def _holder(cell: Antenna, locked: frozenset[str]) -> str:
    if SITE_LOCK in locked:
        return f"Site {cell.site}"
    if SECTOR_LOCK in locked:
        return f"Sector {cell.sector} of {cell.site}"
    return cell.name or f"The {cell.carrier or 'antenna'} at {cell.azimuth_deg}° on {cell.site}"


def broken_rules(problem: Problem, plan: Plan, step: Step) -> Iterator[str]:
    """What `_engine.rules.allowed` objects to, for a step of any number of edits, but for the budget."""
    rules, sites, after = problem.rules, problem.instance.sites, edited(plan, step)
    was_open, is_open = ({antenna.site for antenna in side} for side in (plan, after))
    for site in sorted(sites_touched(step)):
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


def _broken_on_site(problem: Problem, site: str, old: list[Antenna], new: list[Antenna]) -> Iterator[str]:
    radio, least_deg, sectors = (
        problem.instance.radio,
        problem.rules.min_sector_angle_deg,
        len(sectors_of(new)),
    )
    if sectors > radio.max_sectors:
        yield f"{site} carries at most {radio.max_sectors} antennas (max_sectors). Remove one first."
    directive = {kind.name for kind in radio.types if kind.directive}
    for one, other in combinations(new, 2):
        pair_deg = one.azimuth_deg, other.azimuth_deg
        if one.sector == other.sector:
            if one.carrier == other.carrier:
                yield f"Sector {one.sector} of {site} has a cell on that carrier. Give another."
            elif one.hardware != other.hardware:
                yield (
                    f"The cells of sector {one.sector} of {site} share their type, height, azimuth and "
                    "mechanical tilt. Give the same, or another sector."
                )
        elif not {one.type, other.type} <= directive:
            yield f"An omnidirectional antenna stands alone on its site, and {site} would have {sectors}."
        elif one.carrier == other.carrier and not may_share_site(True, *pair_deg, least_deg, False):
            aims = (
                [
                    c.azimuth_deg
                    for c in side
                    if (c.site, c.carrier) == (site, one.carrier) and c.type in directive
                ]
                for side in (old, problem.rules.existing or ())
            )
            if not any(all(side.count(deg) >= pair_deg.count(deg) for deg in pair_deg) for side in aims):
                yield (
                    f"Two sectors on {site} would be {apart_deg(one, other)}° apart, and "
                    f"min_sector_angle_deg is {least_deg}. Turn one further away."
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
