"""What stands in the way of a feasible plan, and where."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.bottlenecks import bottlenecks, carried_micro
from distapp._analysis.bound import proved_infeasible, site_cost_lower_bound, sites_lower_bound
from distapp._analysis.locks import forced_sites
from distapp._analysis.obstacle_text import (
    MOST_NAMED,
    counted,
    cover_targets,
    marked_lanes,
    obstacle_at,
    patches_of,
    rules_in_the_way,
    site_names,
    the_rest,
    traffic_text,
)
from distapp._analysis.reach import NOT_COVERED_CDB, cell_capacity_micro, reach_of
from distapp._analysis.spacing import Spacing
from distapp._engine.scoring import evaluate
from distapp._formats.cell_labels import cell_labels
from distapp._model.outcome import Obstacle
from distapp._model.plan import LOCKABLE, WHOLE_LOCKS, Plan
from distapp._model.problem import Problem
from distapp._model.score import UNCOVERED, Coverage, Score
from distapp._model.sectors import with_sector_names, with_whole_locks

BOUND_SECONDS = 2.0


def before_search(problem: Problem) -> tuple[Obstacle, ...]:
    """Proofs that no plan is feasible. Their absence does not prove that one is."""
    reach = reach_of(problem)
    strongest_micro = _strongest_cell_micro(problem)
    heavy = problem.reachable & (problem.traffic_micro > strongest_micro)
    barred = problem.reachable & ~reach.covered() & ~heavy
    lost = heavy | barred
    spare_micro = problem.spare_traffic_micro - int(problem.traffic_micro[lost].sum())
    found = _forced_too_near(problem)
    if lost.sum() > problem.spare_points or spare_micro < 0:
        found += _heavy_points(problem, heavy, strongest_micro) + _barred_points(problem, barred)
    found += _crowded_districts(problem, problem.reachable & ~lost, max(spare_micro, 0))
    found = found or _too_widely_spaced(problem)
    return tuple(found + _tight_limits(problem))


def of_plan(problem: Problem, plan: Plan) -> tuple[Obstacle, ...]:
    """Where this plan fails, worst first. Another plan may not."""
    coverage = evaluate(problem, plan)
    if coverage.score.feasible:
        return ()
    return tuple(
        _spent_limits(problem, plan, coverage.score)
        + _overloaded_antennas(problem, plan, coverage)
        + _lost_cover(problem, coverage.score)
        + _holes(problem, coverage)
    )


def _strongest_cell_micro(problem: Problem) -> NDArray[np.int64]:
    """By lane: the most that one cell on each carrier can carry there."""
    radio, reach = problem.instance.radio, reach_of(problem)
    most_micro = np.full(problem.reachable.shape, max(map(radio.sector_capacity_micro, radio.types)))
    if radio.carriers:
        covered = reach.covered()
        most_micro[covered] = sum(
            cell_capacity_micro(carrier, level_cdb) * (level_cdb != NOT_COVERED_CDB)
            for carrier, level_cdb in zip(radio.carriers, reach.best_level_cdb[:, covered], strict=True)
        )
    return most_micro


def _forced_too_near(problem: Problem) -> list[Obstacle]:
    sites, spacing, forced = problem.instance.sites, Spacing(problem), set(forced_sites(problem))
    pairs = [(a, b) for a in sorted(forced) for b in spacing.too_near(a).tolist() if a < b and b in forced]
    found = []
    for a, b in pairs[:MOST_NAMED]:
        apart_m = np.hypot(sites.x_m[a] - sites.x_m[b], sites.y_m[a] - sites.y_m[b])
        message = (
            f"Sites {sites.ids[a]} and {sites.ids[b]} must both be used, and are {apart_m:,.0f} m apart. "
            f"Lower min_site_distance_m from {problem.rules.min_site_distance_m:g}, or free one of them."
        )
        found.append(Obstacle(message, True, float(sites.x_m[a]), float(sites.y_m[a])))
    return found + the_rest(len(pairs), "pair", "of sites that must be used and are too near")


def _too_widely_spaced(problem: Problem) -> list[Obstacle]:
    least_m = problem.rules.min_site_distance_m
    if not least_m or not proved_infeasible(problem, BOUND_SECONDS):
        return []
    message = (
        f"No choice of sites that are {least_m:g} m apart can cover the points and carry their traffic. "
        f"Lower min_site_distance_m or {cover_targets(problem)}, or add candidate sites."
    )
    return [Obstacle(message, proved=True)]


def _heavy_points(
    problem: Problem, heavy: NDArray[np.bool_], strongest_micro: NDArray[np.int64]
) -> list[Obstacle]:
    if carriers := problem.instance.radio.carriers:
        together = ", on all carriers together" * (len(carriers) > 1)
        mend = f" at its best SINR{together}. Use a finer mesh, a wider carrier or a nearer site."
    else:
        mend = ". Use a finer mesh or an antenna type with more capacity."
    traffic_micro, lanes = problem.traffic_micro.ravel(), np.flatnonzero(heavy)
    lanes = lanes[np.argsort(-traffic_micro[lanes], kind="stable")]
    found = [
        obstacle_at(
            problem,
            lanes[rank : rank + 1],
            f"One point has {traffic_text(problem, traffic_micro[lane])}, and no antenna carries more than "
            f"{traffic_text(problem, strongest_micro.flat[lane])}{mend}",
        )
        for rank, lane in enumerate(lanes[:MOST_NAMED])
    ]
    return found + the_rest(len(lanes), "point", "with more traffic than any antenna carries")


def _barred_points(problem: Problem, barred: NDArray[np.bool_]) -> list[Obstacle]:
    patches = patches_of(problem, barred)
    found = [
        obstacle_at(
            problem,
            lanes,
            f"The rules leave no way to cover {counted(len(lanes), 'point')}."
            f"{rules_in_the_way(problem, lanes)} Lift a rule, add a candidate site or lower "
            f"{cover_targets(problem)}.",
        )
        for lanes in patches[:MOST_NAMED]
    ]
    return found + the_rest(len(patches), "place", "that the rules leave no way to cover")


def _crowded_districts(problem: Problem, servable: NDArray[np.bool_], spare_micro: int) -> list[Obstacle]:
    traffic_micro = np.where(servable, problem.traffic_micro, 0)
    reach = replace(reach_of(problem), tile_traffic_micro=traffic_micro.sum(axis=1))
    districts = bottlenecks(reach, np.ones(len(problem.instance.sites)))
    carried = carried_micro(reach, districts)
    demand_micro = np.array([reach.tile_traffic_micro[tiles].sum() for tiles in districts], np.int64)
    excess_micro = np.maximum(demand_micro - carried.sum(axis=1), 0)
    if excess_micro.sum() <= spare_micro:
        return []
    found, crowded = [], np.count_nonzero(excess_micro)
    lane_numbers = np.arange(traffic_micro.size).reshape(traffic_micro.shape)
    for district in np.argsort(-excess_micro, kind="stable")[: min(crowded, MOST_NAMED)]:
        tiles = districts[district]
        lanes = lane_numbers[tiles][traffic_micro[tiles] > 0]
        message = (
            f"A district of {counted(len(lanes), 'point')} has "
            f"{traffic_text(problem, demand_micro[district])}, and the "
            f"sites that reach it ({site_names(problem, carried[[district]].indices)}) can carry at most "
            f"{traffic_text(problem, demand_micro[district] - excess_micro[district])} of that."
            f"{rules_in_the_way(problem, lanes)} It needs more sites or more capacity."
        )
        found.append(obstacle_at(problem, lanes, message))
    return found + the_rest(int(crowded), "district", "with more demand than the sites can carry")


def _tight_limits(problem: Problem) -> list[Obstacle]:
    rules, found = problem.rules, []
    mend = f"Raise it, or lower {cover_targets(problem)}."
    if rules.max_sites is not None and (sites := sites_lower_bound(problem, BOUND_SECONDS)) > rules.max_sites:
        found.append(f"max_sites is {rules.max_sites}, and no feasible plan has fewer than {sites}. {mend}")
    if rules.budget is not None:
        price = _least_prices(problem)
        unit = price.max() or 1  # the solver's tolerances suit costs of about 1
        if (cost := unit * site_cost_lower_bound(problem, price / unit, BOUND_SECONDS)) > rules.budget:
            found.append(
                f"budget is {rules.budget:,.10g}, and any feasible plan's sites cost {_rounded(cost)} "
                f"or more. {mend}"
            )
    return [Obstacle(message, proved=True) for message in found]


def _least_prices(problem: Problem) -> NDArray[np.float64]:
    """By site, in the budget's unit. With prices, a new site needs a sector and a cell too."""
    if (prices := problem.prices) is None:
        return problem.site_cost
    instance = problem.instance
    fitting = np.full(len(instance.sites), prices.sector, np.float64)
    fitting += min((carrier.price for carrier in instance.radio.carriers), default=0)
    fitting[[instance.sites.index[cell.site] for cell in problem.rules.existing or ()]] = 0
    return prices.site * problem.site_cost + fitting


