"""Has a referee score a plan, without the cost of writing and reading a whole bundle."""

import math
from dataclasses import asdict, astuple
from pathlib import Path

import numpy as np
import referee
import referee_lte

from distapp._model.instance import Instance
from distapp._model.links import NO_SIGNAL_CDB
from distapp._model.problem import Problem
from distapp._model.radio import Radio
from distapp._model.score import Score

EXACT_KEYS = ("sites", "uncovered", "overloaded", "feasible", "shape")
# Under 4G and 5G a point at the very SINR target may fall either way, and loads agree to 0.1%.
CLOSE_KEYS = ("interference", "traffic_hold", "cost")
LTE_TOLERANCE = 1e-3


class Matrices:
    """Reads like a bundle's `loss_db` or `elevation_deg` at `[site, rows]`, and makes only those rows."""

    def __init__(self, instance: Instance, name: str) -> None:
        self._instance, self._name = instance, name

    def __getitem__(self, where: tuple[int, slice]) -> np.ndarray:
        grid, points, links = self._instance.grid, self._instance.points, self._instance.links
        own, (top, bottom, _) = links.of_mount(where[0]), where[1].indices(grid.rows)
        row, col, loss_cdb = points.row[links.tile[own]], points.col[links.tile[own]], links.loss_cdb[own]
        values = loss_cdb / 100 if self._name == "loss_db" else links.elevation_ddeg(own) / 10
        heard = (loss_cdb != NO_SIGNAL_CDB) & (row >= top) & (row < bottom)
        dense = np.full((bottom - top, grid.cols), np.nan, np.float32)
        dense[row[heard] - top, col[heard]] = values[heard]
        return dense


def bundle_of(problem: Problem) -> dict:
    instance = problem.instance
    grid, points, sites = instance.grid, instance.points, instance.sites
    traffic = points.scatter(grid, problem.traffic_micro / 1e6, 0)
    return {
        "mesh_m": grid.mesh_m,
        "origin": (grid.west_m, grid.north_m),
        "threshold_dbm": points.scatter(grid, points.threshold_cdb / 100, np.nan),
        "traffic_mbps" if instance.radio.carrier else "traffic_erl": traffic,
        "site_id": sites.ids,
        "site_x": sites.x_m,
        "site_y": sites.y_m,
        "site_cost": sites.cost,
        **{name: Matrices(instance, name) for name in ("loss_db", "elevation_deg")},
    }


def can_referee(problem: Problem) -> bool:
    """The referees know the built-in types, at one height a site, and no existing plan."""
    radio = problem.instance.radio
    usual = Radio.on_carrier(radio.carrier) if radio.carrier else Radio()

    def flat(radio: Radio) -> list:
        kinds = [[np.asarray(value).tolist() for value in astuple(kind)] for kind in radio.types]
        return [kinds, radio.sensitivity_cdb, radio.handover_signals, radio.max_sectors]

    plain_sites = not len(problem.instance.sites.more_mounts) and problem.rules.existing is None
    return plain_sites and flat(radio) == flat(usual)


def referee_score(problem: Problem, plan_file: Path, reachable_file: Path) -> dict:
    """The referee's own reachable points are worked out once, and kept in `reachable_file`."""
    bundle, carrier = bundle_of(problem), problem.instance.radio.carrier
    scorer = referee_lte if carrier else referee
    keys = {key: getattr(carrier, key) for key in referee_lte.DEFAULTS} if carrier else {}
    if not reachable_file.exists():
        blocks = [carrier.resource_blocks] if carrier else []
        np.save(reachable_file, scorer.reachable_points(bundle, *blocks))
    weights = problem.weights.sites, problem.weights.interference, problem.weights.shape
    plan, reachable = scorer.read_plan(plan_file), np.load(reachable_file)
    return scorer.score(bundle, plan, weights, problem.cover_target, reachable, **keys)


def disagreements(problem: Problem, score: Score, theirs: dict) -> dict[str, tuple]:
    """Our figure and the referee's, wherever they differ."""
    ours, loose = asdict(score), LTE_TOLERANCE if problem.instance.radio.carrier else 1e-9
    tolerances = dict.fromkeys(EXACT_KEYS, 1e-9) | dict.fromkeys(CLOSE_KEYS, loose)
    return {
        key: (ours[key], theirs[key])
        for key, tolerance in tolerances.items()
        if not math.isclose(ours[key], theirs[key], rel_tol=tolerance, abs_tol=10 * tolerance)
    }
