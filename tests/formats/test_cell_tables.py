"""Operators' tables of cells. All are synthetic, with the headers and habits of real exports."""

import contextlib
import random
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

from distapp._formats.cells.rows import TableKeys
from distapp._formats.north import true_azimuths_deg
from distapp._formats.plan_csv import read_plan, write_plan
from distapp._formats.specs import CellsSpec
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Mounts, Sites
from distapp._model.plan import Antenna
from distapp._model.radio import Radio
from tests.fuzzing import mutated
from tests.worlds import smooth_world

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = "Site,Antenna,Power (dBm),Azimuth,Tilt"
WORLD = smooth_world(rows=3, cols=3, sites=2).instance()
# A stands at 9 E, 45.1535 N, on the central meridian of its UTM zone, and offers 30 and 12 m.
SITES = Sites(
    ("A", "B"),
    np.array([500_000.0, 500_400.0]),
    np.full(2, 5e6),
    np.ones(2),
    np.full(2, 30.0),
    Mounts(np.zeros(1, np.int32), np.array([12.0]), np.ones(1)),
)
GSM = replace(
    WORLD, sites=SITES, grid=replace(WORLD.grid, crs="EPSG:32632", west_m=499_900, north_m=5_000_100)
)
LTE = replace(GSM, radio=Radio.on_carrier(Carrier()))
# At 24.9 E, 60.3 N, where grid north lies 12 degrees east of true north.
HELSINKI = replace(
    GSM,
    sites=replace(SITES, x_m=np.array([5_140_000.0, 5_141_000.0]), y_m=np.full(2, 4_220_000.0)),
    grid=replace(GSM.grid, crs="EPSG:3035"),
)


@pytest.fixture
def read(tmp_path):
    def read(text, instance=GSM, encoding="utf-8", frequency_mhz=None, pattern_files=(), **cells):
        (tmp_path / "cells.csv").write_text(text, encoding)
        keys = TableKeys(CellsSpec(**cells), frequency_mhz=frequency_mhz, pattern_files=dict(pattern_files))
        return read_plan(tmp_path / "cells.csv", instance, keys=keys)

    return read


def test_a_table_of_transmitters_as_atoll_exports_it(read):
    header = (
        "Site\tTransmitter\tActive\tTransmitter Type\tAntenna\tDX (m)\tDY (m)\tHeight (m)\tAzimuth (°)\t"
        "Mechanical Downtilt (°)\tAdditional Electrical Downtilt (°)\tNumber of Transmission Antenna Ports\t"
        "Max Power (dBm)\tRS EPRE per antenna port (dBm)\tFrequency Band"
    )
    rows = [
        "A\tA_1\tTrue\tServer\t65deg 18dBi\t2\t0\t12\t10\t2\t4\t2\t43\t12,2\tE-UTRA Band 3",
        "A\tA_2\tFalse\tServer\t65deg 18dBi\t0\t0\t30\t130\t0\t0\t2\t43\t12,2\tE-UTRA Band 3",
        "B\tB_1\tTrue\tServer\tOmni 11dBi\t0\t0\t30\t0\t0\t0\t2\t40\t9,2\tE-UTRA Band 3",
    ]
    with pytest.warns(InputWarning, match=r"1 row \(line 3\) left out, as switched off in column 'Active'"):
        plan = read("\n".join([header, *rows]), encoding="cp1252", types={"65deg*": "SD"})
    assert plan == (Antenna("A", "SD", 43, 10, 6, height_m=12, mechanical_tilt_deg=2), Antenna("B", "OD", 40))
    assert [antenna.name for antenna in plan] == ["A_1", "B_1"]


def test_a_table_as_planet_exports_it(read):
    (antenna,) = read(
        "Site ID,Sector ID,Antenna ID,Antenna File,Height (ft),Azimuth,Mechanical Tilt,Electrical Tilt,"
        "PA Power (dBm)\nA,1,1,Antennas\\K742215.pafx,39.37,240,-1,5,46",
        pattern_files={"LD": "/patterns/k742215.msi"},
    )
    assert antenna == Antenna("A", "LD", 46, 240, 4, height_m=12, mechanical_tilt_deg=-1)


