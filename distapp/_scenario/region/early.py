"""A first reading of a job's cell tables, which gives their heights and their faults before the long work."""

import warnings
from dataclasses import replace

from distapp._formats.cells.rows import CellRows, read_cell_rows
from distapp._formats.specs import CellsAndPlans
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._model.instance import Sites
from distapp._scenario.equipment.carriers import make_carriers
from distapp._scenario.spec import ScenarioSpec
from distapp._scenario.table_keys import table_keys

MAX_ANTENNAS = 32_000  # the evaluator's slots


def read_early(sites: Sites, grid: Grid, spec: ScenarioSpec) -> dict[str, CellRows]:
    """By path: `cells.file`, and the plans that the job will read."""
    plans = spec.cells.plans if isinstance(spec.cells, CellsAndPlans) else ()
    tables, keys = {}, replace(table_keys(spec), carriers=make_carriers(spec))
    for path in filter(None, dict.fromkeys((spec.cells.file, *plans))):
        try:
            # The warnings are given when the table is read as a plan, but they may explain an error.
            with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
                tables[path] = read_cell_rows(path, sites, grid, keys)
        except InputError:
            for warning in caught or ():
                warnings.warn(warning.message, stacklevel=2)
            raise
        if path in plans:
            check_antennas(path, len(tables[path].site))
    return tables


def check_antennas(path: str, count: int) -> None:
    if count > MAX_ANTENNAS:
        raise InputError(
            f"{path}: has {count:,} antennas on air in the region, and the limit is {MAX_ANTENNAS:,}. "
            "Set a smaller `area`, or keep fewer rows with `cells.where`."
        )
