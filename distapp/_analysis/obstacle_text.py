"""How an obstacle names its place, its sites and the rules behind it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from distapp._analysis.locks import Freedom
from distapp._analysis.reach import NOT_COVERED_CDB, crowded_out_sites, site_levels_cdb
from distapp._model.grid import lane_masks
from distapp._model.outcome import Obstacle
from distapp._model.problem import Problem
from distapp._model.units import MICRO_PER_UNIT

MOST_NAMED = 5  # places of one kind, or sites in one message

Lanes = NDArray[np.intp]  # flat indices into the arrays by lane


def rules_in_the_way(problem: Problem, lanes: Lanes) -> str:
    """Sentences that name the sites that could serve these points, but for a rule."""
    instance, marked = problem.instance, marked_lanes(problem, lanes)
    freedom, most_loss_cdb = Freedom(problem), instance.most_covering_loss_cdb()
    links, marked_tiles = instance.links, lane_masks(marked)

    def could_serve(site: int) -> bool:
        if not any(marked_tiles[links.tile[links.of_mount(m)]].any() for m in instance.sites.mounts_of[site]):
            return False
        tiles, level_cdb = site_levels_cdb(instance, site, freedom.unlocked(site), most_loss_cdb)
        return bool((marked[tiles] & (level_cdb != NOT_COVERED_CDB)).any())

    causes = (
        ("Forbidden, but within reach", problem.rules.forbidden_sites),
        ("Within reach, but locked with no room for another antenna", freedom.frozen),
        (
            "Within reach, but nearer than min_site_distance_m to a site that must be used",
            crowded_out_sites(problem),
        ),
    )
    named = [(cause, list(filter(could_serve, sorted(sites)))) for cause, sites in causes]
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


def cover_targets(problem: Problem) -> str:
    return "cover_target" + " and traffic_cover_target" * (problem.traffic_cover_target is not None)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def traffic_text(problem: Problem, traffic_micro: int) -> str:
    """Erlang in full, since a millionth decides an overload. Mbit/s to four figures, or in whole units."""
    radio, traffic = problem.instance.radio, traffic_micro / MICRO_PER_UNIT
    form = ",.9g" if not radio.carrier else ".4g" if traffic < 1000 else ",.0f"
    return f"{traffic:{form}} {radio.traffic_unit}"
