"""The clashes that an assignment leaves: the worst by name and, where cells have places, all on a map."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from distapp._model.assignment import Clash
from distapp._report.figures import house_style, save_png
from distapp._report.palette import CANDIDATE, OVERLOADED, UNCOVERED_COLOUR

MOST_BARS = 25
LONGEST_NAME = 28
STUB_SHARE = 0.25  # a cell is drawn this share of the sites' mean spacing from its mast

Place = tuple[float, float, float | None]  # x and y in metres, and the azimuth of a directive antenna
Pair = tuple[str, str]


@house_style()
def draw_clashes(clashes: Sequence[Clash], places: Mapping[str, Place], title: str, path: Path) -> None:
    weights: dict[Pair, float] = {}
    broken = Counter[Pair]()
    for clash in clashes:
        other = clash.other or clash.cell
        pair = min(clash.cell, other), max(clash.cell, other)
        if clash.is_broken:
            broken[pair] += 1
        else:
            weights[pair] = weights.get(pair, 0.0) + clash.weight
    figure = Figure((13 if places else 7, 7.5), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    panels = figure.subplots(1, 1 + bool(places), squeeze=False, width_ratios=(2, 1) if places else None)[0]
    if places:
        _map(panels[0], weights, broken, places)
    _bars(panels[-1], weights, broken)
    save_png(figure, path)


def _bars(axes: Axes, weights: dict[Pair, float], broken: Counter[Pair]) -> None:
    worst = sorted({*weights, *broken}, key=lambda pair: (-broken[pair], -weights.get(pair, 0), pair))[
        :MOST_BARS
    ]
    labels = [" and ".join(dict.fromkeys(name[:LONGEST_NAME] for name in pair)) for pair in worst]
    bars = axes.barh(range(len(worst)), [weights.get(pair, 0) for pair in worst], color=OVERLOADED)
    notes = [f" {broken[pair]} broken" * bool(broken[pair]) for pair in worst]
    axes.bar_label(bars, notes, color=UNCOVERED_COLOUR)
    axes.set_yticks(range(len(worst)), labels)
    axes.set(xlabel="Weight, both ways", title="The worst pairs" if worst else "No clash is left")
    axes.set(xlim=(0, None), ylim=(MOST_BARS - 0.5, -0.5))


def _map(axes: Axes, weights: dict[Pair, float], broken: Counter[Pair], places: Mapping[str, Place]) -> None:
    mast_km = np.array([place[:2] for place in places.values()]) / 1000
    azimuth = np.radians(np.array([place[2] for place in places.values()], np.float64))
    spacing_km = (np.ptp(mast_km, axis=0).max() or 1) / np.sqrt(len(np.unique(mast_km, axis=0)))
    tip_km = mast_km + STUB_SHARE * spacing_km * np.nan_to_num(np.c_[np.sin(azimuth), np.cos(azimuth)])
    tips = dict(zip(places, tip_km, strict=True))
    stubs = list(np.stack([mast_km, tip_km], axis=1))
    axes.add_collection(LineCollection(stubs, colors=CANDIDATE, linewidths=0.5, label="Sector"))
    axes.plot(*mast_km.T, ".", color=CANDIDATE, ms=2)
    heaviest = max(weights.values(), default=1.0)
    for pairs, widths, colour, label in (
        (weights, [3 * weight / heaviest for weight in weights.values()], OVERLOADED, "Clash, by its weight"),
        (broken, [1.5], UNCOVERED_COLOUR, "Broken rule"),
    ):
        if pairs:
            lines = [(tips[one], tips[other]) for one, other in pairs]
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=widths))
            axes.plot([], [], color=colour, label=label)
    axes.set(aspect="equal", xlabel="Easting, km", ylabel="Northing, km")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