def test_a_chinese_table_in_its_own_code_page(read):
    (antenna,) = read(
        "基站名称,小区名称,天线挂高(米),方位角,机械下倾角,电子下倾角,总下倾角,参考信号功率(0.1dBm),小区状态\n"
        "A,东山-1,12,120,2,6,8,152,激活",
        LTE,
        "gbk",
        defaults={"type": "SD"},
    )
    assert (antenna, antenna.name) == (
        Antenna("A", "SD", 46, 120, 8, height_m=12, mechanical_tilt_deg=2),
        "东山-1",
    )


@pytest.mark.parametrize(
    ("header", "cell", "keys"),
    [
        ("Power (W)", "40", {}),
        ("TxPowerW", "40", {}),
        ("Power", "40W", {}),
        ("Power (dBm)", "16 dBW", {}),
        ("Puissance en kW", '"0,04"', {}),
        ("Power", "40", {"power_unit": "W"}),
        ("Power,Power unit", "40000,mW", {}),
        ("P", "46", {"columns": {"power": "P"}}),
        ("EIRP (dBW)", "31.15", {}),  # SD gains 17.15 dB and loses 2
        ("ERP (dBm)", "59", {}),
        ("Power\n,,,deg,dBm EIRP", "61.15", {}),
        ("Radiated EIRP", "61.15", {"columns": {"power_dbm": "Radiated EIRP"}}),
        ("EIRP,EIRP_UNIT", "1.3,kW", {}),
        ("RS Power (dBm)", "15.2", {}),  # one of 1,200 subcarriers
        ("Max Power (dBm),EIRP (dBm)", ",61.15", {}),
        ("Note", "x", {"defaults": {"power_dbm": "40 W"}}),
    ],
)
def test_each_way_of_giving_46_dbm(read, header, cell, keys):
    assert read(f"Site,Antenna,Azimuth,Tilt,{header}\nB,SD,0,0,{cell}", LTE, **keys)[0].power_dbm == 46


def test_a_row_of_units_is_obeyed(read):
    plan = read("Site,Antenna,Power,Azimuth,Tilt,Height\n,,W,rad,deg,ft\nA,SD,20,3.14159,2,39.37")
    assert plan == (Antenna("A", "SD", 43, 180, 2, height_m=12),)


@pytest.mark.parametrize(
    ("header", "cells", "keys"),
    [
        ("M-Tilt,E-Tilt", "2,6", {}),
        ("tiltMec,tiltEle", "0,8", {}),
        ("Tilt,MDT,EDT", "8,2,6", {}),
        ("Total tilt,RET", "8,6", {}),
        ("M-Tilt,E-Tilt", "2,6", {"columns": {"downtilt_deg": "M-Tilt"}}),
        ("Tilt,E-Tilt", "2,6", {"columns": {"mechanical_tilt": "Tilt"}}),
        ("M-Tilt", "2", {"defaults": {"electrical_tilt_deg": "6"}}),
        ("Tilt", "-8", {"columns": {"uptilt_deg": "Tilt"}}),
    ],
)
def test_each_way_of_giving_8_degrees_of_tilt(read, header, cells, keys):
    assert read(f"Site,Antenna,Power,Azimuth,{header}\nB,SD,43,0,{cells}", **keys)[0].downtilt_deg == 8