def _rounded(price: float) -> str:
    return f"{price:g}" if price < 1000 else f"{price:,.0f}"


def _spent_limits(problem: Problem, plan: Plan, score: Score) -> list[Obstacle]:
    rules, found = problem.rules, []
    used = [problem.instance.sites.index[antenna.site] for antenna in plan]
    spacing = Spacing(problem)
    too_near = [near for site in set(used) for near in spacing.too_near(site).tolist()]
    barred = [*used, *rules.forbidden_sites]
    cheapest_unused = np.delete(_least_prices(problem), barred + too_near).min(initial=np.inf)
    if crowded_out := len(set(too_near) - set(barred)):
        found.append(
            f"min_site_distance_m={rules.min_site_distance_m:g} bars "
            f"{counted(crowded_out, 'candidate site')} beside those of the plan."
        )
    if rules.max_sites is not None and score.sites >= rules.max_sites:
        found.append(
            f"The plan has {counted(score.sites, 'site')}, and max_sites={rules.max_sites} allows no more."
        )
    spent = score.site_cost if score.price is None else score.price
    if rules.budget is not None and rules.budget < spent + cheapest_unused < np.inf:
        found.append(
            f"The plan costs {_rounded(spent)}, and budget={rules.budget:.10g} allows no other site."
        )
    return [Obstacle(message, proved=False) for message in found]


