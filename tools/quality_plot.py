"""The plot of benchmark_quality.py."""

from pathlib import Path

import numpy as np
from quality_summary import by_case, cost_at

COLOURS = {
    "default": "#0072b2",
    "paper": "#d55e00",
    "no-migration": "#009e73",
    "pymoo": "#cc79a7",
    "release": "#555555",
}


def draw(runs: list[dict], path: Path) -> None:
    """A panel a case: each seed's best feasible cost as a thin line, and their median as a thick one.

    Runs with a step limit are drawn only if none has a time limit.
    """
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogFormatter, StrMethodFormatter

    searches = [run for run in runs if run["method"] != "record"]
    cases = by_case([run for run in searches if run["limit"].startswith("seconds")] or searches)
    if not cases:
        return
    across = min(len(cases), 3)
    down = -(-len(cases) // across)
    figure = Figure(figsize=(4.6 * across, 3.5 * down), layout="constrained")
    for number, ((instance, settings, weights, islands, limit), methods) in enumerate(cases.items(), 1):
        axes = figure.add_subplot(down, across, number, xscale="log", yscale="log")
        moments = [at for own in methods.values() for run in own for at, _ in run["trace"]]
        unit, _, amount = limit.partition("=")
        end = max(0.1, *moments, float(amount) if unit == "seconds" else 0)
        seconds = np.geomspace(0.05, end, 400)
        for method, own in methods.items():
            curves = np.array([cost_at(run["trace"], seconds) for run in own])
            middle = np.median(curves, axis=0)
            label = method if np.isfinite(curves).any() else f"{method} (never feasible)"
            axes.plot(seconds, curves.T, color=COLOURS[method], linewidth=0.5, alpha=0.4)
            axes.plot(seconds, middle, color=COLOURS[method], linewidth=2, label=label)
        axes.set_title(f"{instance}, weights {weights}, {islands} islands, {limit} {settings}", fontsize=9)
        axes.set(xlabel="seconds of search", ylabel="best feasible cost", xlim=(0.05, end))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 1)))
        axes.legend(fontsize=8)
    figure.savefig(path, dpi=110)
