"""The heights that sites offer beyond those in their own table."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from distapp._formats.cells.rows import CellRows
from distapp._formats.heights import HEIGHT_DECIMALS
from distapp._formats.sites import check_height
from distapp._formats.specs import SitesSpec
from distapp._formats.table.numbers import small_number, without_unit
from distapp._model.errors import InputError
from distapp._model.grid import Grid
from distapp._model.instance import Sites
from distapp._scenario.region.early import read_early
from distapp._scenario.region.masts import Offer, offers_of, with_offers
from distapp._scenario.spec import ScenarioSpec

MAX_COST_FACTOR = 1e6


def offer_more_heights(sites: Sites, grid: Grid, spec: ScenarioSpec, are_stated: bool) -> Sites:
    """Add `sites.more_heights`, and the heights of the cells on air.

    Unless the sites' own heights `are_stated`, a default stands in for them, and the cells' replace it.
    """
    factors = _cost_factors(spec.sites)
    tables = [
        rows
        for path, rows in read_early(sites, grid, spec).items()
        if path == spec.cells.file or not are_stated
    ]
    offers = offers_of(sites)
    for site, heights_m in _heights_in_use(tables, sites).items():
        own = offers[site]
        if wanted_m := sorted(heights_m - factors.keys() - own.keys(), reverse=True):
            added = {height_m: _cost_at(own, height_m) for height_m in wanted_m}
            offers[site] = own | added if are_stated or heights_m & own.keys() else added
    for offer in offers:
        own_cost = next(iter(offer.values()))
        for height_m, factor in factors.items():
            offer.setdefault(height_m, factor * own_cost)
    return with_offers(sites, offers)


def _cost_at(offer: Offer, height_m: float) -> float:
    """An antenna can hang below the top of a mast, so it costs what the lowest mast that holds it does."""
    return offer[min((top_m for top_m in offer if top_m >= height_m), default=max(offer))]


def _cost_factors(spec: SitesSpec) -> Offer:
    factors = {}
    for text, factor in spec.more_heights.items():
        key = f"sites.more_heights.{text}"
        if (
            height_m := small_number(without_unit(str(text), "m"))
        ) is None or not 0 <= factor <= MAX_COST_FACTOR:
            raise InputError(
                f"{key}: is no height with its cost. Write metres and a multiple, as {{45: 1.4}}."
            )
        check_height(key, height_m)
        factors[round(height_m, HEIGHT_DECIMALS)] = factor
    return factors


def _heights_in_use(tables: Sequence[CellRows], sites: Sites) -> dict[int, set[float]]:
    in_use = defaultdict(set)
    for rows in tables:
        heights_m = np.where(np.isnan(rows.height_m), sites.height_m[rows.site], rows.height_m)
        for site, height_m in zip(rows.site.tolist(), heights_m.tolist(), strict=True):
            in_use[site].add(height_m)
    return in_use
