"""From what `assign` is given to the problem that is searched."""

import warnings
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from distapp._api.counted_traffic import counters_of
from distapp._api.inputs import Inputs
from distapp._api.problems import build_problem, read_input_plan
from distapp._assign.overlaps import plan_relations
from distapp._assign.rules import PlanPcis
from distapp._config.merge import Config
from distapp._config.pool import parse_pool
from distapp._formats.cells.on_air import TableValues, read_listed, read_values, warn_of_idle_locks
from distapp._formats.cost259 import read_scenario
from distapp._formats.relations_csv import read_relations
from distapp._formats.specs import CellsAndPlans
from distapp._model.assignment import HIGHEST_VALUE, NO_VALUE, AssignProblem, ChannelRules, OnAir
from distapp._model.errors import InputError, InputWarning
from distapp._model.plan import Plan
from distapp._model.problem import Problem

# 3GPP TS 45.005, clause 2: each band's channels, by a frequency in MHz near its downlink.
GSM_BANDS = {945: range(1, 125), 880: range(128, 252), 1840: range(512, 886), 1960: range(512, 811)}
EXTENDED_900 = (0, *range(975, 1024))
USUAL_GSM_MHZ = 945


@dataclass(frozen=True, eq=False)
class Job:
    """The problem, with what its results are written back to and drawn on."""

    problem: AssignProblem
    table: TableValues | None = None
    cell_of_row: list[int] = field(default_factory=list)
    region: Problem | None = None  # this and the next only from a plan
    plan: Plan = ()  # in the order of the problem's cells


def is_region(source: Path) -> bool:
    return source.is_dir() or source.suffix.lower() in (".yaml", ".yml", ".npz")


def from_file(source: Path, on_air: Path | None, config: Config) -> Job:
    """A COST 259 scenario or a table of relations, and perhaps a table of the values on air."""
    spec, settings = config.spec.cells, config.settings.assign
    _warn_of_idle(config, ("overlap_db", "most_neighbours"), f"{source} gives the relations")
    if source.suffix.lower() == ".scen":
        problem = read_scenario(source)
        pool = tuple(sorted({*_pool(config, HIGHEST_VALUE["gsm"], problem.pool)} & {*problem.pool}))
        if not pool:
            raise _pool_fault(config, f"has none of the channels that {source} offers. Leave it out.")
        problem = replace(problem, pool=pool)
    else:
        reading = {} if on_air else {"layer": spec.layer, "encoding": spec.encoding}
        cells, relations = read_relations(source, decimal=spec.decimal, **reading)
        pool = _pool(config, HIGHEST_VALUE["nr"], tuple(range(HIGHEST_VALUE["lte"] + 1)))
        problem = AssignProblem(cells, relations, pool, settings.modulus)
    if on_air is None:
        return _checked(Job(problem), config)
    column, technology = ("channels", "gsm") if problem.channels else ("pci", "nr")
    table, cell_of_row = read_listed(on_air, spec, problem.cells, column, HIGHEST_VALUE[technology])
    return _checked(Job(problem, table, cell_of_row), config)


def from_plan(inputs: Inputs) -> Job:
    config = inputs.config
    inputs.require_plans()
    spec = replace(config.spec, cells=CellsAndPlans(**vars(config.spec.cells), plans=(str(inputs.plan),)))
    instance = replace(inputs, config=replace(config, spec=spec)).instance()
    given, _ = read_input_plan(inputs.plan, config, instance, adjust=False)
    if not (given and given.plan and given.cells):
        raise InputError(f"{inputs.plan}: has no cells, so there is nothing to assign. Give a plan.")
    radio, plan = instance.radio, given.plan
    highest_on = {
        name: HIGHEST_VALUE[own.technology]
        for name, own in zip(radio.carrier_names, radio.layers, strict=True)
    }
    highest = np.array([highest_on[cell.carrier] for cell in plan])
    table = read_values(given.cells, "pci" if radio.carrier else "channels", highest.tolist())
    names = _names(plan, table)
    usual = tuple(range(highest.max() + 1)) if radio.carrier else _band(config, table)
    pool = _pool(config, highest.max(), usual)
    if pool[0] > highest.min():
        carrier = plan[highest.argmin()].carrier
        raise _pool_fault(config, f"has no PCI for {carrier!r}, whose highest is {highest.min()}. Widen it.")

    inputs.display.stage("Working out the relations")
    region = build_problem(config, instance, None, counters_of(config, instance, given))
    relations, transceivers = plan_relations(region, plan, config.settings.assign)
    problem: AssignProblem
    if transceivers is None:
        problem = PlanPcis(names, relations, pool, config.settings.assign.modulus, highest=highest)
    else:
        needed = np.ones_like(transceivers) if table.is_broadcast_only else transceivers
        counts = np.array([len(own) or n for own, n in zip(table.values, needed, strict=True)], np.int32)
        rules = ChannelRules(counts, tuple(cell.site for cell in plan))
        problem = AssignProblem(names, relations, pool, channels=rules)
    return _checked(Job(problem, table, list(range(len(plan))), region, plan), config)


