"""A printed map's frame: title, relief, coordinates, scale bar, north arrow and legend."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import NDArray

from distapp._model.grid import Grid, Points
from distapp._report.figures import PNG_DPI, save_png
from distapp._report.palette import CANDIDATE, INK
from distapp._report.relief import shaded_relief

MAP_WIDTH_IN = 9.0
MAP_HEIGHTS_IN = (4.0, 13.0)
LEFT_IN, RIGHT_IN, TOP_IN, BOTTOM_IN = 0.7, 0.3, 0.85, 1.05
POINTS_PER_INCH = 72
VIEW_MARGIN = 0.04


def grid_extent_m(grid: Grid) -> tuple[float, float, float, float]:
    """West, east, south and north."""
    east_m, south_m = grid.west_m + grid.cols * grid.mesh_m, grid.north_m - grid.rows * grid.mesh_m
    return grid.west_m, east_m, south_m, grid.north_m


def view_extent_m(grid: Grid, points: Points, xy_m: NDArray[np.float64]) -> tuple[float, float, float, float]:
    """The service points and the places `xy_m`, with a margin as far as the grid goes."""
    row, col = points.row[points.service], points.col[points.service]
    places_m = np.vstack([np.column_stack([grid.x_m(col), grid.y_m(row)]), xy_m])
    low_m, high_m = places_m.min(axis=0), places_m.max(axis=0)
    margin_m = VIEW_MARGIN * (high_m - low_m).max() + grid.mesh_m
    west_m, east_m, south_m, north_m = grid_extent_m(grid)
    low_m = np.minimum(low_m, np.maximum(low_m - margin_m, (west_m, south_m)))
    high_m = np.maximum(high_m, np.minimum(high_m + margin_m, (east_m, north_m)))
    return low_m[0], high_m[0], low_m[1], high_m[1]


def swatch(colour: str, label: str) -> Patch:
    return Patch(facecolor=colour, edgecolor=CANDIDATE, linewidth=0.4, label=label)


class Sheet:
    """Its axes are in the grid's metres."""

    def __init__(
        self,
        grid: Grid,
        points: Points,
        terrain_m: NDArray[np.float32] | None,
        shown_xy_m: NDArray[np.float64],
    ) -> None:
        west_m, east_m, south_m, north_m = view_extent_m(grid, points, shown_xy_m)
        wide_m, high_m = east_m - west_m, north_m - south_m
        height_in = float(np.clip(MAP_WIDTH_IN * high_m / wide_m, *MAP_HEIGHTS_IN))
        metres_per_inch = 1.02 * max(wide_m / MAP_WIDTH_IN, high_m / height_in)
        self.metres_per_point = metres_per_inch / POINTS_PER_INCH
        self.mesh_px = grid.mesh_m / metres_per_inch * PNG_DPI
        self._grid = grid

        size_in = (LEFT_IN + MAP_WIDTH_IN + RIGHT_IN, BOTTOM_IN + height_in + TOP_IN)
        self._figure = Figure(figsize=size_in)
        box = np.array([LEFT_IN, BOTTOM_IN, MAP_WIDTH_IN, height_in]) / (size_in * 2)
        self.axes = self._figure.add_axes(tuple(box))
        self.axes.imshow(
            shaded_relief(terrain_m, grid.mesh_m), extent=grid_extent_m(grid), interpolation="bilinear"
        )
        half_m = np.array([-0.5, 0.5]) * metres_per_inch
        self.axes.set(
            xlim=(west_m + east_m) / 2 + half_m * MAP_WIDTH_IN,
            ylim=(south_m + north_m) / 2 + half_m * height_in,
            autoscale_on=False,
        )
        self._draw_frame(metres_per_inch)

    def paint(self, rgba: NDArray[np.floating]) -> None:
        """Lay a (rows, cols, 4) picture over the relief."""
        self.axes.imshow(
            (255 * rgba).astype(np.uint8),
            extent=grid_extent_m(self._grid),
            interpolation="nearest" if self.mesh_px >= 1 else "antialiased",
        )

    def dots(self, x_m: NDArray[np.float64], y_m: NDArray[np.float64], size_pt: float, label: str) -> Line2D:
        """Candidate sites."""
        return self.axes.plot(x_m, y_m, "o", ms=size_pt, mfc=CANDIDATE, mew=0, label=label, zorder=2)[0]

    def save(self, path: Path, title: str, subtitle: str, legend: Sequence[Artist]) -> None:
        above = partial(self.axes.annotate, xycoords="axes fraction", textcoords="offset points")
        above(title, (0, 1), (0, 28), size=15, weight="bold")
        above(subtitle, (0, 1), (0, 11))
        above("▲ grid north", (1, 1), (0, 28), ha="right")
        self._figure.legend(handles=legend, loc="lower center", ncols=5, handlelength=1.4)
        save_png(self._figure, path)

    def _draw_frame(self, metres_per_inch: float) -> None:
        axes, crs = self.axes, self._grid.crs
        axes.spines[:].set_visible(True)
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:g}"))
        axes.tick_params(labelsize=8, colors=CANDIDATE)
        # A CRS without a short code can run to a thousand characters.
        axes.set_xlabel(f"km east{f' ({crs})' if crs and len(crs) < 30 else ''}", color=CANDIDATE, size=8)
        axes.set_ylabel("km north", color=CANDIDATE, size=8)

        room_m = 2 * metres_per_inch
        decade_m = 10 ** math.floor(math.log10(room_m))
        bar_m = max(step * decade_m for step in (1, 2, 5) if step * decade_m <= room_m)
        label = f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m"
        thickness_m = 3 * self.metres_per_point
        bar = AnchoredSizeBar(
            axes.transData, bar_m, label, "lower right", 0.5, 0.8, 4, size_vertical=thickness_m, color=INK
        )
        bar.patch.set(edgecolor="none", alpha=0.85)
        axes.add_artist(bar)
