"""A network on air, from its table to what is handed back, through the commands that users run.

It includes the faults `pattern_tilt` and `frozen_grows`.
"""

import csv
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from distapp._analysis.counted_demand import fitted_demand

SCENARIO = """
technology: lte
carrier: {bandwidth_mhz: 10}
frequency_mhz: 1800
mesh_m: 200
sites: {file: cells.csv}
cells: {azimuth_from: true_north}
demand: {file: people.csv, cell_m: 4000, mbps_per_unit: 0.003}
"""
TILTS, GIGABYTES = [2, 8, 6, 6, 6, 6], [0.9, 4.5, 1.8, 0, 2.7, 0.45]


@pytest.fixture(autouse=True)
def network(drawn, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.yaml").write_text(SCENARIO)
    Path("people.csv").write_text("lon,lat,residents\n5.115,52.090,10000\n")
    rows = ["Site,Cell,Longitude,Latitude,Height (m),Antenna,Azimuth,M-Tilt,E-Tilt,Power (dBm),Traffic (GB)"]
    for index, (tilt, volume) in enumerate(zip(TILTS, GIGABYTES, strict=True)):
        site, lon = ("A", 5.10) if index < 3 else ("B", 5.13)
        rows.append(f"{site},{site}_{index},{lon},52.09,30,SD,{120 * (index % 3)},1,{tilt},45.8,{volume}")
    Path("cells.csv").write_text("\n".join(rows))


def sheet(folder, name):
    with open(f"{folder}/build_sheet.csv") as file:
        return [
            float(row[name]) for row in sorted(csv.DictReader(file), key=lambda row: int(row["plan_row"]))
        ]


def test_the_build_sheet_has_the_tilts_to_set_where_a_pattern_holds_one(cli):
    def diagram(peak, width):
        return "\n".join(
            f"{a} {min(12 * (((a - peak + 180) % 360 - 180) / width) ** 2, 25):.2f}" for a in range(360)
        )

    Path("p.msi").write_text(
        f"GAIN 17 dBi\nHORIZONTAL 360\n{diagram(0, 65)}\nVERTICAL 360\n{diagram(6, 7)}\n"
    )
    ran = cli("evaluate", "s.yaml", "cells.csv", "--out", "out", "antennas.SD.pattern=p.msi")
    assert sheet("out", "electrical_tilt_deg") == TILTS and sheet("out", "mechanical_tilt_deg") == [1] * 6
    assert "outside their type's range" not in ran.err
    cli("evaluate", "s.yaml", "out/build_sheet.csv", "--out", "again", "antennas.SD.pattern=p.msi")
    assert Path("again/plan.csv").read_text() == Path("out/plan.csv").read_text()


def test_check_warns_of_a_network_on_air_that_a_run_would_refuse(cli, monkeypatch):
    monkeypatch.setattr("distapp._report.input_map.draw_input_map", lambda *_: None)
    Path("type.csv").write_text(Path("cells.csv").read_text().replace("SD", "XX"))
    Path("height.csv").write_text("site,type,power_dbm,azimuth_deg,downtilt_deg,height_m\nA,SD,46,0,2,tall\n")
    Path("empty.csv").touch()
    for name in "type.csv", "height.csv", "empty.csv":
        ran = cli("check", "s.yaml", f"existing={name}")
        assert ran.code == 0 and "A run would refuse `existing`" in ran.err, ran.err
        assert cli("evaluate", "s.yaml", "cells.csv", f"existing={name}").code == 2


def test_a_run_hands_the_table_back(cli):
    Path("new.csv").write_text(changed := Path("cells.csv").read_text().replace("1,8,45.8", "1,5,43.8"))
    cli("evaluate", "s.yaml", "new.csv", "--out", "out", "existing=cells.csv")
    assert Path("out/cells_changed.csv").read_text() == changed


def test_counted_traffic_is_used_only_if_asked_for_and_stays_with_the_run(cli, drawn):
    ran = cli("evaluate", "s.yaml", "cells.csv", "--out", "map")
    assert 'set `cells.columns.traffic: "Traffic (GB)"`' in ran.err
    assert sum(sheet("map", "traffic_mbps")) > 27
    keys = "cells.columns.traffic=Traffic (GB)", "traffic_growth=2"
    ran = cli("evaluate", "s.yaml", "map/plan.csv", "--out", "out", *keys)
    assert "which is 23.0 Mbit/s in all" in ran.err
    assert sheet("out", "traffic_mbps") == pytest.approx([2 * gb * 8000 / 3600 for gb in GIGABYTES], abs=0.01)
    Path("cells.csv").unlink()
    cli("report", "out")
    assert drawn[-1].score.highest_load == json.loads(Path("out/result.json").read_text())["highest_load"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["cells.columns.traffic=Trafic"], "has no column 'Trafic'"),
        (["cells.columns.traffic=Cell"], "line 2: 'A_0' in column 'Cell' is not a number"),
        (["cells.columns.traffic=Traffic (GB)", "cells.units.Traffic (GB)=Erlang"], "cannot use"),
    ],
)
def test_counts_that_cannot_be_used_are_refused(cli, keys, message):
    ran = cli("evaluate", "s.yaml", "cells.csv", *keys)
    assert ran.code == 2 and message in ran.err


def test_the_fit_finds_a_demand_that_gives_the_counts_of_several_carriers():
    draw = np.random.default_rng(0)
    servers = np.repeat([0, 1, 2], 20), np.repeat([3, 4, -1], [25, 25, 10])
    upper = np.where(servers[1] < 0, 0, draw.uniform(0.3, 0.7, 60))
    layers = [
        SimpleNamespace(server=server, rates=SimpleNamespace(share=share))
        for server, share in zip(servers, (1 - upper, upper), strict=True)
    ]

    def carried(demand):
        return [
            sum((demand * each.rates.share)[each.server == cell].sum() for each in layers)
            for cell in range(6)
        ]

    counted = np.array(carried(np.linspace(1, 9, 60)))
    demand, fitted = fitted_demand(np.ones(60), layers, counted)
    assert fitted == pytest.approx(carried(demand)) and fitted == pytest.approx(counted, rel=0.05)
    assert demand.sum() == pytest.approx(300)


def test_a_locked_site_gets_nothing_new(cli, without_ray):
    def sectors(lock):
        keys = f"cells.defaults.locked={lock}", "max_sectors=4", "traffic_growth=3", "stop.steps=3000"
        cli("solve", "s.yaml", "--out", lock, "existing=cells.csv", "islands=1", *keys)
        return len(sheet(lock, "power_dbm"))

    assert sectors("site") == 6 < sectors("all")
    assert Path("site/cells_changed.csv").read_text() == Path("cells.csv").read_text()


def test_a_budget_is_money_where_there_are_prices(cli):
    ran = cli("evaluate", "s.yaml", "cells.csv", "prices.site=140000", "budget=100000")
    assert ran.code == 2 and "budget is 100000, but the cheapest site costs 140000" in ran.err
