"""From the rows of a site table to candidate sites."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._formats.assumptions import warn_assumed
from distapp._formats.raster import transformer
from distapp._formats.site_ids import ids_by_place
from distapp._formats.sites import SiteRecords
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Mounts, Sites
from distapp._scenario.limits import MAX_SITES
from distapp._scenario.region.footprint import WGS84, in_space_m

Offer = dict[float, float]  # a site's cost by height in metres; its first mount comes first


def candidate_sites(records: SiteRecords, kept: NDArray[np.bool_], crs: str, merge_within_m: float) -> Sites:
    """One site for each place, in the order of the file, with every height that its rows give."""
    rows = _best_first(records, np.flatnonzero(kept))
    stand_in = dict(zip(rows.tolist(), _first_with_id(records, rows), strict=True))
    # An operator's cells must keep their own site ids, however close two sites stand.
    if merge_within_m and not (records.are_sectors and records.ids):
        merged = _merged(records, np.array(list(dict.fromkeys(stand_in.values()))), merge_within_m)
        stand_in = {row: merged[first] for row, first in stand_in.items()}
    elif merge_within_m:
        _warn_of_neighbours(records, sorted(set(stand_in.values())), merge_within_m)
    offers: dict[int, Offer] = {row: {} for row in sorted(set(stand_in.values()))}
    for row, first in stand_in.items():
        offers[first].setdefault(float(records.height_m[row]), float(records.cost[row]))
    rows = np.array(list(offers))
    if len(rows) > MAX_SITES:
        raise InputError(
            f"{records.rows.path}: has {len(rows):,} sites, and the limit is {MAX_SITES:,}. "
            "Set a smaller `area`."
        )
    lon, lat = records.lon[rows], records.lat[rows]
    ids = ids_by_place(lon, lat) if records.ids is None else tuple(records.ids[row] for row in rows)
    x_m, y_m = transformer(WGS84, crs).transform(lon, lat)
    return with_offers(
        Sites(ids, x_m, y_m, records.cost[rows], records.height_m[rows]), list(offers.values())
    )


def offers_of(sites: Sites) -> list[Offer]:
    mounts = sites.mounts
    return [{float(mounts.height_m[m]): float(mounts.cost[m]) for m in own} for own in sites.mounts_of]


def with_offers(sites: Sites, offers: Sequence[Offer]) -> Sites:
    height_m, cost = np.array([next(iter(offer.items())) for offer in offers]).T.copy()
    more = [(site, *mount) for site, offer in enumerate(offers) for mount in list(offer.items())[1:]]
    site, more_m, more_cost = np.array(more).reshape(-1, 3).T.copy()
    return replace(
        sites, cost=cost, height_m=height_m, more_mounts=Mounts(site.astype(np.int32), more_m, more_cost)
    )


def _best_first(records: SiteRecords, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """The tallest masts, then the cheapest."""
    # Among equals, the user's first id survives; without ids the order of the rows must not matter.
    last_resort = (rows,) if records.ids is not None else (records.lon[rows], records.lat[rows])
    return rows[np.lexsort((*last_resort, records.cost[rows], -records.height_m[rows]))]


def _first_with_id(records: SiteRecords, rows: NDArray[np.intp]) -> list[int]:
    if records.ids is None:
        return rows.tolist()
    first_rows: dict[str, int] = {}
    return [first_rows.setdefault(records.ids[row], row) for row in rows.tolist()]


def _warn_of_neighbours(records: SiteRecords, rows: list[int], within_m: float) -> None:
    pairs = sorted(KDTree(in_space_m(records.lon[rows], records.lat[rows])).query_pairs(within_m))
    if pairs and records.ids:
        one, other = (records.ids[rows[site]] for site in pairs[0])
        evidence = f"{len(pairs):,} pair(s) lie within {within_m:g} m, such as {one} and {other}"
        mend = 'If they are one, give them one id or set `sites.id: ""`. If not, set `merge_within_m: 0`.'
        warn_assumed(records.rows.path, "each id is taken as a site of its own", evidence, mend)


def _merged(records: SiteRecords, rows: NDArray[np.intp], within_m: float) -> dict[int, int]:
    """By row, the one that stands for it. Each mast stands for the later ones within reach of it."""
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
    return dict(zip(rows.tolist(), stand_in.tolist(), strict=True))
