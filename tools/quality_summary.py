"""The table and the plot of benchmark_quality.py. A run that is not feasible counts as infinitely dear."""

import math
from collections import defaultdict
from pathlib import Path
from statistics import median

import numpy as np

CASE_COLUMNS = ("instance", "weights", "islands", "limit")
COLOURS = {"default": "#0072b2", "paper": "#d55e00", "no-migration": "#009e73", "pymoo": "#cc79a7"}


def run_key(run: dict) -> tuple:
    weights = ",".join(f"{weight:g}" for weight in run["weights"])
    return run["instance"], weights, run["islands"], run["limit"], run["method"], run["seed"]


def by_case(runs: list[dict]) -> dict[tuple, dict[str, list[dict]]]:
    cases: dict[tuple, dict[str, list[dict]]] = defaultdict(lambda: defaultdict(list))
    for run in sorted(runs, key=run_key):
        cases[run_key(run)[: len(CASE_COLUMNS)]][run["method"]].append(run)
    return cases


def final(runs: list[dict], key: str) -> float:
    return median(run["score"][key] if run["score"]["feasible"] else math.inf for run in runs)


def seconds_to_beat(runs: list[dict], cost: float) -> float:
    return median(next((at for at, found in run["trace"] if found < cost), math.inf) for run in runs)


def markdown_table(runs: list[dict]) -> str:
    """Medians over the seeds."""

    def shown(value: float, form: str) -> str:
        return format(value, form) if math.isfinite(value) else "none"

    header = (*CASE_COLUMNS, "method", "cost", "sites", "feasible", "first feasible, s", "passes paper, s")
    rows = [(*header, "confirmed"), ("---",) * (len(header) + 1)]
    for case, methods in by_case(runs).items():
        for method, own in methods.items():
            racing = method != "paper" and "paper" in methods
            verdicts = [run["confirmed"] for run in own if run["confirmed"] is not None]
            figures = (
                shown(final(own, "cost"), ".2f"),
                shown(final(own, "sites"), "g"),
                f"{sum(run['score']['feasible'] for run in own)}/{len(own)}",
                shown(seconds_to_beat(own, math.inf), ".2f"),
                shown(seconds_to_beat(own, final(methods["paper"], "cost")), ".2f") if racing else "",
                f"{sum(verdicts)}/{len(own)}" if verdicts else "",
            )
            rows.append((*map(str, case), method, *figures))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def draw(runs: list[dict], path: Path) -> None:
    """A panel a case: each seed's best feasible cost as a thin line, and their median as a thick one."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogFormatter, StrMethodFormatter

    cases = by_case(runs)
    across = min(len(cases), 3)
    down = -(-len(cases) // across)
    figure = Figure(figsize=(4.6 * across, 3.5 * down), layout="constrained")
    for number, ((instance, weights, islands, limit), methods) in enumerate(cases.items(), 1):
        axes = figure.add_subplot(down, across, number, xscale="log", yscale="log")
        moments = [at for own in methods.values() for run in own for at, _ in run["trace"]]
        unit, _, amount = limit.partition("=")
        end = max(0.1, *moments, float(amount) if unit == "seconds" else 0)
        seconds = np.geomspace(0.05, end, 400)
        for method, own in methods.items():
            curves = np.array([_cost_at(run["trace"], seconds) for run in own])
            middle = np.median(curves, axis=0)
            label = method if np.isfinite(curves).any() else f"{method} (never feasible)"
            axes.plot(seconds, curves.T, color=COLOURS[method], linewidth=0.5, alpha=0.4)
            axes.plot(seconds, middle, color=COLOURS[method], linewidth=2, label=label)
        axes.set_title(f"{instance}, weights {weights}, {islands} islands, {limit}", fontsize=9)
        axes.set(xlabel="seconds of search", ylabel="best feasible cost", xlim=(0.05, end))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 1)))
        axes.legend(fontsize=8)
    figure.savefig(path, dpi=110)


def _cost_at(trace: list[tuple[float, float]], seconds: np.ndarray) -> np.ndarray:
    costs = np.array([math.inf, *(cost for _, cost in trace)])
    return costs[np.searchsorted([at for at, _ in trace], seconds, side="right")]
