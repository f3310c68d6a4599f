"""Which model suits a region, and warnings where the one that is laid over it does not."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._formats.raster import transform_box
from distapp._model.errors import InputWarning
from distapp._model.instance import Instance
from distapp._scenario.propagation.hata import VALID_FREQUENCY_MHZ
from distapp._scenario.propagation.spec import MeasuredSpec
from distapp._scenario.propagation.tr38901 import LOWEST_FREQUENCY_MHZ

SHORT_PATH_M = 250  # where P.1812 begins
RURAL_PATH_M = 700  # the usual path at the least spacing of RMa's sites, 1,732 m
BELOW_ROOFS_M = 15  # between the masts of UMi, 10 m, and of UMa, 25 m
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


@dataclass(frozen=True)
class Advice:
    """The model that suits a region, and what that was judged by."""

    model: str
    frequency_mhz: float
    usual_path_m: float  # the median, over the service points, of the distance to the nearest site
    longest_path_m: float  # its 95th percentile

    def __str__(self) -> str:
        return (
            f"For paths of about {round(self.usual_path_m, -1):,.0f} m to the nearest site, at "
            f"{self.frequency_mhz:g} MHz, `propagation.model: {self.model}` is recommended"
        )


def advise(unlinked: Instance, frequency_mhz: float) -> Advice:
    usual_m, longest_m = np.percentile(_to_nearest_site_m(unlinked), (50, 95)).tolist()
    in_town = "umi" if np.median(unlinked.sites.mounts.height_m) <= BELOW_ROOFS_M else "uma"
    if usual_m < SHORT_PATH_M and frequency_mhz >= LOWEST_FREQUENCY_MHZ:
        model = in_town
    elif unlinked.terrain_m is not None or frequency_mhz < VALID_FREQUENCY_MHZ[0]:
        model = "p1812"
    elif frequency_mhz <= VALID_FREQUENCY_MHZ[1]:
        model = "hata"
    else:
        model = "uma" if usual_m < RURAL_PATH_M else "rma"
    return Advice(model, frequency_mhz, usual_m, longest_m)


def warn_outside_validity(name: str, faults: list[str], advice: Advice | None) -> None:
    """`advice` is None where no other model suits better."""
    if faults:
        mend = f"{advice}. Or run" if advice else "Run"
        _warn(
            f"{name} is used outside its range of validity: {'; '.join(faults)}. The formula is "
            f"extended there. {mend} `distapp calibrate`, or set `predictions`."
        )


def short_path_faults(advice: Advice) -> list[str]:
    """Those of P.1812."""
    fault = (
        f"most service points lie within {SHORT_PATH_M} m of a site, and it is for longer paths (its loss "
        "leaps where a path first has room for clutter)"
    )
    return [fault] * (advice.usual_path_m < SHORT_PATH_M)


def warn_if_hilly(unlinked: Instance, name: str, or_else: str = "") -> None:
    if (span_m := _service_undulation_m(unlinked)) > HILLY_M:
        _warn(
            f"{name} is for nearly level ground, but this terrain undulates by {span_m:,.0f} m "
            f"within {UNDULATION_SQUARE_M // 1000} km, so the losses may be 20 dB or more too high. "
            f"Set `propagation.model: p1812`{or_else}."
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
