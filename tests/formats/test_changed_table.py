"""The operator's table, handed back with a plan's changes."""

import random
from collections import Counter
from dataclasses import replace

import openpyxl
import pytest

from distapp._formats.cells.changed_table import write_changed_table
from distapp._formats.cells.rows import TableKeys
from distapp._formats.plan_csv import read_plan
from distapp._formats.specs import CellsSpec
from distapp._model.errors import InputWarning
from distapp._model.plan import Antenna
from distapp._model.sectors import with_sector_names
from tests.formats.test_carrier_tables import BANDS, ONE

pytestmark = pytest.mark.filterwarnings("error::distapp._model.errors.InputWarning")

HEADER = ["Site", "Cell", "Height (ft)", "Band", "Antenna", "True azimuth", "M-Tilt", "E-Tilt (0.1 deg)"]
HEADER += ["EIRP (dBW)", "PCI", "Town"]
ROWS = [
    ["A", "=A1", 98.4, "L800", "K65", 5.3, 1, 42, 30.9, 7, "Zürich"],
    ["A", "007", 98.4, "L1800", "K65", 5.3, 1, 20, 28.9, 8, "Zürich"],
    ["A", "old", 98.4, "G900", "K65", 5.3, 1, 20, 28.9, "", "Zürich"],
    ["A", "A3", 39.4, "L800", "K90", 200.0, 0, 200, 30.9, 9, "Zürich"],
]


def as_text(rows, separator=",", mark="."):
    lines = (
        separator.join(str(c).replace(".", mark) if type(c) is float else str(c) for c in r) for r in rows
    )
    return "".join(f"{line}\r\n" for line in lines)


@pytest.fixture
def returned(tmp_path):
    def returned(content, change, instance=BANDS, **keys):
        """It must read as the changed plan."""
        path = tmp_path / "cells"
        content.save(path) if isinstance(content, openpyxl.Workbook) else path.write_bytes(content)
        keys = TableKeys(CellsSpec(types={"K65": "SD", "K90": "LD"}, **keys))

        def read(path):
            with pytest.warns(InputWarning):
                return read_plan(path, instance, adjust=True, keys=keys)

        existing = with_sector_names(read(path))
        plan = tuple(change(*existing))
        written = write_changed_table(tmp_path / "new", path, keys, instance, existing, plan)
        assert Counter(read(written)) == Counter(plan)
        return written

    return returned


def retuned(one, two, three):
    turned = {"azimuth_deg": one.azimuth_deg - 10}
    return replace(one, **turned, power_dbm=one.power_dbm - 2), replace(two, **turned, downtilt_deg=6), three


RETUNED = [
    [*ROWS[0][:5], 355.3, 1, 42, 28.9, *ROWS[0][9:]],
    [*ROWS[1][:5], 355.3, 1, 50, *ROWS[1][8:]],
    *ROWS[2:],  # with its tilt of 20 degrees, which the model holds at 15
]


@pytest.mark.parametrize(("separator", "mark", "encoding"), [(",", ".", "utf-8-sig"), (";", ",", "cp1252")])
def test_only_the_changed_values_differ(returned, separator, mark, encoding):
    def content(rows):
        return as_text([["Export"], HEADER, *rows], separator, mark).encode(encoding)

    assert returned(content(ROWS), lambda *cells: cells).read_bytes() == content(ROWS)
    assert returned(content(ROWS), retuned).read_bytes() == content(RETUNED)


def workbook():
    book = openpyxl.Workbook()
    for row in HEADER, *ROWS:
        book.active.append(row)
    book.active["B2"].data_type = "s"
    return book


def test_a_workbook_comes_back_as_one_and_its_text_stays_text(returned):
    sheet = openpyxl.load_workbook(returned(workbook(), retuned)).active
    assert [["" if cell is None else cell for cell in row] for row in sheet.values] == [HEADER, *RETUNED]
    assert sheet["B2"].data_type == "s"


def test_cells_come_and_go(returned):
    def rebuilt(one, two, three):
        return (
            one,
            three,
            replace(one, carrier="N3500", name=""),
            Antenna("B", "LD", 40, 90, 3, carrier="L800"),
        )

    lines = returned(as_text([HEADER, *ROWS]).encode("cp1252"), rebuilt).read_text("cp1252").splitlines()
    assert lines[:4] == as_text([HEADER, ROWS[0], *ROWS[2:]]).splitlines()
    assert lines[4] == "A,A_N3500_1,98.4,N3500,K65,5.3,1,42,30.9,,Zürich"
    assert lines[5].startswith("B,B_L800_1,98.4,L800,K90,") and len(lines) == 6


def test_watts_stay_watts_and_a_missing_column_is_added(returned):
    def changed(one, two):
        return replace(one, power_dbm=43, mechanical_tilt_deg=2, downtilt_deg=4), two

    text = b"Site,Antenna,Power,Grid azimuth,E-Tilt\nA,SD,40 W,0,2.5\nB,SD,40 W,0,2"
    assert returned(text, changed, ONE).read_text().splitlines()[1:] == [
        "A,SD,20 W,0,2.5,2",
        "B,SD,40 W,0,2,",
    ]


def test_a_site_that_is_given_once_outlives_its_first_row(returned):
    text = b"Site,Antenna,Power (dBm),Grid azimuth,Tilt\nB,SD,43,0,2\n,SD,43,120,2\n"
    assert returned(text, lambda _, two: [replace(two, downtilt_deg=1)], ONE, defaults={"height": "31"})


@pytest.mark.parametrize("tilts", ["Tilt", "M-Tilt", "Tilt,E-Tilt", "Total tilt,E-Tilt", "M-Tilt,Uptilt", ""])
@pytest.mark.parametrize("power", ["Power (W)", "ERP (dBm)", "RS power"])
def test_any_changes_read_back(returned, tilts, power):
    draw = random.Random(tilts + power)
    header = f"Site,Height,Band,Antenna,True azimuth,{power},{tilts}"
    values = ",".join(["4.5", "2"][: len(tilts.split(",")) * bool(tilts)])
    rows = [f"A,30,L800,K65,10.5,{power.startswith('ERP') * 40 + 15.5},{values}"] * 3
    rows[1:] = rows[0].replace("L800", "L1800"), rows[0].replace("A,", "B,").replace("K65,10.5", "omni,omni")

    def changed(*cells):
        hardware = {
            site: {
                "type": draw.choice(["SD", "LD"]),
                "azimuth_deg": draw.randrange(360),
                "mechanical_tilt_deg": draw.randint(-2, 3),
                "height_m": draw.choice([12.0, 30.0]) if site == "A" else None,
            }
            for site in "AB"
        }
        for cell in *cells, replace(cells[2], carrier="N3500"):
            yield replace(
                cell, **hardware[cell.site], power_dbm=draw.randint(26, 49), downtilt_deg=draw.randint(0, 15)
            )

    defaults = {} if tilts else {"tilt": "2.5"}
    assert returned(
        "\n".join([header, *rows, rows[0].replace("L800", "G900")]).encode(), changed, defaults=defaults
    )
