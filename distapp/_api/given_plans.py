"""Reading an input with any number of plans, for the jobs that make no run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from distapp._api.counted_traffic import counters_of
from distapp._api.evaluation import _plan_file
from distapp._api.inputs import Inputs
from distapp._api.problems import build_problem, read_existing, read_input_plan
from distapp._config.layers import PathLike
from distapp._formats.specs import CellsAndPlans
from distapp._model.plan import Antenna, Plan
from distapp._model.problem import Problem

PlanLike = PathLike | Iterable[Antenna]


@dataclass(frozen=True)
class GivenPlans:
    problem: Problem
    plans: list[Plan]
    states_heights: bool  # one of them gives heights, so a plan that is made from them must too
    table: tuple[Path, Plan] | None  # the first of `existing` and them that is an operator's table of cells


def read_given(inputs: Inputs, plans: Sequence[PlanLike], store: Path | None = None) -> GivenPlans:
    """Each plan is read as `evaluate` reads it. With `store`, the instance is also written there."""
    config = inputs.config
    with TemporaryDirectory() as scratch:
        paths = [_plan_file(plan, Path(scratch, str(number))) for number, plan in enumerate(plans)]
        for path in None, *paths:
            replace(inputs, plan=path).require_plans()
        named = tuple(str(path) for path in (config.settings.existing, *paths) if path)
        spec = replace(config.spec, cells=CellsAndPlans(**vars(config.spec.cells), plans=named))
        instance = replace(inputs, config=replace(config, spec=spec)).instance(store)
        existing, _ = read_existing(config, instance)
        given = [read_input_plan(path, config, instance, adjust=False)[0] for path in paths]
    counters = counters_of(config, instance, existing, given)
    files = zip((config.settings.existing, *paths), (existing, *given), strict=True)
    tables = [
        (Path(path), own.plan) for path, own in files if path and own and own.cells and not own.cells.is_plan
    ]
    return GivenPlans(
        build_problem(config, instance, existing.plan if existing else None, counters),
        [found.plan for found in given if found],
        any(found.states_heights for found in (existing, *given) if found),
        tables[0] if tables else None,
    )
