"""`build_sheet.csv`: a plan for the people who build it, grouped by site. It reads back as that plan."""

from pathlib import Path

import numpy as np

from distapp._formats.cells.angles import pattern_tilt_deg
from distapp._formats.cells.cell_locks import locks_text
from distapp._formats.north import North, true_azimuths_deg
from distapp._formats.plan_csv import with_heights
from distapp._formats.site_ids import PROPOSED
from distapp._formats.spreadsheet import write_csv
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._model.score import Coverage
from distapp._model.sectors import with_sector_names
from distapp._model.units import MICRO_PER_UNIT


def write_build_sheet(path: str | Path, problem: Problem, plan: Plan, coverage: Coverage) -> None:
    instance, sites = problem.instance, problem.instance.sites
    plan = with_sector_names(plan, problem.rules.existing or ())
    types = {kind.name: kind for kind in instance.radio.types}
    held_deg = np.array([pattern_tilt_deg(types[cell.type].on(cell.carrier)) for cell in plan], int)
    carriers = [cell.carrier for cell in plan]
    site = np.array([sites.index[antenna.site] for antenna in plan], np.intp)
    north, true_deg = North.at(instance, site), true_azimuths_deg(instance, plan)
    if north and true_deg is not None:
        lon, lat = north.lon_lat()
        place = {"longitude": lon.round(6).tolist(), "latitude": lat.round(6).tolist()}
        azimuth = {"true_azimuth_deg": true_deg}
    else:
        place = {"x_m": sites.x_m[site].round(1).tolist(), "y_m": sites.y_m[site].round(1).tolist()}
        azimuth = {"grid_azimuth_deg": [antenna.azimuth_deg for antenna in plan]}
    on_air = {antenna.site for antenna in problem.rules.existing or ()}
    traffic = "traffic_mbps" if instance.radio.carrier else "traffic_erl"
    columns: dict[str, list] = {
        "site": [antenna.site for antenna in plan],
        "cell": [antenna.name for antenna in plan],
        "sector": [cell.sector for cell in plan],
        **({"carrier": carriers} if any(carriers) else {}),
        **place,
        "height_m": [antenna.height_m for antenna in with_heights(instance, plan)],
        "type": [antenna.type for antenna in plan],
        "power_dbm": [antenna.power_dbm for antenna in plan],
        **azimuth,
        "downtilt_deg": (held_deg + [cell.downtilt_deg for cell in plan]).tolist(),
        "mechanical_tilt_deg": [cell.mechanical_tilt_deg for cell in plan],
        "electrical_tilt_deg": (held_deg + [cell.electrical_tilt_deg for cell in plan]).tolist(),
        "load_percent": (100 * coverage.cell_load).round(1).tolist(),
        traffic: (coverage.cell_traffic_micro / MICRO_PER_UNIT).round(3).tolist(),
        "site_is": [
            "on air" if a.site in on_air else "proposed" if a.site.startswith(PROPOSED) else "listed"
            for a in plan
        ],
        "locked": [locks_text(antenna.locked) for antenna in plan],
        "plan_row": list(range(1, len(plan) + 1)),
    }
    rows = list(zip(*columns.values(), strict=True))
    order = np.lexsort([np.asarray(key) for key in (carriers, columns["sector"], *azimuth.values(), site)])
    write_csv(path, list(columns), (rows[row] for row in order))
