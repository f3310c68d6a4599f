"""clashes.png: the worst pairs of cells that an assignment leaves."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from distapp._model.assignment import Clash
from distapp._report.clash_layer import worst_pairs
from distapp._report.figures import house_style, save_png
from distapp._report.palette import OVERLOADED, UNCOVERED_COLOUR

MOST_BARS = 25
LONGEST_NAME = 28


@house_style()
def draw_clashes(clashes: Sequence[Clash], title: str, path: Path) -> None:
    worst = worst_pairs(clashes)[:MOST_BARS]
    figure = Figure((7, 7.5), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    axes = figure.subplots()
    labels = [" and ".join(name[:LONGEST_NAME] for name in pair.cells) for pair in worst]
    bars = axes.barh(range(len(worst)), [pair.weight for pair in worst], color=OVERLOADED)
    axes.bar_label(bars, [" " + ", ".join(pair.broken) for pair in worst], color=UNCOVERED_COLOUR)
    axes.set_yticks(range(len(worst)), labels)
    axes.set(xlabel="Weight, both ways", title="The worst pairs" if worst else "No clash is left")
    axes.set(xlim=(0, None), ylim=(MOST_BARS - 0.5, -0.5))
    save_png(figure, path)
