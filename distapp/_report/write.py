"""All the files that show a plan."""

from pathlib import Path

from distapp._analysis.gap import bound_is_weak
from distapp._model.outcome import Outcome
from distapp._report.cell_map import draw_cell_map
from distapp._report.charts import draw_front
from distapp._report.features import plan_features
from distapp._report.geojson import write_geojson
from distapp._report.geotiff import write_geotiffs
from distapp._report.kml import write_kml
from distapp._report.page import write_page
from distapp._report.scene import outcome_scene


def write_report(outcome: Outcome, folder: Path) -> list[Path]:
    """Write the page, the pictures and the GIS files into `folder`, and list them."""
    scene = outcome_scene(outcome)
    written = []

    def new(name: str) -> Path:
        written.append(folder / name)
        return folder / name

    write_page(outcome, scene, new("report.html"))
    bound = outcome.sites_lower_bound
    draw_cell_map(
        scene, bound, bound_is_weak(bound, outcome.score, outcome.score_before, outcome.front), new("map.png")
    )
    if outcome.front:
        draw_front([score for _, score in outcome.front], scene.radio, new("front.png"))
    if scene.grid.crs:
        features = plan_features(scene)
        write_geojson(features, new("plan.geojson"))
        write_kml(features, new("plan.kml"))
    return written + write_geotiffs(scene, folder)
