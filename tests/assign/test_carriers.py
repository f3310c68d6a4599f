"""One run for the cells of a 4G and a 5G carrier, and the page that shows what is left."""

from pathlib import Path

import pytest

import distapp
from distapp._api.assign_folder import read_clash_layer
from distapp._formats.store import write_instance
from distapp._model.radio import Radio
from tests.assign.problems import CARRIERS
from tests.assign.test_command import STEPS, figures_in, pictures, result_in, rows_of  # noqa: F401
from tests.chromium import browser  # noqa: F401
from tests.worlds import smooth_world
from tools import referee_assign


@pytest.fixture(autouse=True)
def region(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    world = smooth_world()
    world.radio, world.threshold_dbm[:] = Radio.on_carrier(*CARRIERS), -110
    write_instance(world.instance(), tmp_path / "two", {})


def write_cells(pci=lambda n: "", name=lambda n: f"C{n}"):
    """Even rows are on L and odd ones on N. The first two are locked."""
    rows = (
        f"S{n // 6},{name(n)},{'LN'[n % 2]},SD,{120 * (n // 2 % 3)},46,2,{pci(n)},{'pci' * (n < 2)}\n"
        for n in range(54)
    )
    text = "Site,Cell,Carrier,Antenna,Azimuth,Power (dBm),Tilt,PCI,Locked\n" + "".join(rows)
    Path("cells.csv").write_text(text)
    return text


def test_each_carrier_draws_on_its_own_technologys_pcis():
    write_cells(name=lambda n: "")
    result = distapp.assign("two", "cells.csv", overrides=[STEPS, "assign.pool=477-600"])
    assert result.broken == 0 and set(result.neighbours["S0_N_1"]) >= {"S0_N_2", "S0_N_3"}
    assert all(477 <= pci <= (503 if "_L_" in name else 600) for name, (pci,) in result.values.items())
    short = distapp.assign("two", "cells.csv", overrides=[STEPS, "assign.pool=502-600"])
    assert {short.carrier_of[clash.cell] for clash in short.clashes if clash.is_broken} == {"L"}
    assert "pool is too small" in short.obstacles[-1]


def test_carriers_share_the_limit_on_changes_and_may_share_pcis(cli):
    held = [n // 2 for n in range(52)] + [900, 900]
    held[2], held[3], held[52] = 0, 0, ""
    write_cells(lambda n: held[n])
    assert cli("assign", "two", "cells.csv", "--out", "out", STEPS, "assign.most_changes=3").code == 0
    collisions = {
        row["cell"] + row["other"] for row in rows_of("out/audit.csv") if row["kind"] == "collision"
    }
    assert collisions == {"C0C2", "C2C0", "C1C3", "C3C1"}
    assert referee_assign.score("out/relations.csv", "out/assignment.csv", 3, 1008) == figures_in("out")
    new, result = [int(row["pci"]) for row in rows_of("out/assignment.csv")], result_in("out")
    assert new[:2] == [0, 0] and sum(old not in ("", pci) for old, pci in zip(held, new, strict=True)) <= 3
    assert Path("out/cells_assigned.csv").read_text() == write_cells(lambda n: new[n])
    assert sum(result["by_carrier"][name]["cost"] for name in "LN") == pytest.approx(result["cost"])


@pytest.mark.parametrize(
    ("pci", "pool", "message"),
    [(504, "0-99", "line 2: '504' in column 'PCI' should be"), (1, "504-999", "has no PCI for 'L'")],
)
def test_a_pci_of_5g_is_refused_on_4g(cli, pci, pool, message):
    write_cells(lambda n: pci)
    ran = cli("assign", "two", "cells.csv", "--out", "out", f"assign.pool={pool}")
    assert ran.code == 2 and message in ran.err


def test_the_page_draws_the_clashes_that_are_left(browser):  # noqa: F811
    write_cells(lambda n: n // 2 * (n > 3), lambda n: f"<i>{n}")
    result = distapp.assign("two", "cells.csv", out="run/pcis", overrides=[STEPS, "assign.most_changes=0"])
    layer = read_clash_layer(Path("run"))
    assert read_clash_layer(Path()) is None
    assert sum(pair["weight"] for pair in layer["pairs"]) == pytest.approx(result.cost, abs=1e-3)
    assert layer["pairs"][0]["broken"] == ["apart", "collision", "confusion"]
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(Path("run/pcis/report.html").absolute().as_uri())
    page.wait_for_selector("body[data-showing]")
    assert page.locator("#clashes button").first.inner_text() in ("<i>0 and <i>2", "<i>1 and <i>3")
    pixels = "canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data"
    lines = page.locator(".leaflet-overlay-pane canvas").element_handle()
    page.wait_for_function(f"canvas => {pixels}.some(Boolean)", arg=lines)
    for carrier in "LN":
        page.get_by_label(f"Clashes on {carrier}").uncheck()
    page.wait_for_function(f"canvas => !{pixels}.some(Boolean)", arg=lines)
    assert not errors


def test_the_benchmark_compares_with_numbering_in_order(tool, capsys):
    write_cells(lambda n: n // 2)
    arguments = "in-order", "two", "cells.csv", "--set", STEPS, "assign.most_changes=0"
    tool("benchmark_assign").main(list(arguments))
    rows = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()[2:]]
    assert [(row[0], *row[-3:]) for row in rows] == [(name, "1.000", "0", "26") for name in ("L", "N", "all")]
