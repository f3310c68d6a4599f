"""The search's progress and the trade-off front."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from distapp._model.outcome import HistoryRow, SearchLog
from distapp._model.radio import Radio
from distapp._model.score import Score
from distapp._report.figures import house_style, inline_svg, save_png
from distapp._report.palette import CANDIDATE, INK
from distapp._report.wording import interference_label

# Okabe and Ito's colours, less their yellow.
ISLAND_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MIGRANT_MARKS = {False: ("|", "Migrant declined"), True: ("v", "Migrant taken")}
MOST_VECTOR_MARKS = 3000
NUMBER_SHARE_OF_AXES = 0.03  # plans that lie closer than this share one number
# Each view of the front: across, up and colour.
FRONT_VIEWS = (("sites", "interference", "shape"), ("interference", "shape", "sites"))


@house_style()
def history_svg(log: SearchLog) -> str:
    """Each island's best cost against time, with the migrants that it was offered."""
    figure = Figure(figsize=(5.8, 3.9), layout="constrained")
    axes = figure.subplots()
    by_island: dict[int, list[HistoryRow]] = defaultdict(list)
    for row in sorted(log.history, key=lambda row: (row.island, row.seconds)):
        by_island[row.island].append(row)
    arrivals = defaultdict(list)
    for migration in log.migrations:
        arrivals[migration.target, migration.accepted].append(migration.seconds)
    rasterized = len(log.history) + len(log.migrations) > MOST_VECTOR_MARKS
    few = len(by_island) <= len(ISLAND_COLOURS)
    colours = ISLAND_COLOURS if few else colormaps["viridis"](np.linspace(0, 0.9, len(by_island)))
    legend = []
    for (island, rows), colour in zip(by_island.items(), colours, strict=False):
        seconds, cost = np.array([(row.seconds, row.cost) for row in rows]).T
        feasible_cost = np.where([row.feasible for row in rows], cost, np.nan)
        line = partial(axes.plot, color=colour, rasterized=rasterized)
        line(seconds, cost, ":", drawstyle="steps-post", lw=1)
        line(seconds, feasible_cost, drawstyle="steps-post", lw=1.5, marker="o", ms=3, markevery=[-1])
        for accepted, (symbol, _) in MIGRANT_MARKS.items():
            when = arrivals[island, accepted]
            line(
                when, cost[np.maximum(np.searchsorted(seconds, when, "right") - 1, 0)], symbol, ms=5, mew=0.6
            )
        if few:
            legend.append(Line2D([], [], color=colour, label=f"Island {island}"))
    legend.append(Line2D([], [], color=CANDIDATE, ls=":", label="Not yet feasible"))
    if log.migrations:
        for symbol, label in MIGRANT_MARKS.values():
            legend.append(Line2D([], [], color=CANDIDATE, ls="", marker=symbol, label=label))
    _fit_feasible_costs(axes, np.array([row.cost for row in log.history if row.feasible]))
    axes.set(xlabel="Seconds of search", ylabel="Best cost", xlim=(0, None))
    axes.grid()
    figure.legend(handles=legend, loc="outside lower center", ncols=4, columnspacing=1.2)
    return inline_svg(figure)


def _fit_feasible_costs(axes: Axes, cost: NDArray[np.float64]) -> None:
    """A first network can cost many times the last, which would flatten all that follows."""
    if len(cost) and cost.max() > cost.min():
        low, high = cost.min(), min(cost.max(), max(1.5 * cost.min(), np.percentile(cost, 90)))
        margin = 0.08 * (high - low or 1)
        axes.set_ylim(low - margin, high + margin)


@house_style()
def front_svgs(scores: Sequence[Score], radio: Radio) -> list[str]:
    """The views of the front. Plan i's mark in view v has the id `front-v-i`."""
    views = []
    for view in range(len(FRONT_VIEWS)):
        figure = Figure(figsize=(5.4, 2.8), layout="constrained")
        _draw_front(figure.subplots(), scores, radio, view)
        views.append(inline_svg(figure))
    return views


@house_style()
def draw_front(scores: Sequence[Score], radio: Radio, path: Path) -> None:
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    for view, axes in enumerate(figure.subplots(1, len(FRONT_VIEWS), gridspec_kw={"wspace": 0.08})):
        places = np.array(_draw_front(axes, scores, radio, view))
        shares = places / [np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())]
        numbered: list[int] = []
        for index, place in enumerate(places):
            if not (np.abs(shares[numbered] - shares[index]) < NUMBER_SHARE_OF_AXES).all(axis=1).any():
                axes.annotate(str(index + 1), tuple(place), (5, 2), textcoords="offset points", size=7)
                numbered.append(index)
    figure.suptitle("Plans that no other beats on sites, interference and shape", size=12, weight="bold")
    save_png(figure, path)


def _draw_front(axes: Axes, scores: Sequence[Score], radio: Radio, view: int) -> list[tuple[float, float]]:
    across, up, tint = FRONT_VIEWS[view]
    labels = {"sites": "Sites", "interference": interference_label(radio), "shape": "Shape"}
    places = [(getattr(score, across), getattr(score, up)) for score in scores]
    tints = [getattr(score, tint) for score in scores]
    colouring = ScalarMappable(Normalize(min(tints), max(tints)), "viridis")
    bar = axes.figure.colorbar(colouring, ax=axes, label=labels[tint])
    for index, (place, colour) in enumerate(zip(places, colouring.to_rgba(np.array(tints)), strict=True)):
        axes.plot(*place, "o", ms=7, mfc=colour, mec=INK, mew=0.5, gid=f"front-{view}-{index}")
    for name, axis in (across, axes.xaxis), (tint, bar.ax.yaxis):
        if name == "sites":
            axis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axes.set(xlabel=labels[across], ylabel=labels[up])
    axes.grid()
    return places
