"""Which rows of a table share an antenna, and whether their sites can carry those antennas."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from distapp._formats.cells.bands import band_advice
from distapp._formats.cells.columns import FIELDS, CellTable
from distapp._formats.table import headers
from distapp._formats.table.account import note_text
from distapp._model.errors import InputError
from distapp._model.plan import Antenna, Plan, apart_deg
from distapp._model.radio import Radio
from distapp._model.sectors import with_sector_names

# Two bands' records of one antenna often differ by this much.
SAME_AZIMUTH_DEG, SAME_HEIGHT_M = 2, 1.0
_HARDWARE = "type", "height", "azimuth", "mechanical tilt"


def sector_column(cells: CellTable, sites: Sequence[int], carriers: Sequence[str]) -> int | None:
    """The column that names each row's antenna. A column "sector" may instead number a site's cells."""
    if not (columns := cells.candidates("sector")):
        return None
    texts = cells.table.texts(columns[0])
    repeats = any(name and count > 1 for (_, name), count in Counter(zip(sites, texts, strict=True)).items())
    if not any(carriers):
        is_meant = cells.is_plan and headers.has_column(cells.table, "mechanical_tilt_deg") and not repeats
    else:
        has_bands = len({*zip(sites, carriers, strict=True)}) > len(set(sites))
        is_meant = cells.is_plan or "sector" in cells.named or repeats or not has_bands
    if is_meant:
        note_text(cells.table, columns[0], FIELDS["sector"].what)
    return columns[0] if is_meant else None


def grouped(cells: CellTable, radio: Radio, plan: Plan) -> Plan:
    """Cells that are all but on one antenna are put on it. Sectors that had no name still have none."""
    if not cells.is_plan and len(radio.carriers) > 1:
        plan = _aligned(cells, plan)
    on_site: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, cell in enumerate(with_sector_names(plan)):
        on_site[cell.site][cell.sector].append(row)
    for sectors in on_site.values():
        for rows in sectors.values():
            _check_sector(cells, plan, rows)
    most = max(map(len, on_site.values()))
    for sectors in on_site.values():
        _check_site(cells, radio, plan, [rows[0] for rows in sectors.values()], most)
    return plan


def _aligned(cells: CellTable, plan: Plan) -> Plan:
    alike: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for row, cell in enumerate(plan):
        alike[cell.site, cell.sector, cell.type, cell.mechanical_tilt_deg].append(row)
    aligned = list(plan)
    for rows in alike.values():
        aims: dict[tuple[float | None, int], list[int]] = defaultdict(list)
        for row in rows:
            aims[plan[row].height_m, plan[row].azimuth_deg].append(row)
        kept: list[list[int]] = []
        for own in sorted(aims.values(), key=len, reverse=True):
            near = (other for other in kept if _may_join([plan[r] for r in other], [plan[r] for r in own]))
            if (group := next(near, None)) is None:
                kept.append(own)
                continue
            group += own
            first = plan[group[0]]
            for row in own:
                aligned[row] = replace(plan[row], height_m=first.height_m, azimuth_deg=first.azimuth_deg)
    cells.table.rows.warn(
        np.array([one != other for one, other in zip(plan, aligned, strict=True)]),
        f"taken to share the antenna of another carrier's row, whose azimuth is within {SAME_AZIMUTH_DEG} "
        f"degrees and whose height is within {SAME_HEIGHT_M:g} m: that row's are used. To keep them apart, "
        "name the antennas in a column `sector`.",
    )
    return tuple(aligned)


def _may_join(sector: list[Antenna], others: list[Antenna]) -> bool:
    return (
        apart_deg(sector[0], others[0]) <= SAME_AZIMUTH_DEG
        and abs((sector[0].height_m or 0) - (others[0].height_m or 0)) <= SAME_HEIGHT_M
        and {cell.carrier for cell in sector}.isdisjoint(cell.carrier for cell in others)
    )


def _check_sector(cells: CellTable, plan: Plan, rows: list[int]) -> None:
    for pair in combinations(rows[:50], 2):
        one, other = plan[pair[0]], plan[pair[1]]
        if one.carrier == other.carrier:
            fault = f"has carrier {one.carrier!r} twice. Remove one row"
        elif one.hardware != other.hardware:
            unlike = zip(_HARDWARE, one.hardware, other.hardware, strict=True)
            listing = ", ".join(f"{what} ({a} and {b})" for what, a, b in unlike if a != b)
            fault = f"is one antenna, but its cells differ in {listing}. Make them agree"
        else:
            continue
        ungrouped = ' To group rows by height and azimuth, set `cells.columns.sector: ""`.'
        raise InputError(
            f"{cells.table.path}, {cells.table.rows.listing(pair)}: sector {one.sector!r} of site "
            f"{one.site!r} {fault}, or give each its own sector.{ungrouped * (not cells.is_plan)}"
        )


def _check_site(cells: CellTable, radio: Radio, plan: Plan, firsts: list[int], most: int) -> None:
    """`firsts` has the first row of each sector, and `most` is the most sectors on any site."""
    types, rows = [plan[row].type for row in firsts], cells.table.rows
    has_omni = any(not kind.directive and kind.name in types for kind in radio.types)
    if len(firsts) <= (1 if has_omni else radio.max_sectors):
        return
    mend = f"Set `max_sectors: {most}`, or remove" if len(firsts) > radio.max_sectors else "Remove"
    if plan[0].carrier:
        shared = "Cells share an antenna only if their type, height, azimuth and mechanical tilt agree."
        advice = _repeat_advice(cells, plan, firsts) or f"{shared} {mend} the others."
    else:
        advice = band_advice(cells, firsts) or _repeat_advice(cells, plan, firsts) or f"{mend} the others."
    raise InputError(
        f"{rows.path}, {rows.listing(firsts)}: site {plan[firsts[0]].site!r} cannot carry "
        f"{', '.join(types[:13])}. A site takes one omnidirectional antenna, or up to {radio.max_sectors} "
        f"directive ones (`max_sectors`). {advice}"
    )


def _repeat_advice(cells: CellTable, plan: Plan, rows: list[int]) -> str | None:
    """More sectors are no mend for a cell that is listed twice."""
    for pair in combinations(rows[:50], 2):
        one, other = plan[pair[0]], plan[pair[1]]
        same_name = bool(one.name) and one.name == other.name
        same_aim = (one.type, one.azimuth_deg) == (other.type, other.azimuth_deg)
        if one.carrier == other.carrier and (same_name or same_aim):
            same = f"are both named {one.name!r}" if same_name else "point the same way"
            return (
                f"The antennas on {cells.table.rows.listing(pair)} {same}. If they are one cell, remove one."
            )
    return None
