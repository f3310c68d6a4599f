"""The pictures of a comparison and of a ranking of outages."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from distapp._analysis.difference import GAINED, LOST, SiteOutage
from distapp._analysis.edits import real_actions
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._model.score import Coverage
from distapp._report import palette
from distapp._report.cell_map import draw_sectors
from distapp._report.figures import house_style
from distapp._report.scene import changed_scene
from distapp._report.sheet import Sheet, swatch
from distapp._report.wording import count, headline

RANKS_SHOWN = 10
SERVICE_COLOUR = "#cde8b880"
LARGEST_DISC_PT = 34


@house_style()
def draw_comparison(
    problem: Problem, plans: tuple[Plan, Plan], after: Coverage, change: NDArray[np.float32], path: Path
) -> None:
    instance, actions, scale = problem.instance, real_actions(*plans), palette.CHANGE
    scene = changed_scene(problem, plans[1], after, actions)
    closed = sorted({action.site for action in actions} - {antenna.site for antenna in scene.plan})
    closed_m = _places_m(problem, closed)
    sheet = Sheet(scene.grid, instance.points, instance.terrain_m, np.vstack([scene.xy_m, closed_m]))
    classes = scene.raster(change)
    picture = to_rgba_array(scale.colours, 0.88)[scale.classes(np.nan_to_num(classes))]
    picture[np.isnan(classes)] = 0
    sheet.paint(picture)
    labels = [label[0].upper() + label[1:] for label in scale.labels]
    legend = [*map(swatch, scale.colours, labels), *draw_sectors(sheet, scene)]
    if closed:
        legend += sheet.axes.plot(*closed_m.T, "x", ms=7, mew=1.6, color=palette.INK, label="Closed site")
    gained, lost = (count(int((change == kind).sum()), "point") for kind in (GAINED, LOST))
    sheet.save(
        path,
        f"Cover is gained at {gained} and lost at {lost}",
        f"The second plan. {headline(after.score)}",
        legend,
    )


@house_style()
def draw_outages(problem: Problem, outages: Sequence[SiteOutage], path: Path) -> None:
    instance, xy_m = problem.instance, _places_m(problem, [outage.site for outage in outages])
    sheet = Sheet(instance.grid, instance.points, instance.terrain_m, xy_m)
    service = instance.points.scatter(instance.grid, instance.points.service.astype(np.intp), 0)
    sheet.paint(to_rgba_array(["none", SERVICE_COLOUR])[service])
    lost = np.maximum([outage.lost_demand for outage in outages], 0)
    most = lost.max(initial=0)
    sheet.axes.scatter(
        xy_m[:, 0],
        xy_m[:, 1],
        s=LARGEST_DISC_PT**2 * lost / (most or 1),
        c=palette.UNCOVERED_COLOUR,
        alpha=0.45,
        ec="white",
    )
    halo = [withStroke(linewidth=2, foreground="white")]
    for rank, (outage, place_m) in enumerate(zip(outages[:RANKS_SHOWN], xy_m, strict=False), 1):
        # A name may hold letters that the font lacks.
        label = f"{rank}. {outage.site[:16]}" if outage.site.isascii() else str(rank)
        sheet.axes.annotate(label, place_m, (4, 4), textcoords="offset points", size=8, path_effects=halo)
    subtitle = f"Up to {most:,.2f} {instance.radio.traffic_unit}; the numbers are rows of outage.csv"
    legend = [
        sheet.dots(xy_m[:, 0], xy_m[:, 1], 3, "Site"),
        swatch("#f18caf", "Demand lost, by area"),
        swatch(SERVICE_COLOUR, "Service area"),
    ]
    sheet.save(path, "The demand that is lost without each site", subtitle, legend)


def _places_m(problem: Problem, ids: Sequence[str]) -> NDArray[np.float64]:
    sites = problem.instance.sites
    return np.column_stack([sites.x_m, sites.y_m])[[sites.index[site] for site in ids]]
