"""The job that gives cells their PCIs or GSM channels."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np

from distapp._api import assign_folder
from distapp._api.assign_inputs import Job, from_file, from_plan, is_region
from distapp._api.assignment import Assignment, verdict
from distapp._api.display import Display
from distapp._api.inputs import DEFAULT_SECONDS, Inputs, as_path, open_inputs
from distapp._api.result import counted
from distapp._api.run_folder import COLUMNS, write_config
from distapp._assign.audit import audit
from distapp._assign.obstacles import obstacles
from distapp._config.layers import Overrides, PathLike, config_entries, override_entries
from distapp._config.merge import merge
from distapp._formats.table.account import keeping_account
from distapp._islands.address import refuse_windows
from distapp._model.assignment import NEIGHBOUR, NO_VALUE, AssignProblem, Values
from distapp._model.errors import InputError


def assign(
    source: PathLike,
    plan: PathLike | None = None,
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = False,
) -> Assignment:
    """Give PCIs or GSM channels to the cells of a plan, a table of relations or a COST 259 scenario.

    After a scenario, a bundle or a built instance, `plan` is a plan or a table of cells. After the others it
    may be a table of the values on air. Ctrl-C during the search returns the best assignment so far.
    """
    source, plan, folder = as_path(source), as_path(plan), as_path(out)
    with Display(progress) as display:
        if not is_region(source):
            asked = config_entries(config) + override_entries(overrides)
            inputs = Inputs(source, merge((), asked, DEFAULT_SECONDS), display, plan)
        elif plan:
            inputs = open_inputs(source, config, overrides, display, plan)
        else:
            raise InputError(
                f"{source}: is a region, and has no cells. Name a plan or a cell table after it."
            )
        refuse_windows(inputs.config.settings.ray.address)
        with assign_folder.holding(folder, inputs.paths(), overwrite) if folder else nullcontext():
            with keeping_account() as account:
                job = from_plan(inputs) if is_region(source) else from_file(source, plan, inputs.config)
            if folder:
                assign_folder.clear(folder)
                write_config(folder, inputs.config)
                account.write(folder / COLUMNS)
            return _search(job, inputs, folder)


def _search(job: Job, inputs: Inputs, folder: Path | None) -> Assignment:
    problem, display = job.problem, inputs.display
    display.say(
        f"{counted(len(problem.cells), 'cell')}, {counted(len(problem.relations.cell), 'relation')}, "
        f"{counted(len(problem.pool), problem.value_name)} on offer"
    )
    before = audit(problem, problem.on_air.values) if problem.on_air else None
    if before is not None:
        display.say(f"On air: {verdict(before)}")
    if folder:
        assign_folder.write_problem(folder, job, before)

    def save(values: Values) -> None:
        if folder:
            assign_folder.write_values(folder, problem, _in_old_places(problem, values))

    from distapp._islands.assign_driver import run_assignment  # Ray loads only once the input has proved good

    values, log = run_assignment(problem, inputs.config.settings, on_progress=display.searching, on_best=save)
    display.stage("Writing the assignment")
    values = _in_old_places(problem, values)
    clashes, changed = audit(problem, values), _changed(problem, values)
    result = Assignment(
        kind="channels" if problem.channels else "pci",
        values=dict(zip(problem.cells, problem.by_cell(values), strict=True)),
        neighbours=_neighbour_lists(problem),
        clashes=clashes,
        clashes_before=before,
        changed=changed,
        obstacles=obstacles(problem, clashes, len(changed)),
        search_seconds=log.search_seconds,
        steps=log.evaluations,
        stop_reason=log.stop_reason,
        folder=folder,
        carrier_of={
            name: cell.carrier for name, cell in zip(problem.cells, job.plan, strict=False) if cell.carrier
        },
    )
    if folder:
        save(values)
        assign_folder.write_result(folder, job, result)
        if not result.interrupted:
            display.stage("Drawing the clashes")
            assign_folder.draw(folder, job, result, inputs.config.settings.report)
    return result


def _in_old_places(problem: AssignProblem, values: Values) -> Values:
    """A cell's traffic channels are alike, so each that was on air goes back to its own transceiver."""
    if not (problem.on_air and problem.channels):
        return values
    values = values.copy()
    for first, end in zip(problem.first_unit[:-1] + 1, problem.first_unit[1:], strict=True):
        spare, old = values[first:end].tolist(), problem.on_air.values[first:end].tolist()
        kept = [spare.pop(spare.index(value)) if value in spare else None for value in old]
        values[first:end] = [spare.pop(0) if value is None else value for value in kept]
    return values


def _changed(problem: AssignProblem, values: Values) -> tuple[str, ...]:
    old = problem.on_air.values if problem.on_air else values
    return tuple(
        problem.cells[cell] for cell in np.unique(problem.cell_of[(old != NO_VALUE) & (old != values)])
    )


def _neighbour_lists(problem: AssignProblem) -> dict[str, tuple[str, ...]]:
    """The heaviest first."""
    relations, names = problem.relations, problem.cells
    rows = np.flatnonzero(relations.rule == NEIGHBOUR)
    rows = rows[np.argsort(-relations.weight[rows], kind="stable")]
    lists: dict[str, dict[str, None]] = {name: {} for name in names}
    for cell, other in zip(relations.cell[rows].tolist(), relations.other[rows].tolist(), strict=True):
        lists[names[cell]][names[other]] = None
    return {name: tuple(others) for name, others in lists.items()}
