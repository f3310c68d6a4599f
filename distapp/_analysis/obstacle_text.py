"""How an obstacle names its place, its sites and the rules behind it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from distapp._analysis.locks import frozen_sites
from distapp._analysis.reach import crowded_out_sites
from distapp._model.outcome import Obstacle
from distapp._model.problem import Problem
from distapp._model.units import MICRO_PER_UNIT

MOST_NAMED = 5  # places of one kind, or sites in one message

Lanes = NDArray[np.intp]  # flat indices into the arrays by lane


def rules_in_the_way(problem: Problem, lanes: Lanes) -> str:
    """Sentences that name the sites that could serve these points, but for a rule."""
    instance, marked = problem.instance, marked_lanes(problem, lanes)
    best_level_cdb = instance.radio.best_level_cdb()

    def could_serve(mount: int) -> bool:
        own = instance.links.of_mount(mount)
        wanted = marked[instance.links.tile[own]]
        level_cdb = best_level_cdb[instance.links.elevation_ddeg(own)] if wanted.any() else None
        return level_cdb is not None and bool((wanted & instance.covers(mount, level_cdb)).any())

    causes = (
        ("Forbidden, but within reach", problem.rules.forbidden_sites),
        ("Within reach, but locked with no room for another antenna", frozen_sites(problem)),
        (
            "Within reach, but nearer than min_site_distance_m to a site that must be used",
            crowded_out_sites(problem),
        ),
    )
    mounts_of = instance.sites.mounts_of
    named = [
        (cause, [site for site in sorted(sites) if any(map(could_serve, mounts_of[site]))])
        for cause, sites in causes
    ]
    return "".join(f" {cause}: {site_names(problem, sites)}." for cause, sites in named if sites)


def patches_of(problem: Problem, marked: NDArray[np.bool_]) -> list[Lanes]:
    """The connected patches of marked points, largest first."""
    if not marked.any():
        return []
    points = problem.instance.points
    labels, _ = ndimage.label(points.scatter(problem.instance.grid, marked, False), np.ones((3, 3)))
    lanes, label = np.flatnonzero(marked), labels[points.row[marked], points.col[marked]]
    patches = np.split(lanes[np.argsort(label, kind="stable")], np.cumsum(np.bincount(label))[1:-1])
    return sorted(patches, key=len, reverse=True)


def marked_lanes(problem: Problem, lanes: Lanes) -> NDArray[np.bool_]:
    marked = np.zeros_like(problem.reachable)
    marked.flat[lanes] = True
    return marked


def obstacle_at(problem: Problem, lanes: Lanes, message: str, proved: bool = True) -> Obstacle:
    """An obstacle at the most central of these points."""
    grid, points, sites = problem.instance.grid, problem.instance.points, problem.instance.sites
    x_m, y_m = grid.x_m(points.col.ravel()[lanes]), grid.y_m(points.row.ravel()[lanes])
    middle = np.hypot(x_m - x_m.mean(), y_m - y_m.mean()).argmin()
    x, y = float(x_m[middle]), float(y_m[middle])
    nearest = sites.ids[np.hypot(sites.x_m - x, sites.y_m - y).argmin()]
    return Obstacle(f"Near site {nearest} (x {x:.0f}, y {y:.0f}): {message}", proved, x, y)


def the_rest(total: int, noun: str, finding: str, proved: bool = True) -> list[Obstacle]:
    if total <= MOST_NAMED:
        return []
    return [Obstacle(f"And {counted(total - MOST_NAMED, 'more ' + noun)} {finding}.", proved)]


def site_names(problem: Problem, sites: Sequence[int] | NDArray[np.integer]) -> str:
    names = ", ".join(problem.instance.sites.ids[site] for site in sites[:MOST_NAMED])
    return names if len(sites) <= MOST_NAMED else f"{names} and {len(sites) - MOST_NAMED:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def traffic_text(problem: Problem, traffic_micro: int) -> str:
    """Erlang in full, since a millionth decides an overload. Mbit/s to four figures, or in whole units."""
    radio, traffic = problem.instance.radio, traffic_micro / MICRO_PER_UNIT
    form = ",.9g" if not radio.carrier else ".4g" if traffic < 1000 else ",.0f"
    return f"{traffic:{form}} {radio.traffic_unit}"
