"""The closing summary that the commands print."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from distapp._analysis.gap import WEAK_MEANING, bound_is_weak
from distapp._analysis.totals import CarrierFigures
from distapp._model.diagnosis import OVERLOADED
from distapp._model.robustness import Robustness
from distapp._model.score import Score
from distapp._report import wording
from distapp._report.wording import count, money

if TYPE_CHECKING:
    from distapp._api.result import Result

_OBSTACLES_SHOWN = 8
_STEPS_SHOWN = 5
_RISKS_SHOWN = 3
_STOP_WORDING = {
    "seconds": "the time limit was reached",
    "steps": "the step limit was reached",
    "stagnation": "the cost stopped falling",
    "interrupted": "interrupted",
}


def summary_of(result: "Result") -> str:
    is_retune = result.score.loss is not None
    lines = _retune_lines(result) if is_retune else _plan_lines(result)
    if result.front:
        sites = [point.sites for _, point in result.front]
        plans = count(len(result.front), "plan")
        lines.append(f"The trade-off has {plans}, with {min(sites)} to {max(sites)} sites")
    title = "What is left:" if is_retune else "What stands in the way:"
    lines += _listed(title, [f"- {obstacle.message}" for obstacle in result.obstacles], _OBSTACLES_SHOWN)
    lines += _diagnosis_lines(result)
    if result.stop_reason:
        lines.append(
            f"Scored {result.evaluations:,} networks in {result.search_seconds:.1f} s; "
            + _STOP_WORDING.get(result.stop_reason, result.stop_reason)
        )
    return "\n".join(lines)


def percent(share: float) -> str:
    # Nearly all must not read as all.
    return f"{share if share == 1 else min(share, 0.9999):.2%}"


def _plan_lines(result: "Result") -> list[str]:
    score, before = result.score, result.score_before
    verdict = "Feasible" if score.feasible else "INFEASIBLE"
    bound = "no plan can have fewer than" if score.feasible else "a feasible plan needs at least"
    lines = [f"{verdict}: {count(score.sites, 'site')}; {bound} {result.sites_lower_bound:,}"]
    if bound_is_weak(result.sites_lower_bound, score, before, result.front):
        lines.append(f"  that bound is weak: it {WEAK_MEANING}")
    lines += [*_network_lines(result), *_bill_lines(result)]
    if before:
        lines.append(f"{count(score.changes, wording.cell_noun(score))} added, changed or removed")
        lines += [f"  {wording.cover_change(result.difference)}"] if result.difference else []
        lines.append(
            f"Before ({'feasible' if before.feasible else 'infeasible'}): {count(before.sites, 'site')}"
        )
        lines += _score_lines(result.technology, before)
    return lines


def _retune_lines(result: "Result") -> list[str]:
    score, before, difference = result.score, result.score_before, result.difference
    assert before and difference
    lines = [wording.retune_headline(before, score, difference)]
    if difference.sectors_touched:
        lines += [f"  {wording.works(difference)}", f"  {wording.cover_change(difference)}"]
    lines += _bill_lines(result)
    lines += _listed("The first steps:", result.steps, _STEPS_SHOWN)
    lines += [f"After: {count(score.sites, 'site')}", *_network_lines(result)]
    return [*lines, f"Before: {count(before.sites, 'site')}", *_score_lines(result.technology, before)]


def _network_lines(result: "Result") -> list[str]:
    score = result.score
    lines = _score_lines(result.technology, score, result.rsrp_dbm_5_50_95, result.throughput_mbps_5_50_95)
    if len(result.by_carrier) > 1:
        lines += [_carrier_line(name, figures) for name, figures in result.by_carrier.items()]
    if score.unreachable:
        lines.append(f"  no site can reach {score.unreachable:,} of the {score.service_points:,} points")
    return lines + (_robustness_lines(result.robustness) if result.robustness else [])


def _score_lines(
    technology: str,
    score: Score,
    rsrp_dbm: tuple[float, ...] | None = None,
    throughput_mbps: tuple[float, ...] | None = None,
) -> list[str]:
    interference = f"interference {score.interference:.2f}"
    if technology != "gsm":
        interference = f"{score.interference:.2f}% of the points below the SINR target"
    cost = f", shape {score.shape:.2f}, cost {score.cost:.2f}" if score.loss is None else ""
    lines = [
        f"  {wording.equipment(score)}, {interference}{cost}",
        f"  cover {percent(score.cover)} of the reachable points and {percent(score.traffic_cover)} of their "
        f"demand, traffic hold {percent(score.traffic_hold)}, {score.overloaded:,} overloaded",
    ]
    if score.highest_load is not None:
        lines.append(
            f"  highest load {score.highest_load:.1%} at the design point, "
            f"{score.highest_coupled_load:.1%} coupled"
        )
    spreads = (
        ("RSRP", rsrp_dbm, "dBm"),
        ("SINR", score.sinr_db_5_50_95, "dB"),
        ("throughput", throughput_mbps, "Mbit/s"),
    )
    return lines + [
        f"  median {name} {values[1]:.1f} {unit}; 5% to 95%: {values[0]:.1f} to {values[2]:.1f}"
        for name, values, unit in spreads
        if values
    ]


def _carrier_line(name: str, own: CarrierFigures) -> str:
    if not own.sinr_db_5_50_95:
        return f"  {name}: {count(own.cells, 'cell')}, no cover"
    return (
        f"  {name}: {count(own.cells, 'cell')}, {own.traffic_share:.0%} of the traffic, cover "
        f"{percent(own.cover)}, highest load {own.highest_load:.1%}, {own.overloaded:,} overloaded, "
        f"median SINR {own.sinr_db_5_50_95[1]:.1f} dB"
    )


def _bill_lines(result: "Result") -> list[str]:
    if result.score.price is None:
        return []
    items = [
        f"  {item.count:,} x {wording.bill_item(item)}: {money(item.price)}"
        for item in result.bill
        if item.price
    ]
    return [
        f"Price {money(result.score.price)}{'' if result.score_before else ', with everything new'}",
        *items,
    ]


def _diagnosis_lines(result: "Result") -> list[str]:
    """The worst of each kind, unless the obstacles have named it."""
    totals = Counter(finding.kind for finding in result.diagnosis)
    worst = [f for f in result.diagnosis if f.rank == 1 and not (f.kind == OVERLOADED and result.obstacles)]
    title = f"Diagnosis: {', '.join(f'{number:,} {kind}' for kind, number in totals.items())}"
    return [title, *(f"  - {finding.message}" for finding in worst)] if totals else []


def _robustness_lines(found: Robustness) -> list[str]:
    lines = [
        f"Under {found.shadowing_db:g} dB of error in the path loss ({count(found.draws, 'draw')}), expect",
        f"  cover {percent(found.cover_mean)} and traffic hold {percent(found.traffic_hold_mean)}; "
        f"5th percentiles {percent(found.cover_p5)} and {percent(found.traffic_hold_p5)}",
    ]
    if risks := found.cells_at_risk[:_RISKS_SHOWN]:
        likeliest = ", ".join(f"{r.antenna} on {r.site} ({r.overload_probability:.0%})" for r in risks)
        lines.append(f"  {found.overloaded_mean:.1f} overloaded; the likeliest: antenna {likeliest}")
    return lines


def _listed(title: str, entries: Sequence[str], most: int) -> list[str]:
    more = [f"and {len(entries) - most:,} more"] if len(entries) > most else []
    return [title, *(f"  {entry}" for entry in (*entries[:most], *more))] if entries else []