def _checked(job: Job, config: Config) -> Job:
    """With the table's values on air."""
    problem, table = job.problem, job.table
    if rules := problem.channels:
        _warn_of_idle(config, ("modulus",), "these are GSM channels")
        for cell, blocked in rules.blocked.items():
            if rules.transceivers[cell] and blocked.issuperset(problem.pool):
                raise _pool_fault(config, f"has only channels that {problem.cells[cell]!r} blocks. Widen it.")
    if not (table and any(table.values)):
        _warn_of_idle(config, ("most_changes",), f"no cell has a {problem.value_name} on air")
        return job
    warn_of_idle_locks(table)
    values, locked = np.full(len(problem.cell_of), NO_VALUE, np.int32), np.zeros(len(problem.cells), bool)
    for row, (cell, own) in enumerate(zip(job.cell_of_row, table.values, strict=True)):
        units = values[problem.first_unit[cell] : problem.first_unit[cell + 1]]
        if own and len(own) != len(units):
            what = (
                f"gives {len(own)} of the cell's channels, and it needs {len(units)}. Give them all, or none."
            )
            raise table.cells.table.fault(row, table.columns[0], what)
        units[: len(own)], locked[cell] = own, bool(own) and table.locked[row]
    on_air = OnAir(values, locked, config.settings.assign.most_changes)
    return replace(job, problem=replace(problem, on_air=on_air))


def _names(plan: Plan, table: TableValues) -> tuple[str, ...]:
    """A cell whose name is missing, or is also another's, is known by its site and perhaps its carrier."""
    uses, numbers, rows = Counter(cell.name for cell in plan), Counter[str](), dict[str, int]()
    has_several = len({cell.carrier for cell in plan}) > 1
    for row, cell in enumerate(plan):
        name, place = cell.name, f"{cell.site}_{cell.carrier}" if has_several else cell.site
        numbers[place] += 1
        if not name:
            while uses[name := f"{place}_{numbers[place]}"] or name in rows:
                numbers[place] += 1
        elif uses[name] > 1:
            name = f"{place}_{name}"
        if rows.setdefault(name, row) != row:
            places = table.cells.table.rows
            raise InputError(
                f"{places.path}, {places.listing([rows[name], row])}: both cells would be called {name!r}. "
                "Give each its own name."
            )
    return tuple(rows)


def _band(config: Config, table: TableValues) -> tuple[int, ...]:
    """The channels of the band that is on air, or else of the scenario's."""
    held = {value for own in table.values for value in own}
    mhz = config.spec.frequency_mhz or USUAL_GSM_MHZ
    band = max(GSM_BANDS, key=lambda near: (len(held.intersection(GSM_BANDS[near])), -abs(near - mhz)))
    return tuple(sorted({*GSM_BANDS[band], *(EXTENDED_900 if held.intersection(EXTENDED_900) else ())}))


def _pool(config: Config, highest: int, default: tuple[int, ...]) -> tuple[int, ...]:
    text = config.settings.assign.pool
    pool = default if text is None else parse_pool(text)
    if pool[-1] > highest:
        raise _pool_fault(config, f"goes up to {pool[-1]}, and the highest PCI is {highest}. Lower it.")
    return pool


def _pool_fault(config: Config, what: str) -> InputError:
    return InputError(f"{config.place('assign', 'pool')}: assign.pool {what}")


def _warn_of_idle(config: Config, keys: tuple[str, ...], reason: str) -> None:
    for entry in config.given:
        if entry.key[0] == "assign" and entry.key[1] in keys and entry.value is not None:
            warnings.warn(str(entry.error(f"has no effect, as {reason}.")), InputWarning, stacklevel=2)
