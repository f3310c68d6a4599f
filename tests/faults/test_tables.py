"""Synthetic tables, each with a habit of real exports, through the commands that users run."""

import csv
import shutil
from pathlib import Path

import pytest

from distapp._engine.state import MAX_SLOTS
from distapp._scenario.region.early import MAX_ANTENNAS


@pytest.fixture
def enter(cli, drawn, tmp_path, monkeypatch):
    monkeypatch.setattr("distapp._report.input_map.draw_input_map", lambda *_: None)
    return lambda name: monkeypatch.chdir(shutil.copytree(Path(__file__).parent / name, tmp_path / name))


@pytest.fixture
def no_build(monkeypatch):
    monkeypatch.setattr("distapp._scenario.load.build", lambda *_: pytest.fail("the long work began"))


def test_a_copied_row_is_dropped(enter, cli):
    enter("cells_duplicate_row_advice")
    ran = cli("evaluate", "scenario.yaml", "twice.csv", "--json")
    assert (ran.json["antennas"], round(ran.json["interference"], 2)) == (12, 4.11)
    assert "(line 14) left out, as an exact copy of line 6" in ran.err


def test_offsets_from_the_mast_are_named(enter, cli, no_build):
    enter("cells_local_offsets")
    ran = cli("evaluate", "scenario.yaml", "offsets.csv")
    assert ran.code == 2
    assert "No column names a site, and the coordinates from 'X' and 'Y'" in ran.err
    assert "not degrees" in ran.err


def test_a_header_of_two_rows_gives_both_tilts(enter, cli):
    enter("cells_two_row_tilt_header")
    ran = cli("evaluate", "scenario.yaml", "two_rows.csv", "--json")
    assert round(ran.json["interference"], 2) == 4.11 and "warning" not in ran.err


def test_the_tilt_in_tenths_is_blamed_and_the_advice_works(enter, cli):
    enter("cells_wrong_tilt_column_blamed")
    ran = cli("evaluate", "scenario.yaml", "tenths.csv")
    assert ran.code == 2 and "'40' in column 'E-Tilt'" in ran.err
    assert "`cells.units: {E-Tilt: 0.1 deg}`" in ran.err
    mended = cli("evaluate", "scenario.yaml", "tenths.csv", "--json", "cells.units.E-Tilt=0.1 deg")
    assert round(mended.json["interference"], 2) == 4.11


def test_a_power_of_20000_is_in_milliwatts(enter, cli):
    enter("ericsson_power_milliwatts")
    ran = cli("evaluate", "scenario.yaml", "cells.csv", "--json")
    assert round(ran.json["cover"], 4) == 0.3103 and "is read in mW" in ran.err


def test_tenths_of_a_degree_are_suggested(enter, cli):
    enter("ericsson_tilt_tenths")
    assert "tenths of a degree" in cli("evaluate", "scenario.yaml", "cells.csv").err
    ran = cli("evaluate", "scenario.yaml", "cells.csv", "--json", "cells.units.totalTilt=0.1 deg")
    assert round(ran.json["cover"], 4) == 0.4557 and "totalTilt" not in ran.err


def test_check_accounts_for_every_column(enter, cli):
    enter("misspelt_height_and_tilt")
    ran = cli("check", "scenario.yaml")
    assert "'Hight' may give the height" in ran.err and "'MecaTilit' may give the downtilt" in ran.err
    assert {
        "  'Azimuth': azimuth, in degrees (assumed): 0 to 240",
        "  'ERP(W)': ERP, in W: 56.02 dBm",
        "  no column: height; 3 of 3 rows take 30 m",
        "  unused: 'Hight', 'MecaTilit'",
        "  'erlang': value: 10",
    } <= set(ran.out.splitlines())


def test_a_run_keeps_the_account(enter, cli, monkeypatch):
    monkeypatch.setattr("distapp._api.evaluation.BOUND_SECONDS", 0)
    enter("misspelt_height_and_tilt")
    cli(
        "evaluate", "scenario.yaml", "cells.csv", "--out", "out", "sites.height=Hight", "sites.units.Hight=ft"
    )
    with open("out/columns_read.csv", encoding="utf-8-sig") as file:
        rows = {row["column"]: row for row in csv.DictReader(file)}
    height = [rows["Hight"][name] for name in ("read_as", "written_in", "most", "unit", "defaulted_rows")]
    assert height == ["height", "ft", "3.66", "m", "0"]
    assert rows["MecaTilit"]["read_as"] == "unused"


def test_a_moved_site_is_refused_before_the_build(enter, cli, no_build):
    enter("moved_site")
    ran = cli("evaluate", "s.yaml", "moved.csv", "existing=cells.csv")
    assert ran.code == 2 and "line 5: site 'B' has moved 1,669 m" in ran.err


@pytest.mark.parametrize(
    ("key", "line"),
    [
        ("sites.file=towers.csv.gz", "Candidate sites: 2,"),
        ("demand.file=people.gpkg.gz", "30 in all"),
        ("demand.file=people.zip", "30 in all"),
    ],
)
def test_packed_tables_are_read(enter, cli, key, line):
    if "people" in key:
        pytest.importorskip("pyogrio")
    enter("gzipped_tables")
    assert line in cli("check", "scenario.yaml", key).out


def test_the_code_page_of_a_shapefile_is_found(enter, cli):
    pytest.importorskip("pyogrio")
    enter("shapefile_code_page")
    out = cli("check", "scenario.yaml").out
    assert "masts of 12 to 55 m" in out and "unused: '基站名称'" in out


def test_proposed_sites_score_the_same_once_they_are_listed(enter, cli):
    enter("proposed_sheet_flips_verdict")
    proposed, built = (
        cli("evaluate", scenario, "build_sheet.csv", "--json", "traffic_growth=8").json
        for scenario in ("proposed.yaml", "as_built.yaml")
    )
    assert built["feasible"] and round(built["highest_load"], 3) == 0.798
    assert (built["highest_load"], built["shape"]) == (proposed["highest_load"], proposed["shape"])
    assert "sites move with `mesh_m`" in cli("evaluate", "proposed.yaml", "build_sheet.csv", "mesh_m=100").err


def test_too_many_antennas_are_refused_before_the_build(enter, cli, no_build, monkeypatch):
    assert MAX_ANTENNAS == MAX_SLOTS
    monkeypatch.setattr("distapp._scenario.region.early.MAX_ANTENNAS", 5)
    enter("too_many_antennas_late")
    rows = "".join(f"\nS{n // 3},7.5,47.0{n // 3},30,SD,{n % 3 * 120},4,43" for n in range(6))
    Path("cells.csv").write_text("Site,Longitude,Latitude,Height,Antenna,Azimuth,Tilt,Power (dBm)" + rows)
    Path("people.csv").write_text("lon,lat,residents\n7.5,47,300")
    ran = cli("evaluate", "scenario.yaml", "cells.csv")
    assert ran.code == 2 and "has 6 antennas on air in the region, and the limit is 5" in ran.err
