"""The operator's own table of cells, with a plan's changes made in it and all else as it was."""

import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from distapp._formats.cells.draft import Draft
from distapp._formats.cells.new_rows import RowMaker
from distapp._formats.cells.rows import TableKeys
from distapp._formats.cells.setting_writer import SettingWriter
from distapp._formats.cells.stated import Stated, read_stated
from distapp._formats.plan_csv import read_cell_plan, read_plan, with_heights
from distapp._formats.table.base import Cell
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.plan import Antenna, Plan
from distapp._model.sectors import with_sector_names

# A new type or carrier changes what a number means, so the table is read again and corrected.
_ROUNDS = 3


def write_changed_table(
    stem: Path, path: Path, keys: TableKeys, instance: Instance, existing: Plan, plan: Plan
) -> Path | None:
    """`existing` was read from the table at `path`. Nothing is written for a plan file.

    Each change is added to the table's own number, so 45.8 dBm less 2 dB is 43.8. New cells come last.
    """
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # they were given at the start
        found = read_cell_plan(path, instance, True, keys)
        if found.stated is None or found.stated.rows.cells.is_plan:
            return None
        if found.plan != existing:
            raise InputError(f"{path}: no longer reads as the network that the run began with.")
        draft = Draft(found.stated.rows.cells)
        unlike = _change(draft, found.stated, keys, instance, with_sector_names(existing), plan)
    written = draft.write(stem)
    if unlike:
        warnings.warn(
            f"{written}: does not read as the plan: {unlike} Go by plan.csv.", InputWarning, stacklevel=2
        )
    return written


def _change(
    draft: Draft, stated: Stated, keys: TableKeys, instance: Instance, existing: Plan, plan: Plan
) -> str:
    """Make the changes, and say how the table then differs from the plan, if it does."""
    plan = with_sector_names(plan, existing)
    before = with_heights(instance, existing)
    after = {(cell.site, cell.sector, cell.carrier): cell for cell in with_heights(instance, plan)}
    maker, rows = RowMaker(draft, stated, instance, existing), draft.rows_of(stated)
    # Each cell's row, the row of `stated` that says what it holds, and what the cell was and is to be.
    work: list[tuple[list[Cell], int, Antenna | None, Antenna]] = []
    for index, (row, old) in enumerate(zip(rows, before, strict=True)):
        if new := after.pop((old.site, old.sector, old.carrier), None):
            work.append((row, index, old, new))
        else:
            draft.remove(row)
    for new in after.values():
        work.append((*maker.append(new), None, new))
    for row, index, _, new in work:
        if new.type != stated.types[index].name:
            maker.set_type(row, new.type)
    if not work:
        return ""
    with TemporaryDirectory() as scratch:
        try:
            for number in range(_ROUNDS):
                settings = SettingWriter(draft, stated, is_exact=number > 0)
                if not sum(settings.correct(*each) for each in work) and number:
                    break
                copy = draft.write(Path(scratch, str(number)))
                own_keys = _keys_for(copy, draft, keys)
                if not (again := read_stated(copy, instance, own_keys)) or len(again.types) != len(work):
                    return "some of its rows are left out, as by `cells.where`."
                stated, work = again, [(row, i, old, new) for i, (row, _, old, new) in enumerate(work)]
            missed = Counter(plan) - Counter(read_plan(copy, instance, adjust=True, keys=own_keys))
        except InputError as error:
            return str(error).removeprefix(scratch).partition(" ")[2]
    return f"{missed.total()} of its cells differ, the first on {next(iter(missed)).site}." if missed else ""


def _keys_for(copy: Path, draft: Draft, keys: TableKeys) -> TableKeys:
    """The table that is `sites.file` is read with the keys of the sites."""
    is_source = Path(keys.sites.file or "").resolve() == draft.original.table.path.resolve()
    return replace(keys, sites=replace(keys.sites, file=str(copy))) if is_source else keys
