"""Candidate sites where there is no list of masts: high points, centres of demand, and the gaps between."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from distapp._formats.crs_checks import to_wgs84
from distapp._formats.site_ids import PROPOSED, ids_by_place
from distapp._formats.sites import check_height
from distapp._formats.specs import SitesSpec
from distapp._model.errors import InputError
from distapp._model.grid import Grid
from distapp._model.instance import Sites
from distapp._scenario.limits import MAX_SITES

LEAST_RELIEF_M = 10.0  # above its surroundings, for a summit to be worth a mast
MAX_SPACING_M = 100_000.0
ROUNDING_M = 0.15  # of a place that is written with six decimals of a degree
Floats = NDArray[np.float64]
NO_SITES = Sites((), *np.zeros((4, 0)))


def check_proposals(spec: SitesSpec, mesh_m: float) -> None:
    if (spacing_m := spec.propose.spacing_m) is None:
        return
    check_height("sites.height_m", spec.height_m)
    if not mesh_m <= spacing_m <= MAX_SPACING_M:
        raise InputError(
            f"sites.propose.spacing_m: {spacing_m:g} is out of range. Give metres, from `mesh_m` "
            f"({mesh_m:g}) to {MAX_SPACING_M:g}."
        )
    if not 0 <= spec.propose.cost <= 1e9:
        raise InputError("sites.propose.cost: is out of range. Give 0 or more, with 1 for an ordinary site.")


def with_proposals(
    real: Sites,
    spec: SitesSpec,
    grid: Grid,
    terrain_m: NDArray[np.float32] | None,
    land: NDArray[np.bool_],
    service: NDArray[np.bool_],
    traffic: Floats,
) -> Sites:
    """No proposal lies within the spacing of another site, and every service point on land does."""
    real = _back_on_grid_points(real, grid)
    if (spacing_m := spec.propose.spacing_m) is None:
        return real
    steps = spacing_m / grid.mesh_m
    x_m, y_m = grid.x_m(np.arange(grid.cols)), grid.y_m(np.arange(grid.rows))
    free = land.copy()

    def reserve(east_m: float, north_m: float) -> None:
        rows, cols = (
            np.flatnonzero(abs(y_m - north_m) < spacing_m),
            np.flatnonzero(abs(x_m - east_m) < spacing_m),
        )
        free[np.ix_(rows, cols)] &= np.hypot(y_m[rows, None] - north_m, x_m[cols] - east_m) >= spacing_m

    for place_m in zip(real.x_m, real.y_m, strict=True):
        reserve(*place_m)
    chosen = []
    for point in _by_promise(terrain_m, service, traffic, steps).tolist():
        if free.flat[point]:
            row, col = divmod(point, grid.cols)
            chosen.append((x_m[col], y_m[row]))
            reserve(*chosen[-1])
            if len(real) + len(chosen) > MAX_SITES:
                raise InputError(
                    f"sites.propose.spacing_m: gives over {MAX_SITES:,} sites, the limit. Raise it."
                )
    if not chosen and not len(real):
        raise InputError(
            "sites.propose: finds no land where service is needed. Check `terrain` and `demand`."
        )
    east_m, north_m = np.array(chosen).reshape(-1, 2).T
    ids = tuple(PROPOSED + place for place in ids_by_place(*to_wgs84(str(grid.crs), east_m, north_m)))
    return Sites(
        real.ids + ids,
        np.append(real.x_m, east_m),
        np.append(real.y_m, north_m),
        np.append(real.cost, np.full(len(ids), spec.propose.cost)),
        np.append(real.height_m, np.full(len(ids), spec.height_m)),
        real.more_mounts,
    )


def _back_on_grid_points(sites: Sites, grid: Grid) -> Sites:
    """A proposed site stands on a grid point, and must do so again when it is read back from a table.

    A few centimetres off, the point at its foot would lie at some other bearing, and have another level.
    """
    x_m = grid.x_m(np.floor((sites.x_m - grid.west_m) / grid.mesh_m).astype(np.intp))
    y_m = grid.y_m(np.floor((grid.north_m - sites.y_m) / grid.mesh_m).astype(np.intp))
    on_point = np.hypot(x_m - sites.x_m, y_m - sites.y_m) <= ROUNDING_M
    return replace(sites, x_m=np.where(on_point, x_m, sites.x_m), y_m=np.where(on_point, y_m, sites.y_m))


def _by_promise(
    terrain_m: NDArray[np.float32] | None, service: NDArray[np.bool_], traffic: Floats, steps: float
) -> NDArray[np.intp]:
    """Grid points: summits near the service area by relief, then peaks of demand, then all service points."""
    window = 2 * math.ceil(steps / 2) + 1

    def best_first(merit: NDArray[np.floating], among: NDArray[np.bool_]) -> NDArray[np.intp]:
        points = np.flatnonzero(among)
        return points[np.argsort(-merit.flat[points], kind="stable")]

    def is_peak(values: NDArray[np.floating]) -> NDArray[np.bool_]:
        return values == ndimage.maximum_filter(values, window)

    demand = ndimage.gaussian_filter(np.where(service, traffic, 0.0), steps / 4, mode="constant")
    ranked = [best_first(demand, service & is_peak(demand)), best_first(demand, service)]
    if terrain_m is not None:
        relief_m = terrain_m - ndimage.uniform_filter(terrain_m, 2 * window + 1)
        near_service = ndimage.maximum_filter(service, 2 * window + 1)
        ranked.insert(
            0, best_first(relief_m, near_service & is_peak(terrain_m) & (relief_m >= LEAST_RELIEF_M))
        )
    return np.concatenate(ranked)
