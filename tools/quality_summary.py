"""The tables of benchmark_quality.py. A run that is not feasible counts as infinitely dear."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from statistics import fmean, median, stdev

import numpy as np
from numpy.typing import ArrayLike

PROBLEM_COLUMNS = ("instance", "settings", "weights")
CASE_COLUMNS = (*PROBLEM_COLUMNS, "islands", "limit")

Trace = list[tuple[float, float]]  # the seconds and the cost of each feasible network that was reported
Row = dict[str, str]


def run_key(run: dict) -> tuple:
    weights = ",".join(f"{weight:g}" for weight in run["weights"])
    return run["instance"], run["settings"], weights, run["islands"], run["limit"], run["method"], run["seed"]


def by_case(runs: list[dict]) -> dict[tuple, dict[str, list[dict]]]:
    cases: dict[tuple, dict[str, list[dict]]] = defaultdict(lambda: defaultdict(list))
    for run in sorted(runs, key=run_key):
        cases[run_key(run)[: len(CASE_COLUMNS)]][run["method"]].append(run)
    return dict(cases)


def improvements(trace: Trace) -> Trace:
    kept: Trace = []
    for seconds, cost in sorted(trace):
        if not kept or cost < kept[-1][1]:
            kept.append((round(seconds, 3), cost))
    return kept


def finals(runs: list[dict], key: str = "cost") -> list[float]:
    return [run["score"][key] if run["score"]["feasible"] else math.inf for run in runs]


def cost_at(trace: Trace, seconds: ArrayLike) -> np.ndarray:
    costs = np.array([math.inf, *(cost for _, cost in trace)])
    return costs[np.searchsorted([at for at, _ in trace], seconds, side="right")]


def seconds_to_reach(run: dict, cost: float) -> float:
    return next((at for at, found in run["trace"] if found <= cost), math.inf)


def over_final(run: dict, share: float) -> float:
    """The best cost after this share of the run's time, over the final cost."""
    if not run["score"]["feasible"]:
        return math.inf
    return float(cost_at(run["trace"], share * run["seconds"])) / run["score"]["cost"]


def primal_integral(run: dict, best_known: float) -> float:
    """The mean over the run of `(cost - best known) / cost`, taken as 1 until the first feasible plan.

    This is Berthold's primal integral (Operations Research Letters 41(6), 2013) over the run's length.
    """
    moments = [0.0, *(min(at, run["seconds"]) for at, _ in run["trace"]), run["seconds"]]
    gaps = [1.0, *(1 - best_known / cost if cost > best_known else 0.0 for _, cost in run["trace"])]
    return float(np.diff(moments) @ gaps) / run["seconds"]


def expected_best(costs: list[float], drawn: int) -> float:
    """The mean, over every way to draw that many of the costs, of the least one."""
    ways = [math.comb(len(costs) - 1 - rank, drawn - 1) for rank in range(len(costs) - drawn + 1)]
    return fmean(sorted(costs)[: len(ways)], ways) if ways else math.nan


def tables(runs: list[dict], target: str | None = None) -> str:
    methods = {run["method"] for run in runs}
    target = target or ("release" if "release" in methods else "paper")
    sections = {
        "Final plans, over the seeds": final_rows(runs),
        f"Progress. The target is the final cost of {target}'s longest runs": (progress_rows(runs, target)),
        "Mean cost (and runs) against islands, at equal steps each": island_rows(runs),
    }
    return "\n\n".join(f"{title}:\n\n{markdown(rows)}" for title, rows in sections.items() if rows)


def final_rows(runs: list[dict]) -> list[Row]:
    rows = []
    for case, methods in by_case(runs).items():
        for method, own in methods.items():
            costs, sites = finals(own), finals(own, "sites")
            has_spread = len(own) > 1 and math.isfinite(max(costs))
            figures = {
                "median cost": shown(median(costs)),
                "mean": shown(fmean(costs)),
                "range": f"{shown(min(costs))} to {shown(max(costs))}",
                "deviation": shown(stdev(costs)) if has_spread else "",
                "median sites": shown(median(sites), "g"),
                "sites": f"{shown(min(sites), 'g')} to {shown(max(sites), 'g')}",
                "feasible": share_of(own, lambda run: run["score"]["feasible"]),
                "confirmed": share_of(own, lambda run: run["confirmed"]),
                "commit": " ".join(sorted({run["commit"] for run in own})),
            }
            rows.append(heading(case, method) | figures)
    return rows


