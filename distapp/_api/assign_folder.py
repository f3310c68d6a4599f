"""The folder that `assign` writes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path

from distapp._api.assign_inputs import Carrier
from distapp._api.assignment import Assignment, verdict
from distapp._api.run_folder import COLUMNS, CONFIG, MANIFEST, RESULT, write_json
from distapp._formats.atomic import discard
from distapp._formats.cost259 import write_scenario
from distapp._formats.ledger import Ledger
from distapp._formats.locks import holding_folder
from distapp._formats.relations_csv import write_relations
from distapp._formats.returned_table import SUFFIXES
from distapp._formats.spreadsheet import defuse, write_csv
from distapp._model.assignment import AssignProblem, Clash, Values
from distapp._model.errors import InputError

ASSIGNMENT, NEIGHBOURS, CLASHES, AUDIT = "assignment.csv", "neighbours.csv", "clashes.csv", "audit.csv"
RELATIONS, SCENARIO, RETURNED, PICTURE = "relations.csv", "relations.scen", "cells_assigned", "clashes.png"
FILES = (
    *(ASSIGNMENT, NEIGHBOURS, CLASHES, AUDIT, RELATIONS, SCENARIO, PICTURE, RESULT, CONFIG, COLUMNS),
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


def write_problem(folder: Path, carrier: Carrier, before: Sequence[Clash] | None) -> None:
    """What is known before the search: the audit, and the relations that were worked out from a plan."""
    if before is not None:
        _write_clashes(folder / AUDIT, before)
    if carrier.places and carrier.problem.channels:
        write_scenario(folder / SCENARIO, carrier.problem)
    elif carrier.places:
        write_relations(folder / RELATIONS, carrier.problem)


def write_values(folder: Path, problem: AssignProblem, values: Values) -> None:
    texts = (" ".join(map(str, own)) for own in problem.by_cell(values))
    header = "cell", "channels" if problem.channels else "pci"
    # Other programs read it, and must find a name such as 007 as it is.
    write_csv(folder / ASSIGNMENT, header, zip(problem.cells, texts, strict=True), defuse)


def write_result(folder: Path, carrier: Carrier, result: Assignment) -> None:
    write_json(folder / RESULT, result.to_dict())
    _write_clashes(folder / CLASHES, result.clashes)
    rows = (
        (cell, rank, other, *result.values[other][:1])
        for cell, others in result.neighbours.items()
        for rank, other in enumerate(others, 1)
    )
    header = "cell", "rank", "neighbour", "bcch" if carrier.problem.channels else "pci"
    write_csv(folder / NEIGHBOURS, header, rows, defuse)
    if carrier.table:
        names = carrier.problem.cells
        carrier.table.write(folder / RETURNED, [result.values[names[cell]] for cell in carrier.cell_of_row])
    if not result.interrupted:
        from distapp._report.clash_chart import draw_clashes  # its plotting libraries take a second to load

        draw_clashes(result.clashes, carrier.places, f"Left: {verdict(result.clashes)}", folder / PICTURE)


def _write_clashes(path: Path, clashes: Sequence[Clash]) -> None:
    write_csv(path, [member.name for member in fields(Clash)], ([*vars(clash).values()] for clash in clashes))
