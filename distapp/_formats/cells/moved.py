"""Rows that name a site, but give another place for it."""

import numpy as np
from numpy.typing import NDArray

from distapp._formats.crs_checks import Floats
from distapp._formats.site_ids import ONE_SITE_M, SAME_PLACE_M
from distapp._formats.table import Rows
from distapp._model.errors import InputError
from distapp._model.instance import Sites

BY_IDS_ALONE = 'To go by the ids alone, set `cells.columns.x: ""`.'


def refuse_moved(
    rows: Rows, sites: Sites, site: NDArray[np.intp], off_m: Floats, merge_within_m: float
) -> None:
    """Each row is scored at its `site`, and lies `off_m` from there; NaN if that is not known."""
    # Sectors may spread over a roof, so a site has moved as far as the nearest of them.
    least_m = np.full(len(sites), np.inf)
    np.fmin.at(least_m, site, off_m)
    site_off_m = np.where(np.isnan(off_m), np.nan, least_m[site])
    within_m = max(merge_within_m, ONE_SITE_M)
    if (moved := (site_off_m > within_m) | (off_m > within_m + ONE_SITE_M)).any():
        first, others = int(moved.argmax()), len(set(site[moved].tolist())) - 1
        more = f", and {others:,} more have moved" * bool(others)
        raise InputError(
            f"{rows.place(first)}: site {sites.ids[site[first]]!r} has moved {off_m[first]:,.0f} m from the "
            f"candidate site of that id{more}. To score it there, make this table `sites.file`, or list "
            f"the new place among the sites under a new id. {BY_IDS_ALONE}"
        )
    if (near := site_off_m > max(merge_within_m, SAME_PLACE_M)).any():
        rows.warn(near, f"up to {off_m[near].max():.0f} m from the site named: the site's place is used.")
