"""The ids of the sites in a table."""

import warnings
from collections import Counter, defaultdict

import numpy as np

from distapp._formats.cells.names import bare_id
from distapp._formats.crs_checks import Floats
from distapp._formats.table import Table, cell_headers, headers
from distapp._model.errors import InputError, InputWarning

PROPOSED = "proposed_"  # starts the id of a site that is in no table
ONE_SITE_M = 100.0  # the sectors on one roof lie within this of each other
SAME_PLACE_M = 10.0
_M_PER_DEG = 111_195.0


def place_id(lon: float, lat: float) -> str:
    """Such as N43.8742_E6.7736, which outlasts a change of area and of the rows' order."""
    return f"{'S' if lat < 0 else 'N'}{abs(lat):.4f}_{'W' if lon < 0 else 'E'}{abs(lon):.4f}"


def ids_by_place(lon: Floats, lat: Floats) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    ids = []
    for place in map(place_id, lon.tolist(), lat.tolist()):
        seen[place] += 1
        ids.append(place if seen[place] == 1 else f"{place}_{seen[place]}")
    return tuple(ids)


def read_site_ids(
    table: Table, named: str | None, lon: Floats, lat: Floats, are_sectors: bool
) -> tuple[int | None, tuple[str, ...] | None]:
    """The column and its ids, if the table has any. A column of names serves only if each has one place."""
    column, is_name = _id_column(table, named, lon, lat, are_sectors)
    if column is None:
        return None, None
    ids, name = table.texts(column), table.header[column]
    if are_sectors:
        ids = _spelled_alike(table, ids, lon, lat)
    # Two masts with one name, such as that of their street, are not sectors on one roof.
    anchors = _anchors(ids, lon, lat, SAME_PLACE_M if is_name else ONE_SITE_M)
    places: dict[str, list[int]] = defaultdict(list)
    for anchor in dict.fromkeys(anchors):
        places[ids[anchor]].append(anchor)
    repeated = {site_id: rows for site_id, rows in places.items() if len(rows) > 1}
    fault = None
    if "" in places:
        fault = f"{table.rows.place(ids.index(''))}: column {name!r} is empty"
    elif repeated:
        site_id, rows = next(iter(repeated.items()))
        where = f"{table.path}, {table.rows.listing(rows[:2])}"
        fault = f"{where}: the duplicate id {site_id!r} in column {name!r} names two places"
    if fault and (is_name or ("" in places and not named and not headers.SITE_ID.fits(name))):
        warnings.warn(f"{fault}, so the sites are named by their place instead.", InputWarning, stacklevel=2)
        return None, None
    if fault and (named or "" in places):
        raise InputError(
            f'{fault}. Give each site its own id, name another column with `id`, or set `id: ""`.'
        )
    spread = _distance_m(lon, lat, np.arange(len(ids)), np.array(anchors)) > SAME_PLACE_M
    table.rows.warn(
        spread, f"over {SAME_PLACE_M:g} m from another with the same {name!r}: they are one site."
    )
    if repeated:
        ids = [f"{ids[a]}_{place_id(lon[a], lat[a])}" if ids[a] in repeated else ids[a] for a in anchors]
        warnings.warn(
            f"{fault}. Each of the {len(repeated):,} such ids is followed by its place, as in "
            f"{ids[next(iter(repeated.values()))[0]]!r}. A better column can be named with `sites.id`.",
            InputWarning,
            stacklevel=2,
        )
    return column, tuple(ids)


def _id_column(
    table: Table, named: str | None, lon: Floats, lat: Floats, are_sectors: bool
) -> tuple[int | None, bool]:
    """The column, and whether it holds mere names."""
    if named is not None:
        return headers.find_column(table, named=named), False
    roles = [cell_headers.SITE] * are_sectors + [headers.SITE_ID, headers.SITE_NAME]
    for role in roles:
        column = headers.find_column(table, role)
        if column is None or not any(texts := table.texts(column)):
            continue
        # Among sectors, a bare "ID" or "Name" that differs within a place is the cell's.
        if are_sectors and role is not cell_headers.SITE:
            places = list(zip(lon.tolist(), lat.tolist(), strict=True))
            if len(set(texts)) == len(texts) > len(set(places)):
                continue
        return column, role is headers.SITE_NAME
    return None, False


def _spelled_alike(table: Table, ids: list[str], lon: Floats, lat: Floats) -> list[str]:
    """Ids at one place that differ only in case, punctuation or leading zeros take their commonest form."""
    anchors = _anchors([bare_id(site_id) for site_id in ids], lon, lat, SAME_PLACE_M)
    forms: dict[int, Counter[str]] = defaultdict(Counter)
    for anchor, site_id in zip(anchors, ids, strict=True):
        forms[anchor][site_id] += 1
    usual = [forms[anchor].most_common(1)[0][0] for anchor in anchors]
    differs = np.array([one != other for one, other in zip(ids, usual, strict=True)])
    first = int(differs.argmax())
    table.rows.warn(differs, f"with another spelling of a site's id: {ids[first]!r} is {usual[first]!r}.")
    return usual


def _anchors(ids: list[str], lon: Floats, lat: Floats, within_m: float) -> list[int]:
    """For each row, the first that has its id and lies at its place."""
    seen: dict[str, list[int]] = defaultdict(list)
    anchors = []
    for row, site_id in enumerate(ids):
        earlier = seen[site_id]
        is_near = _distance_m(lon, lat, row, np.array(earlier)) <= within_m if earlier else False
        near = np.flatnonzero(is_near)
        anchors.append(earlier[near[0]] if len(near) else row)
        if not len(near):
            earlier.append(row)
    return anchors


def _distance_m(lon: Floats, lat: Floats, rows: int | np.ndarray, others: np.ndarray) -> Floats:
    across = (lon[rows] - lon[others]) * np.cos(np.radians(lat[rows]))
    return _M_PER_DEG * np.hypot(across, lat[rows] - lat[others])
