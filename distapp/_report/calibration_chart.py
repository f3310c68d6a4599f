"""A calibration's errors, against distance and on the map."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from distapp._report.figures import house_style, save_png
from distapp._report.palette import INK, INPUT_SITE
from distapp._scenario.calibration.study import Study, rmse_db
from distapp._scenario.propagation.model import Floats

DISTANCE_BINS = 12
MAP_RANGE_DB = 25


@house_style()
def draw_calibration(study: Study, path: Path) -> None:
    figure = Figure((11, 9), layout="constrained")
    figure.suptitle(f"Predicted less measured loss. Fitted on {study.fit.description}", fontweight="bold")
    charts, maps = figure.subplots(2, 2, sharex="row", sharey="row", height_ratios=(2, 3))
    predictions = {"Before": study.fit.before_db, "After, on held-out blocks": study.fit.held_out_db}
    for chart, on_map, (title, predicted_db) in zip(charts, maps, predictions.items(), strict=True):
        error_db = predicted_db - study.squares.loss_db
        chart.set_title(
            f"{title}: bias {error_db.mean():+.1f} dB, RMSE {rmse_db(error_db):.1f} dB", loc="left"
        )
        _against_distance(chart, study.squares.distance_m / 1000, error_db)
        _on_map(on_map, study, error_db)
    figure.colorbar(
        maps[0].collections[0], ax=maps, label="Error, dB; below 0 is too hopeful", extend="both", shrink=0.8
    )
    save_png(figure, path)


def _against_distance(axes: Axes, km: Floats, error_db: Floats) -> None:
    axes.axhline(0, color=INK, lw=0.8)
    axes.plot(km, error_db, ".", color=INPUT_SITE, ms=4, mew=0, alpha=0.35, label="A square")
    bins = np.array_split(np.argsort(km), min(DISTANCE_BINS, len(km) // 5))
    means = [(km[own].mean(), error_db[own].mean()) for own in bins]
    axes.plot(*np.transpose(means), color="#e06000", lw=2, label="Mean")
    axes.set(xscale="log", xlabel="Distance from the mast, km", ylabel="Error, dB")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid()
    axes.legend(loc="lower right", frameon=True)


def _on_map(axes: Axes, study: Study, error_db: Floats) -> None:
    grid, squares = study.land.grid, study.squares
    corner_m = np.array([grid.west_m, grid.north_m - grid.rows * grid.mesh_m])
    extent_km = (0, grid.cols * grid.mesh_m / 1000, 0, grid.rows * grid.mesh_m / 1000)
    axes.imshow(study.land.terrain.height_m[:-1, :-1], "Greys", alpha=0.3, extent=extent_km)
    size = np.clip(20_000 / len(squares), 4, 30)
    x_km, y_km = (squares.xy_m - corner_m).T / 1000
    axes.scatter(
        x_km, y_km, size, error_db, cmap="RdBu", vmin=-MAP_RANGE_DB, vmax=MAP_RANGE_DB, lw=0.15, ec=INK
    )
    masts_km = (np.unique(squares.mast_xy_m, axis=0) - corner_m).T / 1000
    axes.plot(*masts_km, "^", color=INK, mec="white", ms=9)
    axes.set(xlabel="km east", ylabel="km north")
    axes.set_title("On the map; triangles are masts", loc="left")
