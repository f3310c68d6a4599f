"""What a work list gains, against its steps and against its spend."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from distapp._model.score import Score
from distapp._report.distributions import AREA_COLOUR, DEMAND_COLOUR
from distapp._report.figures import house_style, inline_svg
from distapp._report.steps import Step

MOST_MARKED_STEPS = 60


@house_style()
def gain_svgs(before: Score, steps: Sequence[Step]) -> list[str]:
    """Of a re-tune, the loss that is left. Otherwise, the demand that is carried and the area covered."""
    scores = [before, *(step.changes[0].score for step in steps)]
    across = {"Steps done": np.arange(len(scores))}
    if len({score.price for score in scores}) > 1:
        across["Spend"] = np.array([score.price for score in scores]) - before.price
    charts = []
    for label, x in across.items():
        figure = Figure(figsize=(5.4, 2.7), layout="constrained")
        axes = figure.subplots()
        if before.loss is None:
            hold, cover = 100 * np.array([(score.traffic_hold, score.cover) for score in scores]).T
            axes.plot(x, hold, color=DEMAND_COLOUR, label="Traffic hold")
            axes.plot(x, cover, color=AREA_COLOUR, label="Area covered")
            axes.set_ylabel("%")
        else:
            gain = before.loss - np.array([score.loss for score in scores], np.float64)
            axes.plot(x, gain, color=AREA_COLOUR, lw=1)
            axes.set_ylabel(f"Gain, off a loss of {before.loss:.2f}")
            for work, colour, marker in ("remote", AREA_COLOUR, "o"), ("visit", DEMAND_COLOUR, "s"):
                if own := [number for number, step in enumerate(steps, 1) if step.work == work]:
                    size = 4 if len(steps) <= MOST_MARKED_STEPS else 1.5
                    axes.plot(x[own], gain[own], marker, ms=size, color=colour, label=work.capitalize())
        axes.set_xlabel(label)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axes.legend()
        axes.grid()
        charts.append(inline_svg(figure))
    return charts
