"""Small synthetic files like those of operators, vendors and mapping agencies, each with its commands."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

CASES = Path(__file__).with_name("cases")
QUIET = r"\A(?!.*warning: (?!Hata|Okumura))"  # no warning but the propagation model's own
FEET = QUIET + ".*152 to 456 m high"
# For each of a folder's distapp commands: its exit code, and a pattern of its errors followed by its output.
EXPECTED = {
    "clutter_overviews": [(0, QUIET)] * 2,
    "demand_raster_bands": [(0, r"2 bands, 1 \(pop_2000\), 2 \(pop_2020\), and band 1 is read")],
    # Here and in `power_in_watts`, 2 degrees are mechanical, and so tilt the beam's sides less.
    "electrical_tilt_dropped": [(0, "cover 11.32%"), (0, "cover 10.65%")],
    "gain_dbd_hint": [(2, "dBd plus 2.15")] * 2,
    "height_column_missed": [(0, "cover 11.98%")] * 2,
    "height_feet_units_row": [(0, "45.72 to 60.96 m")],
    "hexagons_mercator": [(0, r"Service points: 5,9\d\d"), *[(0, r"Service points: 5,55\d")] * 2],
    "json_nodes": [(0, "Candidate sites: 2"), (0, "Candidate sites: 1"), (2, "degrees times 10,000,000")],
    "kml_mast_height": [(0, "8 to 60 m")],
    "mechanical_tilt_sideways": [(0, QUIET)] * 2,
    "msi_linear_values": [(0, r"read as linear.*cover 4[67]\."), (0, QUIET + r".*cover 4[67]\.")],
    "msi_vertical_half_circle": [(0, QUIET)],
    "one_row_per_band": [(2, "Column 'Band'.*cells.where")],
    "pattern_other_formats": [(0, QUIET), (2, "Radio Mobile.*gain_dbi"), (2, "CSV.*both planes")],
    "power_in_watts": [*[(0, "cover 58.95%")] * 2, (0, "cover 59.39%")],
    "rooftop_sectors_apart": [(0, "Candidate sites: 1,"), (0, "cover 40.16%")],
    "sector_heights_ignored": [(0, "cover 31.36%"), (0, "45 m for 12 m at A1.*cover 61.61%")],
    "terrain_feet": [(0, FEET), (0, FEET), (0, "CRS in feet.*terrain_unit"), (0, FEET)],
    "terrain_mask_wins": [(0, "_DEM.tif.* 400 to 797 m high"), *[(0, "traffic hold 48.97%")] * 2],
    "terrain_sea_depths": [
        (0, "read as sea.*Service points: 1,672"),
        (0, QUIET + ".*Service points: 1,672"),
        *[(0, "traffic hold 89.67%")] * 2,
    ],
    "terrain_zero_fill": [(0, "1,500 m looks like undeclared no data"), *[(0, "traffic hold 89.67%")] * 2],
    "true_north_azimuth": [(0, r"12\.\d degrees off true north"), (0, QUIET)],
    "west_positive": [(2, "sites.csv.*sign of the longitude seems reversed")],
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_case_gives_its_expected_result(cli, drawn, tmp_path, monkeypatch, name):
    monkeypatch.setattr("distapp._report.input_map.draw_input_map", lambda *_: None)
    monkeypatch.chdir(shutil.copytree(CASES / name, tmp_path / name))
    lines = Path("cmd").read_text().splitlines()
    for line, (code, words) in zip(lines, EXPECTED[name], strict=True):
        ran = cli(*shlex.split(line)[1:])
        assert ran.code == code and re.search(words, ran.err + ran.out, re.DOTALL), (line, ran.err, ran.out)


def test_a_mechanical_tilt_lowers_the_level_ahead_and_not_sideways(cli, drawn):
    folder = CASES / "mechanical_tilt_sideways"
    for name in "flat", "tilted":
        cli("evaluate", folder / "scenario.yaml", folder / f"{name}.csv", "--out", name)
    flat, tilted = drawn
    instance = flat.problem.instance
    east_m = instance.grid.x_m(instance.points.col) - instance.sites.x_m[0]
    north_m = instance.grid.y_m(instance.points.row) - instance.sites.y_m[0]
    fall_db = flat.coverage.level_dbm - tilted.coverage.level_dbm
    ahead, *sides = (
        fall_db.flat[np.hypot(east_m - x, north_m - y).argmin()]
        for x, y in [(0, 3000), (3000, 0), (-3000, 0)]
    )
    assert ahead > 8 and sides == pytest.approx([0, 0], abs=0.5)
