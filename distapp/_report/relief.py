"""Terrain as a pale, shaded picture that colours can lie on."""

import numpy as np
from matplotlib.colors import LightSource, to_rgb
from numpy.typing import NDArray
from scipy import ndimage

from distapp._report.palette import WATER

LAND = np.array([0.975, 0.97, 0.955])
LARGEST_SIDE = 2400
SHADOW_DEPTH = 0.3


def shaded_relief(terrain_m: NDArray[np.float32] | None, mesh_m: float) -> NDArray[np.float64]:
    """An RGB picture from 0 to 1 of the whole grid, at its own resolution: one pixel without relief."""
    if terrain_m is None or min(terrain_m.shape) < 2 or not terrain_m.any():
        return LAND.reshape(1, 1, 3)
    shrink = min(1, LARGEST_SIDE / max(terrain_m.shape))
    height_m = np.nan_to_num(terrain_m)
    if shrink < 1:
        height_m = ndimage.zoom(height_m, np.maximum(shrink, 2 / np.array(height_m.shape)), order=0)
    south_slope, east_slope = np.gradient(height_m.astype(np.float64), mesh_m / shrink)
    # Gentle hills are exaggerated more than mountains, so that both read.
    steep = np.percentile(np.hypot(south_slope, east_slope), 95)
    exaggeration = min(0.8 / max(steep, 1e-6), 12)
    normal = np.dstack([-exaggeration * east_slope, exaggeration * south_slope, np.ones(height_m.shape)])
    sun = LightSource(azdeg=315, altdeg=45).direction
    lit = normal @ sun / np.linalg.norm(normal, axis=2) / sun[2]  # 1 on level ground
    picture = np.clip(LAND * (0.97 + SHADOW_DEPTH * (lit[..., None] - 1)), 0, 1)
    # Terrain models give the sea as exactly 0; a lone 0 on land is just low ground.
    picture[ndimage.maximum_filter(ndimage.minimum_filter(height_m == 0, 3), 3)] = to_rgb(WATER)
    return picture