def test_the_tilt_in_a_pattern_does_not_count_twice(read):
    kind = GSM.radio.types[2]
    tilted = replace(GSM, radio=Radio((replace(kind, vertical_cdb=np.roll(kind.vertical_cdb, -60)),)))
    with pytest.warns(InputWarning, match="already tilted"):
        assert read("Site,Antenna,Power,Azimuth,MDT,EDT\nB,SD,43,0,1,8", tilted)[0].downtilt_deg == 3


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (f"{PLAIN},RET_Tilt_2\nB,SD,43,0,2,6", {}, "'RET_Tilt_2' may give the downtilt.*electrical_tilt_deg"),
        (f"{PLAIN},E-Tilt\nB,SD,43,0,2,6", {}, "'Tilt' is taken as mechanical"),
        (f"{PLAIN},Hgt_1\nB,SD,43,0,2,6", {}, "'Hgt_1' may give the height"),
        (f"{PLAIN},Height\nB,SD,43,0,2,18", {}, "30 m for 18 m at B.*cells.file"),
        (f"{PLAIN},Status\nB,SD,43,0,2,Q7", {}, "taken to be on air, but column 'Status' holds 'Q7'"),
        (f"{PLAIN},Rollout status\nB,SD,43,0,2,planned", {}, "column 'Rollout status' holds 'planned'"),
        (f"{PLAIN},Band\nA,SD,43,0,2,L800\nB,SD,43,0,2,L1800", {}, "one band.*cells.where: {Band: L800}"),
        (f"{PLAIN},Band\nB,SD,43,0,2,L1800", {"frequency_mhz": 900}, "for 900 MHz.*frequency_mhz"),
        (f"{PLAIN},State\nB,SD,43,0,2,on\nB,SD,43,9,2,off", {}, "line 3.*switched off in column 'State'"),
        (f"{PLAIN},Inactive\nB,SD,43,0,2,no\nB,SD,43,9,2,yes", {}, "line 3.*switched off"),
        (f"{PLAIN},Phase\nB,SD,43,0,2,dismantled", {}, "on air, but column 'Phase'"),
        (f"{PLAIN},F\nB,SD,43,0,2,8\nB,SD,43,0,2,18", {}, "point the same way.*differ in 'F'"),
        (f"{PLAIN},Gain (dBi)\nB,SD,43,0,2,21", {}, "gain and loss are those of"),
        (f"{PLAIN},DX (m)\nB,SD,43,0,2,450", {}, "moves some over 100 m"),
        (f"{PLAIN}\nB,K80010,43,0,2", {"defaults": {"type": "SD"}}, "taken as SD.*'K80010'"),
        (f"{PLAIN}\nB,SD,43.4,0,2", {}, "power_dbm 43.4 to 43"),
        (f"{PLAIN}\nB,SD,43,0,17", {}, "downtilt_deg 17 to 15.*outside their type's range"),
        ("Site,Antenna,Power,Azimuth,Tilt\nB,SD,40,0,2", {}, "may be in W"),
        (f"{PLAIN},Power type\nB,SD,53,0,2,EIRP", {}, "the power, but column 'Power type' says 'EIRP'"),
        ("Site,Antenna,EIRP,Azimuth,Tilt\nB,SD,40,0,2", {}, "may be in dBW"),
        ("Site,Antenna,Power,Azimuth,M-Tilt\nB,SD,43,0,2.4", {}, "mechanical_tilt_deg 2.4 to 2"),
    ],
)
def test_nothing_is_assumed_in_silence(read, text, keys, message):
    with pytest.warns(InputWarning) as caught:
        read(text, **keys)
    assert any(re.search(message, str(warning.message)) for warning in caught)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            f"{PLAIN},Band" + "".join(f"\nA,SD,43,{n},2,{900 * n}" for n in range(4)),
            {},
            "'Band' holds.*cells.where",
        ),
        (f"{PLAIN},Band\nA,SD,43,0,2,900", {"where": {"Band": ["L800"]}}, "no row has 'L800'.*'900'"),
        (f"{PLAIN},Band\nA,SD,43,0,2,900", {"where": {"Bnad": ["900"]}}, "Did you mean 'Band'"),
        (f"{PLAIN}\nA,K1,43,0,2\nA,K2,43,9,2", {}, "cells.types.*'K1', 'K2'"),
        (f"{PLAIN}\nA,SD,0 W,0,2", {}, "is no power at all"),
        (f"{PLAIN}\nA,SD,120,0,2", {}, "makes 120 dBm at the port.*cells.units"),
        (f"{PLAIN}\nA,SD,43,0/120/240,2", {}, "is not an angle"),
        (f"{PLAIN}\nA,SD,43,0,2", {"columns": {"asimut": "x"}}, "Did you mean azimuth_deg"),
        (f"{PLAIN}\nA,SD,43,0,2", {"azimuth_from": "magnetic"}, "grid_north or true_north"),
        ("Site,Antenna,Power,Azimuth\nA,SD,43,0", {}, "cells.defaults.downtilt_deg"),
        ("Site,Antenna,RS power,Azimuth,Tilt\nA,SD,15,0,0", {}, "only 4G and 5G"),
    ],
)
def test_faults_name_the_key_that_mends_them(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_where_keeps_one_band_and_leaves_our_own_plans_alone(read, tmp_path):
    keys = {"where": {"Band": ["800"]}, "columns": {"azimuth": "Dir 1"}, "azimuth_from": "true_north"}
    text = (
        "Site,Antenna,Power,Dir 1,Tilt,Band,Cell,Height\nA,SD,43,90,2,800.0,A8,12\nA,SD,46,90,2,1800,A18,12"
    )
    plan = read(text, HELSINKI, **keys)
    assert plan == (Antenna("A", "SD", 43, 78, 2, height_m=12),)
    write_plan(tmp_path / "plan.csv", plan)
    with pytest.warns(InputWarning, match="from grid north, as in every plan file"):
        again = read((tmp_path / "plan.csv").read_text(), HELSINKI, **keys)
    assert (again, again[0].name) == (plan, "A8")


def test_north_is_asked_about_only_where_it_matters(read):
    text = f"{PLAIN}\nB,SD,43,90,2"
    assert read(text)[0].azimuth_deg == read(text, HELSINKI, azimuth_from="grid_north")[0].azimuth_deg == 90
    with pytest.warns(InputWarning, match=r"12\.\d degrees off true north"):
        read(text, HELSINKI)


def test_every_azimuth_reads_back_from_its_true_one(read):
    wide = replace(HELSINKI, radio=replace(HELSINKI.radio, max_sectors=360))
    plan = tuple(Antenna("B", "SD", 43, azimuth) for azimuth in range(360))
    rows = "".join(f"\nB,SD,43,{true_deg},0" for true_deg in true_azimuths_deg(wide, plan))
    assert read("site,type,power_dbm,true_azimuth_deg,downtilt_deg" + rows, wide) == plan


def test_rows_without_ids_find_their_sites_and_those_outside_are_left_out(read):
    text = "lon,lat,Antenna,Power,Azimuth,Tilt\n9.00509,45.15348,SD,43,0,2\n11,47,SD,43,0,2"
    with pytest.warns(InputWarning, match=r"\(line 3\) left out, as they lie outside"):
        assert [antenna.site for antenna in read(text)] == ["B"]


def test_merged_cells_continue_the_row_above(read):
    with pytest.warns(InputWarning, match="continue the row above.*'Site', 'Height'"):
        plan = read(f"{PLAIN},Height\nA,SD,43,0,2,12\n,SD,43,120,2,\nB,SD,43,0,2,30\n,SD,43,90,2,")
    assert [(antenna.site, antenna.height_m) for antenna in plan] == [("A", 12)] * 2 + [("B", None)] * 2


def test_fuzzed_cell_tables_are_valid_or_refused(read):
    rng, plans = random.Random(3), []
    warnings.simplefilter("ignore", InputWarning)
    sample = b"Site,lon,lat,Active,Height (ft),Az,MDT,EDT,EIRP (W)\n"
    sample += b"A,9,45.15348,1,40,10,1,2,400\nB,,,1,99,0,0,3,1 kW\n"
    for _ in range(200):
        with contextlib.suppress(InputError):
            text = mutated(rng, sample).decode("latin-1")
            plans.append(read(text, encoding="latin-1", defaults={"type": "SD"}, azimuth_from="true_north"))
    assert 0 < len(plans) < 200
    assert all(26 <= a.power_dbm <= 55 and 0 <= a.downtilt_deg <= 15 for plan in plans for a in plan)
