"""The planner's margins: checked, applied, and their side effects told."""

import warnings

import numpy as np

from distapp._analysis.margins import fade_margin_cdb, indoor_loss_cdb, with_margins
from distapp._config.merge import Config
from distapp._model.errors import InputError, InputWarning
from distapp._model.problem import Problem
from distapp._model.units import CDB_PER_DB


def apply_margins(config: Config, problem: Problem) -> Problem:
    margins, instance = config.settings.margins, problem.instance
    if margins.cover_probability > 0.5 and not margins.shadowing_db:
        raise InputError(
            f"{config.place('margins', 'cover_probability')}: margins.cover_probability does nothing alone. "
            "Set margins.shadowing_db too, such as 7, or let distapp calibrate measure it."
        )
    wall_cdb = indoor_loss_cdb(margins)
    rise_cdb = fade_margin_cdb(margins) + wall_cdb
    place = config.place("margins", "indoor_loss_db" if wall_cdb else "cover_probability")
    raising = f"{place}: the margins raise every threshold by {rise_cdb / CDB_PER_DB:g} dB"
    thresholds_cdb = instance.points.threshold_cdb[instance.points.service]
    # The evaluator is exact for levels of up to 0 dBm.
    if rise_cdb and max(int(thresholds_cdb.max()) + rise_cdb, instance.radio.sensitivity_cdb + wall_cdb) > 0:
        raise InputError(f"{raising}, which takes some above 0 dBm. Lower the margins.")
    changed = with_margins(problem, margins, config.settings.seed)
    reachable = np.count_nonzero(problem.reachable)
    lost = reachable - np.count_nonzero(changed.reachable)
    if lost and lost == reachable:
        raise InputError(f"{raising}, and no site then reaches any point. Lower the margins.")
    if lost:
        warnings.warn(
            f"{raising}, which puts {lost:,} of the {reachable:,} reachable points out of every site's "
            "reach. A feasible plan need not cover those. Add candidate sites, or lower the margins.",
            InputWarning,
            stacklevel=2,
        )
    return changed
