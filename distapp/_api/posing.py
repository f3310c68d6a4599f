"""From an instance and the planner's settings to the problem that is searched."""

import warnings
from difflib import get_close_matches
from pathlib import Path

from distapp._config.merge import Config
from distapp._engine.scoring import make_problem
from distapp._formats.plan_csv import read_plan
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.plan import Plan
from distapp._model.problem import Problem, Rules

_NAMES_SHOWN = 8


def read_existing(config: Config, instance: Instance) -> tuple[Plan | None, tuple[str, ...]]:
    """The network on air, and what had to be adjusted to read it."""
    if config.settings.existing is None:
        return None, ()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        plan = read_plan(Path(config.settings.existing), instance, adjust=True)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    return plan, tuple(str(warning.message) for warning in caught if warning.category is InputWarning)


def pose(config: Config, instance: Instance, existing: Plan | None) -> Problem:
    settings = config.settings
    problem = make_problem(
        instance,
        weights=settings.weights,
        cover_target=settings.cover_target,
        traffic_growth=settings.traffic_growth,
        rules=Rules(
            existing,
            _site_indices(config, "required_sites", instance),
            _site_indices(config, "forbidden_sites", instance),
            settings.max_sites,
            settings.budget,
            settings.min_sector_angle_deg,
            settings.min_site_distance_m,
        ),
    )
    _refuse_contradictions(config, problem)
    return problem


def _site_indices(config: Config, key: str, instance: Instance) -> frozenset[int]:
    ids, index = getattr(config.settings, key), instance.sites.index
    for site_id in ids:
        if site_id not in index:
            nearest = get_close_matches(site_id, instance.sites.ids, n=1, cutoff=0)[0]
            mend = "Write a list as [A,B]." if "," in site_id else f"The nearest id is {nearest!r}."
            raise InputError(
                f"{config.place(key)}: {key} has {site_id!r}, which is no candidate site. {mend}"
            )
    return frozenset(index[site_id] for site_id in ids)


def _refuse_contradictions(config: Config, problem: Problem) -> None:
    """Rules that no plan at all could obey, feasible or not."""
    rules, sites = problem.rules, problem.instance.sites
    locked = {sites.index[antenna.site] for antenna in rules.existing or () if antenna.locked}
    forced = sorted(rules.required_sites | locked)
    allowed = sorted(set(range(len(sites))) - rules.forbidden_sites)

    def named(chosen: list[int]) -> str:
        more = f" and {len(chosen) - _NAMES_SHOWN} more" if len(chosen) > _NAMES_SHOWN else ""
        return ", ".join(sites.ids[site] for site in chosen[:_NAMES_SHOWN]) + more

    def refuse(key: str, reason: str) -> InputError:
        return InputError(f"{config.place(key)}: {key} {reason}")

    if both := sorted(rules.forbidden_sites & rules.required_sites):
        raise refuse(
            "forbidden_sites", f"and required_sites both hold {named(both)}. Keep a site in one list."
        )
    if both := sorted(rules.forbidden_sites & locked):
        raise refuse(
            "forbidden_sites",
            f"holds {named(both)}, where {config.settings.existing} locks an antenna, which keeps it on air. "
            "Unlock the antenna or allow the site.",
        )
    if not allowed:
        raise refuse("forbidden_sites", "holds every candidate site. Allow at least one.")
    if rules.max_sites is not None and len(forced) > rules.max_sites:
        raise refuse(
            "max_sites",
            f"is {rules.max_sites}, but {len(forced)} sites are required or hold a locked antenna "
            f"({named(forced)}). Raise it or free some of them.",
        )
    least_cost = float(problem.site_cost[forced].sum() if forced else problem.site_cost[allowed].min())
    if rules.budget is not None and round(least_cost, 9) > rules.budget:
        what = (
            f"the required and locked sites ({named(forced)}) cost" if forced else "the cheapest site costs"
        )
        raise refuse("budget", f"is {rules.budget:g}, but {what} {least_cost:g}. Raise it.")
