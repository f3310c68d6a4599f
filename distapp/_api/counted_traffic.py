"""Starting from the traffic that the cells on air counted, if `cells.columns.traffic` names it."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from distapp._analysis.counted_demand import fitted_demand
from distapp._analysis.margins import without_margins
from distapp._config.merge import Config
from distapp._engine.scoring import evaluate
from distapp._formats.cells.columns import named_columns
from distapp._formats.cells.counters import Counters, find_counters, read_counters, warn_of_unused_counters
from distapp._formats.cells.rows import TableKeys
from distapp._formats.plan_csv import CellPlan, read_cell_plan, with_heights, write_plan
from distapp._formats.specs import CellsSpec
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.problem import Problem, Rules
from distapp._model.units import MICRO_PER_UNIT, fixed
from distapp._scenario.table_keys import table_keys

_MATCHED_WITHIN = 0.1
_MOST_USUAL_SCALE = 10


def counters_of(
    config: Config, instance: Instance, existing: CellPlan | None, given: Sequence[CellPlan | None] = ()
) -> Counters | None:
    """The scenario's table comes before a plan that is being judged, so that all plans meet one demand."""
    spec, keys = config.spec, table_keys(config.spec)
    if not (name := named_columns(spec.cells).get("traffic")):
        for found in filter(None, (existing, *given)):
            if found.cells:
                warn_of_unused_counters(found.cells)
        return None

    def tables() -> Iterator[CellPlan | None]:
        yield existing
        for path in filter(None, (spec.cells.file, spec.sites.file)):
            found = None  # the file of sites need be no table of cells
            try:
                with warnings.catch_warnings(action="ignore", category=InputWarning):
                    found = read_cell_plan(path, instance, True, keys)
            except InputError:
                if path == spec.cells.file:
                    raise
            yield found
        yield from given

    return find_counters(filter(None, tables()), name, instance.radio.traffic_unit)


def write_counters(path: Path, counters: Counters, instance: Instance) -> None:
    """As a plan with one more column."""
    traffic = [None if np.isnan(value) else value for value in counters.traffic.tolist()]
    write_plan(path, with_heights(instance, counters.plan), more={_column(instance): traffic})


def read_kept_counters(path: Path, instance: Instance) -> Counters | None:
    if not path.exists():
        return None
    keys = TableKeys(CellsSpec(columns={"traffic": _column(instance)}, decimal="point"))
    found = read_cell_plan(path, instance, False, keys)
    return read_counters(found.cells, found.plan, instance.radio.traffic_unit) if found.cells else None


def with_counted_traffic(problem: Problem, counters: Counters) -> Problem:
    """`traffic_growth` then applies to the counted traffic."""
    points, counted, unit = problem.instance.points, counters.traffic, problem.instance.radio.traffic_unit
    on_air = evaluate(replace(without_margins(problem), rules=Rules(), traffic_growth=1), counters.plan)
    demand, carried = fitted_demand(points.traffic_micro / MICRO_PER_UNIT, on_air.layers, counted)
    rows, was = counters.rows, points.traffic_micro.sum() / MICRO_PER_UNIT
    warnings.warn(
        f"{rows.path}: the demand map was scaled over each cell's area to its counted traffic, which is "
        f"{np.nansum(counted):,.1f} {unit} in all. The map had {was:,.1f}, and now has {demand.sum():,.1f}.",
        InputWarning,
        stacklevel=2,
    )
    rows.warn(np.isnan(counted), "with no count of traffic: their demand is scaled as the others' is.")
    idle = (counted > 0) & (carried == 0)
    rows.warn(
        idle, f"whose cell serves no point in the model, so {counted[idle].sum():,.1f} {unit} are lost."
    )
    on_map = on_air.cell_traffic_micro * np.nansum(counted) / max(on_air.cell_traffic_micro.sum(), 1)
    rows.warn(
        ~idle & (counted > _MOST_USUAL_SCALE * on_map),
        f"with over {_MOST_USUAL_SCALE} times the share of the traffic that the map gives their area. If "
        "most of a cell's area lies outside the region, leave its count empty.",
    )
    if (off := ~idle & (abs(carried - counted) > _MATCHED_WITHIN * counted + 0.01)).any():
        worst = int(np.where(off, abs(carried - counted), 0).argmax())
        rows.warn(
            off,
            f"whose count cannot be matched within {_MATCHED_WITHIN:.0%}, as the model shares traffic "
            f"otherwise among the carriers: {rows.listing([worst])} gets {carried[worst]:,.1f} {unit} for "
            f"{counted[worst]:,.1f}. If a whole carrier is off, set `carriers.NAME.preference`.",
        )
    points = replace(points, traffic_micro=fixed(demand, MICRO_PER_UNIT))
    return replace(problem, instance=replace(problem.instance, points=points))


def _column(instance: Instance) -> str:
    return "traffic_mbps" if instance.radio.carrier else "traffic_erl"
