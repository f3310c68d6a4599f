"""Which cells form a sector, and which sector of a plan is which of the network on air."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from scipy.optimize import linear_sum_assignment

from distapp._model.plan import LOCKABLE, SECTOR_LOCK, SITE_LOCK, Antenna, Plan, apart_deg

Sector = list[Antenna]


def sectors_of(plan: Iterable[Antenna]) -> dict[tuple[str, str], Sector]:
    """By site and name, for a plan whose sectors are named."""
    sectors: dict[tuple[str, str], Sector] = defaultdict(list)
    for cell in plan:
        sectors[cell.site, cell.sector].append(cell)
    return dict(sectors)


def with_sector_names(plan: Plan, existing: Plan = ()) -> Plan:
    """Cells without a `sector` share one if their hardware is the same and their carriers are not.

    It takes the name of the most like sector of `existing` that is left on its site, or else a number.
    """
    unnamed: dict[str, list[list[int]]] = defaultdict(list)
    for index, cell in enumerate(plan):
        if not cell.sector:
            groups = unnamed[cell.site]
            fitting = (group for group in groups if all(_may_share(cell, plan[other]) for other in group))
            if (group := next(fitting, None)) is None:
                groups.append(group := [])
            group.append(index)
    if not unnamed:
        return plan
    on_air: dict[str, dict[str, Sector]] = defaultdict(dict)
    for (site, name), sector in sectors_of(with_sector_names(existing)).items():
        on_air[site][name] = sector
    taken, named = {(cell.site, cell.sector) for cell in plan}, list(plan)
    for site, groups in unnamed.items():
        left = {name: sector for name, sector in on_air[site].items() if (site, name) not in taken}
        names = _matched([[plan[index] for index in group] for group in groups], left)
        numbers = (n for n in map(str, count(1)) if (site, n) not in taken and n not in on_air[site])
        for place, group in enumerate(groups):
            name = names.get(place) or next(numbers)
            for index in group:
                named[index] = replace(plan[index], sector=name)
    return tuple(named)


def with_whole_locks(plan: Plan) -> Plan:
    """Each cell on a locked sector or site gets that lock, and one on each setting. Sectors are named."""
    sites = {cell.site for cell in plan if SITE_LOCK in cell.locked}
    sectors = {(cell.site, cell.sector) for cell in plan if SECTOR_LOCK in cell.locked}

    def locked(cell: Antenna) -> Antenna:
        whole = [SITE_LOCK] * (cell.site in sites) + [SECTOR_LOCK] * ((cell.site, cell.sector) in sectors)
        return replace(cell, locked=cell.locked.union(whole, LOCKABLE)) if whole else cell

    return tuple(map(locked, plan))


def _may_share(one: Antenna, other: Antenna) -> bool:
    return one.hardware == other.hardware and one.carrier != other.carrier


def _matched(sectors: list[Sector], on_air: dict[str, Sector]) -> dict[int, str]:
    if not on_air:
        return {}
    efforts = [[_effort(before, after) for before in on_air.values()] for after in sectors]
    rows, columns = linear_sum_assignment(efforts)
    return dict(zip(rows.tolist(), (list(on_air)[column] for column in columns), strict=True))


def _effort(before: Sector, after: Sector) -> float:
    """Pairs that are equal or keep a name or a lock come first, then those that keep the aim."""
    old, new = next(((b, a) for b in before for a in after if b.carrier == a.carrier), (before[0], after[0]))
    altered = {name for name in LOCKABLE if getattr(old, name) != getattr(new, name)}
    keeps_locks = bool(old.locked) and not altered & old.locked
    keeps_name = bool(old.name) and old.name == new.name
    unlike = len(altered) + (old.height_m != new.height_m) + apart_deg(old, new) / 90
    kept = 2000 * keeps_name + 1000 * keeps_locks + 100 * (old == new) + 20 * ("azimuth_deg" not in altered)
    return unlike - kept
