"""The inputs as they were understood, so that a misplaced file shows before any long work."""

from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

from distapp._model.grid import Grid, Points
from distapp._model.instance import Sites
from distapp._model.units import MICRO_PER_UNIT
from distapp._report.figures import house_style
from distapp._report.palette import INPUT_SITE, demand_scale
from distapp._report.sheet import Sheet, swatch
from distapp._report.wording import count


@house_style()
def draw_input_map(
    grid: Grid,
    points: Points,
    sites: Sites,
    terrain_m: NDArray[np.float32] | None,
    path: Path,
    traffic_unit: str = "Erlang",
) -> None:
    """Draw the terrain, the demand at each service point and the candidate sites as a PNG."""
    sheet = Sheet(grid, points, terrain_m, np.column_stack([sites.x_m, sites.y_m]))
    traffic = points.traffic_micro / MICRO_PER_UNIT
    scale = demand_scale(traffic)
    colours = np.vstack([to_rgba_array(scale.colours, 0.8), (0, 0, 0, 0)])
    sheet.paint(colours[points.scatter(grid, scale.classes(traffic), len(scale.colours))])
    dots = sheet.dots(sites.x_m, sites.y_m, 3.5 if len(sites) < 3000 else 1.6, "Candidate site")
    dots.set(mfc=INPUT_SITE, mec="white", mew=dots.get_markersize() / 8)
    labels = ["Service point, no demand", *(f"{label} {traffic_unit}" for label in scale.labels[1:])]
    service_points = count(int(points.service.sum()), "service point")
    size_km = f"{grid.cols * grid.mesh_m / 1000:.4g} by {grid.rows * grid.mesh_m / 1000:.4g} km"
    sheet.save(
        path,
        f"Input: {count(len(sites), 'candidate site')}, {traffic.sum():,.1f} {traffic_unit}",
        f"{service_points}  ·  {size_km}  ·  {grid.mesh_m:g} m mesh",
        [dots, *map(swatch, scale.colours, labels)],
    )
