"""Margins, as a changed instance. They only make signals harder to hear, so stored links stay valid."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from distapp._engine.scoring import make_problem
from distapp._model.instance import Instance
from distapp._model.problem import AppliedMargins, Problem
from distapp._model.radio import Radio
from distapp._model.settings import Margins
from distapp._model.units import CDB_PER_DB


def fade_margin_cdb(margins: Margins) -> int:
    """`z(p) * deviation`: a level this far above its threshold stays above it with probability p."""
    return round(NormalDist().inv_cdf(margins.cover_probability) * margins.shadowing_db * CDB_PER_DB)


def indoor_loss_cdb(margins: Margins) -> int:
    return round(margins.indoor_loss_db * CDB_PER_DB)


def with_margins(problem: Problem, margins: Margins, seed: int) -> Problem:
    """The problem with higher thresholds and less capacity. Its links are shared, not copied."""
    if not (margins.shadowing_db or margins.indoor_loss_db or margins.capacity_headroom):
        return problem
    wall_cdb, fade_cdb = indoor_loss_cdb(margins), fade_margin_cdb(margins)
    plain = _changed(problem, wall_cdb, _behind_walls(problem.instance.radio, wall_cdb))
    radio = plain.instance.radio
    return replace(
        _changed(plain, fade_cdb, _with_headroom(radio, margins.capacity_headroom)),
        margins=AppliedMargins(margins, seed, fade_cdb, radio, plain.reachable),
    )


def without_margins(problem: Problem) -> Problem:
    """Without the fade margin and the headroom. The indoor loss stays."""
    applied = problem.margins
    if applied is None:
        return problem
    instance = replace(_raised(problem.instance, -applied.fade_margin_cdb), radio=applied.plain_radio)
    return replace(problem, instance=instance, reachable=applied.plain_reachable, margins=None)


def _changed(problem: Problem, rise_cdb: int, radio: Radio) -> Problem:
    instance = replace(_raised(problem.instance, rise_cdb), radio=radio)
    reachable = make_problem(instance).reachable if rise_cdb else problem.reachable
    return replace(problem, instance=instance, reachable=reachable)


def _raised(instance: Instance, rise_cdb: int) -> Instance:
    points = instance.points
    threshold_cdb = (points.threshold_cdb + rise_cdb * points.service).astype(np.int16)
    return replace(instance, points=replace(points, threshold_cdb=threshold_cdb))


def _behind_walls(radio: Radio, loss_cdb: int) -> Radio:
    """Walls weaken every signal alike, which is the same as raising all that signals are compared with."""
    if not radio.carriers:
        return replace(radio, sensitivity_cdb=radio.sensitivity_cdb + loss_cdb)
    loss_db = loss_cdb / CDB_PER_DB
    return radio.with_carriers(
        tuple(replace(each, noise_figure_db=each.noise_figure_db + loss_db) for each in radio.carriers)
    )


def _with_headroom(radio: Radio, headroom: float) -> Radio:
    if not headroom:
        return radio
    if radio.carriers:
        return radio.with_carriers(
            tuple(replace(each, max_load=each.max_load * (1 - headroom)) for each in radio.carriers)
        )
    types = tuple(
        replace(kind, capacity_uerl=math.ceil(round(kind.capacity_uerl * (1 - headroom), 3)))
        for kind in radio.types
    )
    return replace(radio, types=types)