def _overloaded_antennas(problem: Problem, plan: Plan, coverage: Coverage) -> list[Obstacle]:
    sites, radio = problem.instance.sites, problem.instance.radio
    if radio.carrier:
        excess = coverage.cell_load - radio.carrier.max_load
        limits = [
            f"which is a load of {load:.1%} where max_load allows {100 * radio.carrier.max_load:g}%"
            for load in coverage.cell_load
        ]
    else:
        capacity_micro = {kind.name: radio.sector_capacity_micro(kind) for kind in radio.types}
        excess = np.subtract(coverage.cell_traffic_micro, [capacity_micro[a.type] for a in plan], dtype=float)
        limits = [f"and can carry {traffic_text(problem, capacity_micro[a.type])}" for a in plan]
    overloaded, found = np.flatnonzero(coverage.cell_overloaded), []
    worst = overloaded[np.argsort(-excess[overloaded], kind="stable")][:MOST_NAMED].tolist()
    plan = with_whole_locks(with_sector_names(plan))
    for index, label in zip(worst, cell_labels(problem.instance, plan, worst), strict=True):
        site, locked = sites.index[plan[index].site], plan[index].locked
        traffic = traffic_text(problem, coverage.cell_traffic_micro[index])
        message = f"Overloaded: {label} has {traffic} in its cell, {limits[index]}."
        if locked:
            locks = [n for n in WHOLE_LOCKS if n in locked] or [n for n in LOCKABLE if n in locked]
            message += f" Its locks ({', '.join(locks)}) limit the mend."
        found.append(Obstacle(message, False, float(sites.x_m[site]), float(sites.y_m[site])))
    return found + the_rest(len(overloaded), "cell", "overloaded", proved=False)


def _lost_cover(problem: Problem, score: Score) -> list[Obstacle]:
    most_share = problem.rules.most_lost_share
    if most_share is None or score.lost_share is None or score.lost_share <= most_share:
        return []
    message = (
        f"The plan takes the cover from {100 * score.lost_share:.3g}% of the demand, "
        f"where retune.most_lost_share allows {100 * most_share:g}%."
    )
    return [Obstacle(message, proved=False)]


def _holes(problem: Problem, coverage: Coverage) -> list[Obstacle]:
    dark = problem.reachable & (coverage.server == UNCOVERED)
    if (
        dark.sum() <= problem.spare_points
        and problem.traffic_micro[dark].sum() <= problem.spare_traffic_micro
    ):
        return []
    reach, patches, found = reach_of(problem), patches_of(problem, dark), []
    for lanes in patches[:MOST_NAMED]:
        traffic = traffic_text(problem, problem.traffic_micro.ravel()[lanes].sum())
        message = f"The plan leaves {counted(len(lanes), 'point')} with {traffic} uncovered."
        if len(helpful := reach.sites_covering(marked_lanes(problem, lanes))):
            message += f" Within reach of: {site_names(problem, helpful)}."
        found.append(obstacle_at(problem, lanes, message + rules_in_the_way(problem, lanes), proved=False))
    return found + the_rest(len(patches), "place", "left uncovered", proved=False)
