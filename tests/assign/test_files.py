import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from distapp import InputError, InputWarning
from distapp._config.pool import parse_pool
from distapp._formats.cost259 import read_scenario, write_scenario
from distapp._formats.relations_csv import read_relations
from distapp._formats.returned_table import Original
from distapp._formats.table import read_table
from tests.assign.problems import random_problem

SCENARIO = """\
FORMAT { TYPE SCENARIO; VERSION 1; } # a remark with ; and {
GENERAL_INFORMATION {
  ANNOTATION |Z\xfcrich; a { remark
  of two lines|;
  SPECTRUM (10, 20); GLOBALLY_BLOCKED_CHANNELS 14 15;
  CO_SITE_SEPARATION 2; DEFAULT_CO_CELL_SEPARATION 3;
  HANDOVER_SEPARATION 2 1 2 1; MINIMAL_SIGNIFICANT_INTERFERENCE 0.01;
}
CELLS {
  a { X; 1; 2; LOC (1, -2); LBC 10 11; }
  b { Y; 1; 1; }
}
CELL_RELATIONS {
  a b { H 1; DA 0.5 5e-3; }
  b a { S 2; DA 0.25; }
}
"""


def test_a_scenario_is_read_whole(tmp_path):
    (path := tmp_path / "a.scen").write_bytes(SCENARIO.replace("\n", "\r\n").encode("latin-1"))
    problem = read_scenario(path)
    assert (problem.cells, problem.pool) == (("a", "b"), (10, 11, 12, 13, 16, 17, 18, 19, 20))
    assert (problem.channels.transceivers.tolist(), problem.channels.blocked) == ([2, 1], {0: {10, 11}})
    columns = [column.tolist() for column in vars(problem.relations).values()]
    assert columns == [[0, 1], [1, 0], [0.5, 0.25], [2, 0], [0, 0], [0, 2]]


def test_a_written_scenario_reads_back(tmp_path):
    problem = replace(random_problem(1, gsm=True), cells=tuple(f"Z\xfcrich-4.{n}" for n in range(14)))
    write_scenario(tmp_path / "a.scen", replace(problem, cells=("a b", *problem.cells[1:])))
    assert read_scenario(tmp_path / "a.scen").cells == tuple(map(str, range(14)))
    write_scenario(tmp_path / "a.scen", problem)
    again = read_scenario(tmp_path / "a.scen")
    assert (again.cells, again.pool) == (problem.cells, problem.pool)
    for part in "relations", "channels":
        np.testing.assert_equal(vars(getattr(again, part)), vars(getattr(problem, part)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("b a {", "b c {", "line 15: 'b c' names the cell 'c'"),
        ("DA 0.25; }\n}", "DA 0.25; }", "line 13: 'CELL_RELATIONS' is never closed"),
        ("DA 0.25; }\n}", "DA 0.2", "line 15: 'DA 0.2' does not end in a semicolon"),
        ("DA 0.25", "DA -1", "line 15: 'DA -1' should hold numbers from 0"),
        ("DA 0.25", "DA 0,25", "line 15: '0,25' has a comma"),
        ("S 2;", "S 2", "line 15: 'S 2 DA 0.25' should hold 1 number"),
        ("S 2;", "Z 2;", "line 15: 'Z 2' is not known"),
        ("b { Y", "a { Y", "line 11: 'a' is a cell that is listed twice"),
        ("Y; 1; 1;", "Y; 1; 1.5;", "line 11: '1.5' should hold whole numbers"),
        ("(10, 20)", "(14, 15)", "line 5: 'SPECTRUM 14 15' leaves no channel"),
        ("(10, 20)", "(10, 11)", "line 10: 'a' is a cell in which every channel is blocked"),
        ("CO_SITE_SEPARATION 2;", "", "line 2: 'GENERAL_INFORMATION' has no CO_SITE_SEPARATION"),
    ],
)
def test_a_damaged_scenario_is_refused_at_its_line(tmp_path, old, new, message):
    (path := tmp_path / "a.scen").write_text(SCENARIO.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=re.escape(f"a.scen, {message}")):
        read_scenario(path)


