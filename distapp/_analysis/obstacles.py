"""What stands in the way of a feasible plan, and where."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from distapp._analysis.bottlenecks import bottlenecks, carried_uerl
from distapp._analysis.bound import site_cost_lower_bound, sites_lower_bound
from distapp._analysis.reach import frozen_sites, reach_of
from distapp._engine.scoring import evaluate
from distapp._model.outcome import Obstacle
from distapp._model.plan import LOCKABLE, Plan
from distapp._model.problem import Problem
from distapp._model.score import UNCOVERED, Coverage, Score
from distapp._model.units import UERL_PER_ERL

MOST_NAMED = 5  # places of one kind, or sites in one message
BOUND_SECONDS = 2.0

Lanes = NDArray[np.intp]  # flat indices into the arrays by lane


def before_search(problem: Problem) -> tuple[Obstacle, ...]:
    """Proofs that no plan is feasible. Their absence does not prove that one is."""
    reach = reach_of(problem)
    strongest_uerl = max(kind.capacity_uerl for kind in problem.instance.radio.types)
    heavy = problem.reachable & (problem.traffic_micro > strongest_uerl)
    barred = problem.reachable & ~reach.covered() & ~heavy
    lost = heavy | barred
    spare_uerl = problem.spare_traffic_micro - int(problem.traffic_micro[lost].sum())
    found = []
    if lost.sum() > problem.spare_points or spare_uerl < 0:
        found += _heavy_points(problem, heavy, strongest_uerl) + _barred_points(problem, barred)
    found += _crowded_districts(problem, problem.reachable & ~lost, max(spare_uerl, 0))
    return tuple(found + _tight_limits(problem))


def of_plan(problem: Problem, plan: Plan) -> tuple[Obstacle, ...]:
    """Where this plan fails, worst first. Another plan may not."""
    coverage = evaluate(problem, plan)
    if coverage.score.feasible:
        return ()
    return tuple(
        _spent_limits(problem, plan, coverage.score)
        + _overloaded_antennas(problem, plan, coverage)
        + _holes(problem, coverage)
    )


def _heavy_points(problem: Problem, heavy: NDArray[np.bool_], strongest_uerl: int) -> list[Obstacle]:
    traffic_micro, lanes = problem.traffic_micro.ravel(), np.flatnonzero(heavy)
    lanes = lanes[np.argsort(-traffic_micro[lanes], kind="stable")]
    found = [
        _at(
            problem,
            lanes[rank : rank + 1],
            f"One point has {_erlang(traffic_micro[lane])}, and no antenna carries more than "
            f"{_erlang(strongest_uerl)}. Use a finer mesh or an antenna type with more capacity.",
        )
        for rank, lane in enumerate(lanes[:MOST_NAMED])
    ]
    return found + _the_rest(len(lanes), "point", "with more traffic than any antenna carries")


def _barred_points(problem: Problem, barred: NDArray[np.bool_]) -> list[Obstacle]:
    patches = _patches(problem, barred)
    found = [
        _at(
            problem,
            lanes,
            f"The rules leave no way to cover {_count(len(lanes), 'point')}."
            f"{_rules_in_the_way(problem, lanes)} Lift a rule, add a candidate site or lower cover_target.",
        )
        for lanes in patches[:MOST_NAMED]
    ]
    return found + _the_rest(len(patches), "place", "that the rules leave no way to cover")


def _crowded_districts(problem: Problem, servable: NDArray[np.bool_], spare_uerl: int) -> list[Obstacle]:
    traffic_micro = np.where(servable, problem.traffic_micro, 0)
    reach = replace(reach_of(problem), tile_traffic_micro=traffic_micro.sum(axis=1))
    districts = bottlenecks(reach, np.ones(len(problem.instance.sites)))
    carried = carried_uerl(reach, districts)
    demand_uerl = np.array([reach.tile_traffic_micro[tiles].sum() for tiles in districts], np.int64)
    excess_uerl = np.maximum(demand_uerl - carried.sum(axis=1), 0)
    if excess_uerl.sum() <= spare_uerl:
        return []
    found, crowded = [], np.count_nonzero(excess_uerl)
    lane_numbers = np.arange(traffic_micro.size).reshape(traffic_micro.shape)
    for district in np.argsort(-excess_uerl, kind="stable")[: min(crowded, MOST_NAMED)]:
        tiles = districts[district]
        lanes = lane_numbers[tiles][traffic_micro[tiles] > 0]
        message = (
            f"A district of {_count(len(lanes), 'point')} has {_erlang(demand_uerl[district])}, and the "
            f"sites that reach it ({_site_names(problem, carried[[district]].indices)}) can carry at most "
            f"{_erlang(demand_uerl[district] - excess_uerl[district])} of that."
            f"{_rules_in_the_way(problem, lanes)} It needs more sites or more capacity."
        )
        found.append(_at(problem, lanes, message))
    return found + _the_rest(int(crowded), "district", "with more demand than the sites can carry")


def _tight_limits(problem: Problem) -> list[Obstacle]:
    rules, found = problem.rules, []
    mend = "Raise it, or lower cover_target."
    if rules.max_sites is not None and (sites := sites_lower_bound(problem, BOUND_SECONDS)) > rules.max_sites:
        found.append(f"max_sites is {rules.max_sites}, and no feasible plan has fewer than {sites}. {mend}")
    if rules.budget is not None:
        cost = site_cost_lower_bound(problem, problem.site_cost, BOUND_SECONDS)
        if cost > rules.budget:
            found.append(
                f"budget is {rules.budget:g}, and any feasible plan's sites cost {cost:g} or more. {mend}"
            )
    return [Obstacle(message, proved=True) for message in found]


def _spent_limits(problem: Problem, plan: Plan, score: Score) -> list[Obstacle]:
    rules, found = problem.rules, []
    used = [problem.instance.sites.index[antenna.site] for antenna in plan]
    cheapest_unused = np.delete(problem.site_cost, [*used, *rules.forbidden_sites]).min(initial=np.inf)
    if rules.max_sites is not None and score.sites >= rules.max_sites:
        found.append(
            f"The plan has {_count(score.sites, 'site')}, and max_sites={rules.max_sites} allows no more."
        )
    if rules.budget is not None and rules.budget < score.site_cost + cheapest_unused < np.inf:
        found.append(
            f"The plan's sites cost {score.site_cost:g}, and budget={rules.budget:g} allows no more."
        )
    return [Obstacle(message, proved=False) for message in found]


def _overloaded_antennas(problem: Problem, plan: Plan, coverage: Coverage) -> list[Obstacle]:
    sites = problem.instance.sites
    capacity_uerl = {kind.name: kind.capacity_uerl for kind in problem.instance.radio.types}
    excess_uerl = coverage.cell_traffic_micro - np.array(
        [capacity_uerl[antenna.type] for antenna in plan], np.int64
    )
    overloaded, found = int(np.count_nonzero(excess_uerl > 0)), []
    for index in np.argsort(-excess_uerl, kind="stable")[: min(overloaded, MOST_NAMED)]:
        antenna, site = plan[index], sites.index[plan[index].site]
        message = (
            f"Antenna {index + 1} ({antenna.type} on site {antenna.site}, azimuth {antenna.azimuth_deg}) "
            f"has {_erlang(coverage.cell_traffic_micro[index])} in its cell, and can carry "
            f"{_erlang(capacity_uerl[antenna.type])}."
        )
        if antenna.locked:
            message += f" Its locks ({', '.join(n for n in LOCKABLE if n in antenna.locked)}) limit the mend."
        found.append(Obstacle(message, False, float(sites.x_m[site]), float(sites.y_m[site])))
    return found + _the_rest(overloaded, "antenna", "overloaded", proved=False)


def _holes(problem: Problem, coverage: Coverage) -> list[Obstacle]:
    dark = problem.reachable & (coverage.server == UNCOVERED)
    if (
        dark.sum() <= problem.spare_points
        and problem.traffic_micro[dark].sum() <= problem.spare_traffic_micro
    ):
        return []
    reach, patches, found = reach_of(problem), _patches(problem, dark), []
    for lanes in patches[:MOST_NAMED]:
        traffic = _erlang(problem.traffic_micro.ravel()[lanes].sum())
        message = f"The plan leaves {_count(len(lanes), 'point')} with {traffic} uncovered."
        if len(helpful := reach.sites_covering(_marked(problem, lanes))):
            message += f" Within reach of: {_site_names(problem, helpful)}."
        found.append(_at(problem, lanes, message + _rules_in_the_way(problem, lanes), proved=False))
    return found + _the_rest(len(patches), "place", "left uncovered", proved=False)


def _rules_in_the_way(problem: Problem, lanes: Lanes) -> str:
    """Sentences that name the forbidden and the fully locked sites that could serve these points."""
    instance, marked = problem.instance, _marked(problem, lanes)
    best_level_cdb = instance.radio.best_level_cdb()

    def could_serve(site: int) -> bool:
        own = instance.links.of_mount(site)
        wanted = marked[instance.links.tile[own]]
        level_cdb = best_level_cdb[instance.links.elevation_ddeg(own)] if wanted.any() else None
        return level_cdb is not None and bool((wanted & instance.covers(site, level_cdb)).any())

    causes = (
        ("Forbidden, but within reach", problem.rules.forbidden_sites),
        ("Within reach, but locked with no room for another antenna", frozen_sites(problem)),
    )
    named = [(cause, [site for site in sorted(sites) if could_serve(site)]) for cause, sites in causes]
    return "".join(f" {cause}: {_site_names(problem, sites)}." for cause, sites in named if sites)


def _patches(problem: Problem, marked: NDArray[np.bool_]) -> list[Lanes]:
    """The connected patches of marked points, largest first."""
    if not marked.any():
        return []
    points = problem.instance.points
    labels, _ = ndimage.label(points.scatter(problem.instance.grid, marked, False), np.ones((3, 3)))
    lanes, label = np.flatnonzero(marked), labels[points.row[marked], points.col[marked]]
    patches = np.split(lanes[np.argsort(label, kind="stable")], np.cumsum(np.bincount(label))[1:-1])
    return sorted(patches, key=len, reverse=True)


def _marked(problem: Problem, lanes: Lanes) -> NDArray[np.bool_]:
    marked = np.zeros_like(problem.reachable)
    marked.flat[lanes] = True
    return marked


def _at(problem: Problem, lanes: Lanes, message: str, proved: bool = True) -> Obstacle:
    """An obstacle at the most central of these points."""
    grid, points, sites = problem.instance.grid, problem.instance.points, problem.instance.sites
    x_m, y_m = grid.x_m(points.col.ravel()[lanes]), grid.y_m(points.row.ravel()[lanes])
    middle = np.hypot(x_m - x_m.mean(), y_m - y_m.mean()).argmin()
    x, y = float(x_m[middle]), float(y_m[middle])
    nearest = sites.ids[np.hypot(sites.x_m - x, sites.y_m - y).argmin()]
    return Obstacle(f"Near site {nearest} (x {x:.0f}, y {y:.0f}): {message}", proved, x, y)


def _the_rest(total: int, noun: str, trouble: str, proved: bool = True) -> list[Obstacle]:
    if total <= MOST_NAMED:
        return []
    return [Obstacle(f"And {_count(total - MOST_NAMED, 'more ' + noun)} {trouble}.", proved)]


def _site_names(problem: Problem, sites: Sequence[int] | NDArray[np.integer]) -> str:
    names = ", ".join(problem.instance.sites.ids[site] for site in sites[:MOST_NAMED])
    return names if len(sites) <= MOST_NAMED else f"{names} and {len(sites) - MOST_NAMED:,} more"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _erlang(traffic_micro: int) -> str:
    return f"{traffic_micro / UERL_PER_ERL:,.9g} Erlang"