def progress_rows(runs: list[dict], target: str) -> list[Row]:
    """For the runs with a time limit, and then each method's median time to the target over the cases."""
    best_known: dict[tuple, float] = defaultdict(lambda: math.inf)
    for run, cost in zip(runs, finals(runs), strict=True):
        problem = run_key(run)[: len(PROBLEM_COLUMNS)]
        best_known[problem] = min(best_known[problem], cost)
    timed = by_case([run for run in runs if run["limit"].startswith("seconds") and run["method"] != "record"])
    targets = {
        case[:-1]: median(finals(timed[case][target]))
        for case in sorted(timed, key=lambda case: amount(case[-1]))
        if target in timed[case]
    }
    rows, times = [], defaultdict(list)
    for case, methods in timed.items():
        best = best_known[case[: len(PROBLEM_COLUMNS)]]
        for method, own in methods.items():
            figures = {
                "first feasible, s": shown(median(seconds_to_reach(run, math.inf) for run in own)),
                "at a quarter": shown(median(over_final(run, 0.25) for run in own), ".3f"),
                "at a half": shown(median(over_final(run, 0.5) for run in own), ".3f"),
                "primal integral": shown(median(primal_integral(run, best) for run in own), ".4f"),
            }
            if case[:-1] in targets:
                seconds = median(seconds_to_reach(run, targets[case[:-1]]) for run in own)
                times[method, case[-1]].append(seconds)
                figures |= {"target": shown(targets[case[:-1]]), "reached after, s": shown(seconds)}
            rows.append(heading(case, method) | figures)
    return rows + [
        {
            "instance": f"median of {len(own)}",
            "limit": limit,
            "method": method,
            "reached after, s": shown(median(own)),
        }
        for (method, limit), own in times.items()
        if len(own) > 1
    ]


def island_rows(runs: list[dict]) -> list[Row]:
    """The independent runs are drawn from the one-island runs of as many steps."""
    cases, rows = by_case([run for run in runs if run["limit"].startswith("steps")]), []

    def mean_of(own: list[dict]) -> str:
        return f"{shown(fmean(finals(own)))} ({len(own)})" if own else ""

    for case in sorted(cases, key=lambda case: (case[:-2], amount(case[-1]), case[-2])):
        *problem, islands, limit = case
        for method, own in cases[case].items():
            if islands == 1 and not any(
                other[:-2] == case[:-2] and other[-2] > 1 and other[-1] == limit for other in cases
            ):
                continue
            alone = cases.get((*problem, 1, limit), {}).get(method, [])
            all_steps = cases.get((*problem, 1, f"steps={islands * amount(limit):.0f}"), {}).get(method, [])
            figures = {"cost": mean_of(own), "one island with all the steps": mean_of(all_steps)}
            if len(alone) >= islands > 1:
                independent = expected_best(finals(alone), islands)
                figures["best of as many independent runs"] = f"{shown(independent)} ({len(alone)})"
                figures["gain over those"] = shown(1 - fmean(finals(own)) / independent, ".1%")
            rows.append(heading(case, method) | figures)
    return rows


def amount(limit: str) -> float:
    return float(limit.partition("=")[2])


def heading(case: tuple, method: str) -> Row:
    return dict(zip(CASE_COLUMNS, map(str, case), strict=True)) | {"method": method}


def share_of(runs: list[dict], holds: Callable[[dict], object]) -> str:
    return f"{sum(bool(holds(run)) for run in runs)}/{len(runs)}"


def shown(value: float, form: str = ".2f") -> str:
    return format(value, form) if math.isfinite(value) else "none"


def markdown(rows: list[Row]) -> str:
    """Without the columns that are empty throughout."""

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    columns = list(dict.fromkeys(name for row in rows for name, cell in row.items() if cell))
    body = (line(row.get(name, "") for name in columns) for row in rows)
    return "\n".join([line(columns), line(["---"] * len(columns)), *body])
