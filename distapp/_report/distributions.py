"""RSRP, SINR, throughput and load under 4G and 5G, over the area and over the demand."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from distapp._model.score import UNCOVERED
from distapp._report.figures import house_style, inline_svg
from distapp._report.layers import layers_of
from distapp._report.palette import CANDIDATE, OVERLOADED
from distapp._report.scene import Scene

CHARTED = ("rsrp", "sinr", "throughput", "load", "coupled_load")
PERCENTILES = np.linspace(0, 100, 201)
AREA_COLOUR, DEMAND_COLOUR = "#0072b2", "#d55e00"
SIZE_IN = (4.4, 2.7)


@dataclass(frozen=True, eq=False)
class Distribution:
    """One quantity at each of PERCENTILES, over the covered points."""

    name: str
    label: str
    over_area: NDArray[np.float64]
    over_demand: NDArray[np.float64] | None  # None where they have no demand

    @property
    def figures(self) -> list[str]:
        """The 5th, 50th and 95th percentiles of each."""
        return [
            "n/a" if curve is None else f"{np.interp(percentile, PERCENTILES, curve):.1f}"
            for curve in (self.over_area, self.over_demand)
            for percentile in (5, 50, 95)
        ]


def distributions_of(scene: Scene) -> list[Distribution]:
    covered = scene.coverage.server != UNCOVERED
    if not (scene.carrier and covered.any()):
        return []
    server, demand = scene.coverage.server[covered], scene.problem.traffic_micro[covered]
    found = []
    for layer in layers_of(scene):
        if layer.name in CHARTED:
            values = np.asarray(layer.by_antenna)[server] if layer.by_lane is None else layer.by_lane[covered]
            over_area = np.percentile(values.astype(np.float64), PERCENTILES)
            label = f"{layer.label}, {layer.unit}"
            found.append(Distribution(layer.name, label, over_area, _weighted_percentiles(values, demand)))
    return found


def _weighted_percentiles(
    values: NDArray[np.floating], weights: NDArray[np.int64]
) -> NDArray[np.float64] | None:
    """The least value at or below which each share of the weight lies."""
    if not weights.any():
        return None
    values, weights = values[weights > 0], weights[weights > 0]
    order = np.argsort(values)
    share = np.cumsum(weights[order]) / weights.sum()
    return values[order][np.searchsorted(share, PERCENTILES / 100)].astype(np.float64)


@house_style()
def distribution_svgs(scene: Scene, distributions: list[Distribution]) -> list[str]:
    """A cumulative curve for each quantity, then every cell's two loads."""
    if not (distributions and (carrier := scene.carrier)):
        return []
    limit = "Limit", 100 * carrier.max_load
    marks = {"sinr": ("Target", carrier.sinr_target_db), "load": limit, "coupled_load": limit}
    charts = []
    for distribution in distributions:
        axes = _new_axes()
        shown = np.s_[1:-1]  # the few points beside a mast would stretch the axis
        axes.plot(distribution.over_area[shown], PERCENTILES[shown], color=AREA_COLOUR, label="Area")
        if distribution.over_demand is not None:
            axes.plot(
                distribution.over_demand[shown], PERCENTILES[shown], "--", color=DEMAND_COLOUR, label="Demand"
            )
        if mark := marks.get(distribution.name):
            axes.axvline(mark[1], color=CANDIDATE, ls=":", label=mark[0])
        axes.set(xlabel=distribution.label, ylabel="% at or below", ylim=(0, 100))
        charts.append(_finished(axes))
    return [*charts, _cell_loads_svg(scene, limit[1])]


def _cell_loads_svg(scene: Scene, limit_percent: float) -> str:
    assert scene.coverage.rates is not None
    axes, order = _new_axes(), np.argsort(-scene.load_percent, kind="stable")
    edges = np.arange(len(order) + 1) + 0.5
    axes.stairs(scene.load_percent[order], edges, fill=True, color="#a9cce8", label="Design point")
    axes.stairs(100 * scene.coverage.rates.coupled_load[order], edges, color=AREA_COLOUR, label="Coupled")
    axes.axhline(limit_percent, color=OVERLOADED, ls=":", label="Limit")
    axes.set(xlabel="Cells, fullest first", ylabel="Load, %", xlim=(edges[0], edges[-1]))
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    return _finished(axes)


def _new_axes() -> Axes:
    """With fixed margins, so that the charts line up."""
    return Figure(figsize=SIZE_IN).add_axes((0.14, 0.17, 0.83, 0.72))


def _finished(axes: Axes) -> str:
    axes.grid()
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, columnspacing=1.2)
    assert isinstance(axes.figure, Figure)
    return inline_svg(axes.figure)
