"""The folder that `assign` writes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from distapp._analysis.bound import sites_lower_bound
from distapp._api.assign_inputs import Job
from distapp._api.assignment import Assignment, verdict
from distapp._api.result import FORMAT_VERSION
from distapp._api.run_folder import COLUMNS, CONFIG, MANIFEST, PAGE, RESULT, read_json, reading, write_json
from distapp._formats.atomic import discard
from distapp._formats.cost259 import write_scenario
from distapp._formats.ledger import Ledger
from distapp._formats.locks import holding_folder
from distapp._formats.relations_csv import write_relations
from distapp._formats.returned_table import SUFFIXES
from distapp._formats.spreadsheet import defuse, write_csv
from distapp._model.assignment import AssignProblem, Clash, Values
from distapp._model.errors import InputError
from distapp._model.outcome import Outcome
from distapp._model.settings import ReportSettings

ASSIGNMENT, NEIGHBOURS, CLASHES, AUDIT = "assignment.csv", "neighbours.csv", "clashes.csv", "audit.csv"
RELATIONS, SCENARIO, RETURNED, PICTURE = "relations.csv", "relations.scen", "cells_assigned", "clashes.png"
LAYER = "clash_layer.json"
FILES = (
    *(
        ASSIGNMENT,
        NEIGHBOURS,
        CLASHES,
        AUDIT,
        RELATIONS,
        SCENARIO,
        PICTURE,
        LAYER,
        PAGE,
        RESULT,
        CONFIG,
        COLUMNS,
    ),
    *(RETURNED + suffix for suffix in SUFFIXES),
)


@contextmanager
def holding(folder: Path, inputs: Sequence[Path], overwrite: bool) -> Iterator[None]:
    """Keep other commands out, and refuse a folder in which anything would be lost."""
    with holding_folder(folder):
        ledger = Ledger(folder)
        held = [folder / name for name in FILES if (folder / name).exists()]
        if (folder / MANIFEST).exists():
            raise InputError(f"{folder}: holds a planning run. Choose another folder, such as one inside it.")
        if held and not ledger.lists(folder / CONFIG):
            raise InputError(
                f"{folder}: holds {held[0].name}, which assign may replace. Choose another folder."
            )
        if held and not overwrite:
            raise InputError(
                f"{folder}: holds another assignment. Choose another folder, or add --overwrite."
            )
        for path in inputs:
            if any(path.resolve() == old.resolve() for old in held):
                raise InputError(
                    f"{path}: is an input, and overwriting {folder} would lose it. Choose another folder."
                )
        with ledger.in_charge_of(FILES):
            yield


def clear(folder: Path) -> None:
    """All but the settings, which mark the folder as an assignment's throughout."""
    for name in FILES:
        if name != CONFIG:
            discard(folder / name, even_unlisted=name in (ASSIGNMENT, RESULT))


def write_problem(folder: Path, job: Job, before: Sequence[Clash] | None) -> None:
    """What is known before the search: the audit, and the relations that were worked out from a plan."""
    if before is not None:
        _write_clashes(folder / AUDIT, before)
    if job.region and job.problem.channels:
        write_scenario(folder / SCENARIO, job.problem)
    elif job.region:
        write_relations(folder / RELATIONS, job.problem)


def write_values(folder: Path, problem: AssignProblem, values: Values) -> None:
    texts = (" ".join(map(str, own)) for own in problem.by_cell(values))
    header = "cell", "channels" if problem.channels else "pci"
    # Other programs read it, and must find a name such as 007 as it is.
    write_csv(folder / ASSIGNMENT, header, zip(problem.cells, texts, strict=True), defuse)


def write_result(folder: Path, job: Job, result: Assignment) -> None:
    write_json(folder / RESULT, result.to_dict())
    _write_clashes(folder / CLASHES, result.clashes)
    rows = (
        (cell, rank, other, *result.values[other][:1])
        for cell, others in result.neighbours.items()
        for rank, other in enumerate(others, 1)
    )
    header = "cell", "rank", "neighbour", "bcch" if job.problem.channels else "pci"
    write_csv(folder / NEIGHBOURS, header, rows, defuse)
    if job.table:
        names = job.problem.cells
        job.table.write(folder / RETURNED, [result.values[names[cell]] for cell in job.cell_of_row])


def draw(folder: Path, job: Job, result: Assignment, settings: ReportSettings) -> None:
    # The plotting libraries take a second to load.
    from distapp._report.clash_chart import draw_clashes
    from distapp._report.clash_layer import clash_layer
    from distapp._report.page import write_page
    from distapp._report.scene import scene_of

    draw_clashes(result.clashes, f"Left: {verdict(result.clashes)}", folder / PICTURE)
    if region := job.region:
        named = tuple(
            replace(cell, name=name) for cell, name in zip(job.plan, job.problem.cells, strict=True)
        )
        scene = scene_of(region, named)
        layer = clash_layer(scene, result.values, result.clashes, result.summary())
        write_json(folder / LAYER, {"format_version": FORMAT_VERSION, **layer})
        outcome = Outcome(region, named, scene.score, sites_lower_bound(region, 0), report=settings)
        write_page(outcome, scene, folder / PAGE, layer)


def read_clash_layer(folder: Path) -> dict[str, Any] | None:
    """The `clash_layer` of the newest assignment of a plan in `folder` or directly below it, if any."""
    if not (paths := [*folder.glob(LAYER), *folder.glob(f"*/{LAYER}")]):
        return None
    with reading(path := max(paths, key=lambda each: each.stat().st_mtime)):
        return read_json(path)


def refuse_to_resume(folder: Path) -> None:
    if (folder / ASSIGNMENT).exists() and not (folder / MANIFEST).exists():
        raise InputError(
            f"{folder}: holds an assignment, whose search cannot be resumed. The best that it found is in "
            f"{ASSIGNMENT}. To search for longer, run `distapp assign` again with a higher stop.seconds."
        )


def _write_clashes(path: Path, clashes: Sequence[Clash]) -> None:
    write_csv(path, [member.name for member in fields(Clash)], ([*vars(clash).values()] for clash in clashes))
