"""Warnings that a model does not suit the region that it is laid over."""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._formats.raster import transform_box
from distapp._model.errors import InputWarning
from distapp._model.instance import Instance
from distapp._scenario.propagation.spec import MeasuredSpec

# Hata's formula is for ground that undulates by less than the mast is high.
HILLY_M = 50
UNDULATION_SQUARE_M = 10_000
# A calibration is stretched where this share of the service points is far from the measured area ...
STRETCHED_SHARE, FAR_FROM_MEASURED_M = 0.5, 5000
# ... or where cells must reach this many times as far as was measured, or over this many times the hills.
STRETCHED_DISTANCE, STRETCHED_UNDULATION = 2, 4


class ModelWarning(InputWarning):
    """A model does not suit its region."""


def undulation_m(xy_m: NDArray[np.float64], height_m: NDArray[np.floating]) -> float:
    """The span from the 10th to the 90th percentile of the heights in a square, as a mean over the places."""
    across, up = ((xy_m - xy_m.min(axis=0)) // UNDULATION_SQUARE_M).T
    square = across * (up.max() + 1) + up
    order = np.argsort(square)
    parts = np.split(height_m[order], np.flatnonzero(np.diff(square[order])) + 1)
    spans_m = [np.ptp(np.percentile(part, (10, 90))) for part in parts]
    return float(np.average(spans_m, weights=[len(part) for part in parts]))


def warn_if_hilly(unlinked: Instance) -> None:
    if (span_m := _service_undulation_m(unlinked)) > HILLY_M:
        _warn(
            f"Hata's formula is for nearly level ground, but this terrain undulates by {span_m:,.0f} m "
            f"within {UNDULATION_SQUARE_M // 1000} km, so the losses may be 20 dB or more too high. "
            "Set `propagation.model: p1812`, or `propagation.effective_height: true`."
        )


def warn_if_out_of_range(unlinked: Instance, range_m: float) -> None:
    if beyond := np.count_nonzero(_to_nearest_site_m(unlinked) > range_m):
        _warn(
            f"{beyond:,} service points lie over {range_m / 1000:g} km from every site, where links end, "
            "and so are unreachable. Raise `propagation.range_km`, or add sites."
        )


def warn_if_beyond_measured(unlinked: Instance, measured: MeasuredSpec) -> None:
    faults = []
    if measured.distance_km:
        needed_km = np.percentile(_to_nearest_site_m(unlinked), 95) / 1000
        if needed_km > STRETCHED_DISTANCE * measured.distance_km:
            faults.append(
                f"cells must reach {needed_km:.1f} km or more, and the measurements end at about "
                f"{measured.distance_km:g} km from their masts"
            )
    if measured.area:
        west, south, east, north = measured.area
        box = np.array(transform_box((west, south, east, north), "EPSG:4326", str(unlinked.grid.crs)))
        xy_m = _service_xy_m(unlinked)
        outside_m = np.hypot(*(xy_m - np.clip(xy_m, box[:2], box[2:])).T)
        if (share := np.mean(~(outside_m <= FAR_FROM_MEASURED_M))) > STRETCHED_SHARE:
            faults.append(
                f"{share:.0%} of the service points lie over {FAR_FROM_MEASURED_M // 1000} km outside the "
                "measured area"
            )
    if measured.undulation_m is not None:
        span_m = _service_undulation_m(unlinked)
        if span_m > max(HILLY_M, STRETCHED_UNDULATION * measured.undulation_m):
            faults.append(
                f"the ground undulates by {span_m:,.0f} m, the measured by {measured.undulation_m:,.0f} m"
            )
    if faults:
        _warn(
            f"The plan reaches far beyond what was measured: {'; '.join(faults)}. Expect more error there "
            "than the calibration found. Measure more widely, or set a smaller `area`."
        )


def _service_xy_m(unlinked: Instance) -> NDArray[np.float64]:
    grid, points = unlinked.grid, unlinked.points
    return np.column_stack([grid.x_m(points.col[points.service]), grid.y_m(points.row[points.service])])


def _service_undulation_m(unlinked: Instance) -> float:
    if unlinked.terrain_m is None:
        return 0.0
    points = unlinked.points
    return undulation_m(_service_xy_m(unlinked), points.gather(unlinked.terrain_m)[points.service])


def _to_nearest_site_m(unlinked: Instance) -> NDArray[np.float64]:
    sites = KDTree(np.column_stack([unlinked.sites.x_m, unlinked.sites.y_m]))
    return sites.query(_service_xy_m(unlinked))[0]


def _warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=3)
