"""A run hands back the table of cells that it began with, with its plan's changes."""

import warnings
from pathlib import Path

from distapp._api import run_folder as files
from distapp._formats.cells.changed_table import write_changed_table
from distapp._model.errors import InputError, InputWarning
from distapp._model.plan import Plan
from distapp._scenario.table_keys import table_keys


def hand_table_back(run: files.Run, folder: Path, plan: Plan | None) -> None:
    """With no plan, an earlier one's table is taken away. A fault here must not cost the run its plan."""
    files.discard_files(folder, *files.CHANGED_TABLES)
    path, problem = run.config.settings.existing, run.problem
    if plan is None or not path or not problem.rules.existing or not Path(path).exists():
        return
    stem, keys = folder / files.CHANGED_TABLE, table_keys(run.config.spec)
    try:
        write_changed_table(stem, Path(path), keys, problem.instance, problem.rules.existing, plan)
    except InputError as error:
        warnings.warn(f"The table of cells cannot be handed back. {error}", InputWarning, stacklevel=2)
