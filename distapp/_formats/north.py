"""Between azimuths from grid north, which the model uses, and from true north, which riggers use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Geod
from pyproj.exceptions import ProjError

from distapp._formats.crs_checks import WGS84, Floats, to_wgs84, transformer
from distapp._model.instance import Instance
from distapp._model.plan import Antenna

_STEP_M = 100.0
_GEOD = Geod(ellps="WGS84")


@dataclass(frozen=True, eq=False)
class North:
    """Directions at some places. Each is followed on the ground, since not every projection keeps angles."""

    crs: str
    x_m: Floats
    y_m: Floats

    @classmethod
    def at(cls, instance: Instance, sites: Sequence[int] | NDArray[np.intp]) -> "North | None":
        """None if the instance has no CRS that places it on the Earth."""
        try:
            if not instance.grid.crs or not CRS.from_user_input(instance.grid.crs).is_projected:
                return None
        except ProjError:
            return None
        chosen = np.asarray(sites, np.intp)
        north = cls(instance.grid.crs, instance.sites.x_m[chosen], instance.sites.y_m[chosen])
        return north if np.isfinite(north.lon_lat()).all() else None

    def lon_lat(self) -> tuple[Floats, Floats]:
        return to_wgs84(self.crs, self.x_m, self.y_m)

    def to_true_deg(self, grid_deg: ArrayLike) -> Floats:
        angle = np.radians(grid_deg)
        ahead = to_wgs84(self.crs, self.x_m + _STEP_M * np.sin(angle), self.y_m + _STEP_M * np.cos(angle))
        return np.array(_GEOD.inv(*(values.tolist() for values in (*self.lon_lat(), *ahead)))[0]) % 360

    def to_grid_deg(self, true_deg: Floats) -> Floats:
        lon, lat = self.lon_lat()
        ahead = _GEOD.fwd(lon.tolist(), lat.tolist(), true_deg.tolist(), [_STEP_M] * len(lon))[:2]
        x_m, y_m = transformer(WGS84, self.crs).transform(*ahead)
        return np.degrees(np.arctan2(x_m - self.x_m, y_m - self.y_m)) % 360

    def largest_convergence_deg(self) -> float:
        return float(abs((self.to_true_deg(0.0) + 180) % 360 - 180).max(initial=0))


def true_azimuths_deg(instance: Instance, plan: Sequence[Antenna]) -> list[float] | None:
    """Whole degrees, or tenths where only those read back as the same antenna. None without a CRS."""
    north = North.at(instance, [instance.sites.index[antenna.site] for antenna in plan])
    if north is None:
        return None
    grid_deg = np.array([antenna.azimuth_deg for antenna in plan], np.float64)
    true_deg = north.to_true_deg(grid_deg)
    reads_back = north.to_grid_deg(true_deg.round()).round() % 360 == grid_deg
    omnis = {kind.name for kind in instance.radio.types if not kind.directive}
    return [
        0 if antenna.type in omnis else round(exact) % 360 if whole else round(exact, 1)
        for antenna, exact, whole in zip(plan, true_deg.tolist(), reads_back, strict=True)
    ]
