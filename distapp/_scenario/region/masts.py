"""From the rows of a site table to candidate sites."""

import warnings
from collections import Counter

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._formats.raster import transformer
from distapp._formats.sites import SiteRecords
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Sites
from distapp._scenario.limits import MAX_SITES
from distapp._scenario.region.footprint import WGS84, in_space_m


def candidate_sites(records: SiteRecords, kept: NDArray[np.bool_], crs: str, merge_within_m: float) -> Sites:
    """One site for each place, in the order of the file."""
    rows = _best_first(records, np.flatnonzero(kept))
    rows = _merged(records, rows, merge_within_m) if merge_within_m else np.sort(rows)
    if len(rows) > MAX_SITES:
        raise InputError(
            f"{records.rows.path}: has {len(rows):,} sites, and the limit is {MAX_SITES:,}. "
            "Set a smaller `area`."
        )
    lon, lat = records.lon[rows], records.lat[rows]
    ids = ids_by_place(lon, lat) if records.ids is None else tuple(records.ids[row] for row in rows)
    x_m, y_m = transformer(WGS84, crs).transform(lon, lat)
    return Sites(ids, x_m, y_m, records.cost[rows], records.height_m[rows])


def ids_by_place(lon: NDArray[np.float64], lat: NDArray[np.float64]) -> tuple[str, ...]:
    """Ids such as N43.8742_E6.7736, which outlast a change of area and of the rows' order."""
    seen: Counter[str] = Counter()
    ids = []
    for x, y in zip(lon.tolist(), lat.tolist(), strict=True):
        place = f"{'NS'[y < 0]}{abs(y):.4f}_{'EW'[x < 0]}{abs(x):.4f}"
        seen[place] += 1
        ids.append(place if seen[place] == 1 else f"{place}_{seen[place]}")
    return tuple(ids)


def _best_first(records: SiteRecords, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """The tallest masts, then the cheapest, with one row for each id."""
    # Among equals, the user's first id survives; without ids the order of the rows must not matter.
    last_resort = (rows,) if records.ids is not None else (records.lon[rows], records.lat[rows])
    rows = rows[np.lexsort((*last_resort, records.cost[rows], -records.height_m[rows]))]
    if records.ids is None:
        return rows
    first_rows: dict[str, int] = {}
    for row in rows.tolist():
        first_rows.setdefault(records.ids[row], row)
    return np.array(list(first_rows.values()))


def _merged(records: SiteRecords, rows: NDArray[np.intp], within_m: float) -> NDArray[np.intp]:
    """Each mast stands for the later ones within reach of it."""
    places_m = in_space_m(records.lon[rows], records.lat[rows])
    tree, stand_in = KDTree(places_m), np.full(len(rows), -1)
    for mast, place_m in enumerate(places_m):
        if stand_in[mast] < 0:
            close = np.array(tree.query_ball_point(place_m, within_m))
            stand_in[close[stand_in[close] < 0]] = rows[mast]
    lost = np.flatnonzero(stand_in != rows)
    if len(lost) and records.ids is not None:
        pairs = ", ".join(f"{records.ids[rows[m]]} into {records.ids[stand_in[m]]}" for m in lost[:5])
        warnings.warn(
            f"{records.rows.path}: {len(lost):,} sites within {within_m:g} m of another are merged into it "
            f"({pairs}{', ...' * (len(lost) > 5)}). Set `merge_within_m: 0` to keep them apart.",
            InputWarning,
            stacklevel=2,
        )
    return np.unique(stand_in)
