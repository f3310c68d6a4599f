"""Shares a large map out among the islands."""

from distapp._model.problem import Problem
from distapp._model.settings import Settings

_LEAST_SITES_A_DISTRICT = 60


def worth_dividing(problem: Problem, settings: Settings, islands: int) -> bool:
    sites_needed = problem.traffic_uerl.sum() / problem.instance.radio.site_capacity_uerl
    return (
        islands > 1 and settings.migration.topology != "none" and sites_needed > 2 * _LEAST_SITES_A_DISTRICT
    )