def test_handover_counts_are_neighbours(tmp_path):
    (path := tmp_path / "counts.csv").write_text("Source Cell;Target Cell;Handovers\n007;B;1,5\nB;C;\n")
    with pytest.warns(InputWarning, match=r"1 row \(line 3\) with no value in column 'Handovers': 0 is used"):
        cells, relations = read_relations(path)
    assert (cells, relations.weight.tolist(), relations.rule.tolist()) == (
        ("007", "B", "C"),
        [1.5, 0],
        [2, 2],
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,,1,", "line 3: '' in column 'other' is no cell's name"),
        ("A,A,1,", "line 3: 'A' in column 'other' is the row's own cell"),
        ("A,C,many,", "line 3: 'many' in column 'weight' is not a number"),
        ("A,C,-1,", "line 3: '-1' in column 'weight' is no weight"),
        ("A,C,1,near", "line 3: 'near' in column 'rule' is not a rule"),
    ],
)
def test_a_damaged_table_of_relations_is_refused_at_its_line(tmp_path, row, message):
    (path := tmp_path / "a.csv").write_text(f"cell,other,weight,rule\nA,B,1,apart\n{row}\n")
    with pytest.raises(InputError, match=re.escape(message)):
        read_relations(path)


def test_a_total_and_a_row_of_units_are_no_relations(tmp_path):
    (path := tmp_path / "a.csv").write_text("cell,other,weight,rule\n,,-,\nA,B,1,apart\nB,C,2,\nTotal,,3,\n")
    with pytest.warns(InputWarning, match=r"2 rows \(lines 2, 5\) skipped"):
        cells, relations = read_relations(path)
    assert (cells, relations.weight.tolist()) == (("A", "B", "C"), [1, 2])


def test_doubtful_relations_get_a_warning(tmp_path):
    (path := tmp_path / "a.csv").write_text("cell,other,weight,type\nA,B,1,apart\nb,C,1,\n")
    with pytest.warns(InputWarning) as caught:
        read_relations(path)
    assert "If it is in 'type'" in str(caught[0].message) and "'b' from 'B'" in str(caught[1].message)


def test_a_pool_is_numbers_and_ranges():
    assert parse_pool("7, 0-2;1 - 3") == (0, 1, 2, 3, 7)
    assert [parse_pool(text) for text in ("", "5-3", "0-1024", "1.5", "-3")] == [()] * 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_only_the_edited_bytes_of_a_returned_table_differ(tmp_path, encoding):
    text = 'Export of today\r\n\r\nsite;cell;pci\r\n"Z\xfc;\r\nrich";=A1; 1.50\r\n\r\nB;007;"2"\r\nC;c;3'
    (path := tmp_path / "cells.txt").write_bytes(text.encode(encoding))
    table = read_table(path, encoding=encoding, columns=["cell", "pci"])
    original = Original.of(table, None, encoding)
    written = original.write(tmp_path / "new", {(7, 2): 20, (8, 2): "4;5"})
    assert written.read_bytes() == text.replace('"2"', '"20"').replace(";3", ';"4;5"').encode(encoding)
    written = original.write(tmp_path / "new", {(4, 3): 9}, added=["rsi"])
    longer = text.replace("pci", "pci;rsi").replace("1.50", "1.50;9").replace('"2"', '"2";') + ";"
    assert written.read_bytes() == longer.encode(encoding)


def test_a_returned_workbook_keeps_its_sheets_and_formats_unless_it_would_lose_values(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Cells"], ["site", "cell", "pci"], ["A", 7, 1], ["B", 8, 2]:
        book.active.append(row)
    book.active["B3"].number_format = "000"
    book.create_sheet("notes")["A1"] = "mine"
    book.save(path := tmp_path / "cells.xlsx")
    original = Original.of(read_table(path, columns=["cell", "pci"]), None, None)
    again = openpyxl.load_workbook(original.write(tmp_path / "new", {(4, 2): 5, (3, 3): "=1"}, added=["rsi"]))
    assert list(again.active.values)[1:] == [
        ("site", "cell", "pci", "rsi"),
        ("A", 7, 1, "=1"),
        ("B", 8, 5, None),
    ]
    assert (again.active["B3"].number_format, again.active["D3"].data_type) == ("000", "s")
    assert again["notes"]["A1"].value == "mine"

    original.table.columns[0][0] = "what a formula gave"
    with pytest.warns(InputWarning, match="cannot be handed back in its own form"):
        plain = original.write(tmp_path / "new", {(4, 2): 5})
    assert list(openpyxl.load_workbook(plain).active.values)[1:] == [
        ("what a formula gave", "007", 1),
        ("B", 8, 5),
    ]
