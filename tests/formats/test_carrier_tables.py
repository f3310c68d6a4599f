"""Plans and cell tables of several carriers."""

import csv
from dataclasses import replace

import pytest

from distapp._formats.cells.rows import TableKeys
from distapp._formats.plan_csv import read_plan, write_plan
from distapp._formats.specs import CellsSpec
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError, InputWarning
from distapp._model.plan import Antenna
from distapp._model.radio import Radio
from distapp._model.sectors import sectors_of, with_sector_names
from tests.formats.test_cell_tables import HELSINKI

RADIO = Radio.on_carrier(
    Carrier(name="L800", frequency_mhz=806, bandwidth_mhz=10, resource_blocks=50),
    Carrier(name="L1800", frequency_mhz=1815),
    Carrier("nr", 100, 273, 30, name="N3500", frequency_mhz=3500),
)
BANDS, ONE = replace(HELSINKI, radio=RADIO), replace(HELSINKI, radio=Radio.on_carrier(Carrier()))
PLAN = "site,type,power_dbm,azimuth_deg,downtilt_deg,carrier,sector,mechanical_tilt_deg"
TABLE = "Site,Antenna,Power (dBm),Grid azimuth,M-Tilt,E-Tilt"


@pytest.fixture
def read(tmp_path):
    def read(text, instance=BANDS, **keys):
        (tmp_path / "cells.csv").write_text(text)
        return read_plan(tmp_path / "cells.csv", instance, keys=TableKeys(CellsSpec(**keys)))

    return read


def test_a_plan_keeps_its_carriers_sectors_locks_and_order(tmp_path):
    shared = Antenna("B", "SD", 43, 10, 6, carrier="L1800", sector="007", mechanical_tilt_deg=-2)
    plan = (
        replace(shared, locked=frozenset({"site"})),
        Antenna(
            "A",
            "OD",
            40,
            height_m=12.0,
            carrier="N3500",
            sector="1",
            locked=frozenset({"sector", "power_dbm"}),
        ),
        replace(shared, carrier="L800", downtilt_deg=3),
    )
    write_plan(tmp_path / "plan.csv", plan)
    assert (
        (tmp_path / "plan.csv")
        .read_text()
        .startswith(f"{PLAN},locked,height_m\nB,SD,43,10,6,L1800,007,-2,site,\n")
    )
    assert list(map(vars, read_plan(tmp_path / "plan.csv", BANDS))) == list(map(vars, plan))


@pytest.mark.parametrize("names_sectors", [False, True])
def test_a_plan_of_one_carrier_names_its_sectors_only_if_asked(tmp_path, names_sectors):
    write_plan(tmp_path / "plan.csv", (Antenna("A", "SD", 43, sector="2"),), names_sectors=names_sectors)
    with open(tmp_path / "plan.csv") as file:
        assert len(next(csv.reader(file))) == 5 + 2 * names_sectors
    (cell,) = read_plan(tmp_path / "plan.csv", ONE)
    assert (cell.sector, cell.name) == ("2" * names_sectors, "")


def test_columns_that_meant_something_else_on_one_carrier_are_still_read(read):
    plan = read(f"{PLAN}\nA,SD,43,0,2,Telia,north,0\nA,SD,43,120,2,Telia,north,0", ONE)
    assert [(cell.carrier, cell.sector, cell.name) for cell in plan] == [("", "", "north")] * 2


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,SD,43,0,2,L900,1,0", "line 2: 'L900' in column 'carrier' names no carrier. Write 'L800', "),
        ("A,SD,43,0,2,,1,0", "line 2: '' in column 'carrier' names no carrier"),
        ("A,SD,43,0,2,L800,1,0\nA,SD,43,1,2,L1800,1,0", r"lines 2, 3: sector '1' .* azimuth \(0 and 1\)"),
        ("A,SD,43,0,2,L800,1,0\nA,SD,43,0,2,L1800,1,1", r"mechanical tilt \(0 and 1\)"),
        ("A,SD,43,0,2,L800,1,0\nA,SD,40,0,2,L800,1,0", "lines 2, 3: .* carrier 'L800' twice"),
        ("A,LD,43,0,2,N3500,1,0", "line 2: antenna type 'LD' cannot take carrier 'N3500'"),
        ("A,LD,43,0,9,L800,1,0", "LD takes from 0 to 8"),
        ("\n".join(f"A,SD,43,{n}0,2,L800,{n},0" for n in range(4)), "max_sectors: 4"),
    ],
)
def test_a_bad_plan_is_refused_with_its_row(read, rows, message):
    omni, wide, narrow = RADIO.types
    wide = replace(wide, by_carrier={"L800": replace(wide, downtilt_range_deg=(0, 8))})
    with pytest.raises(InputError, match=message):
        read(f"{PLAN}\n{rows}", replace(BANDS, radio=replace(RADIO, types=(omni, wide, narrow))))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Carrier", ["l800", "L1800", "N3500"]),
        ("Band", ["B20", "3", "n78"]),
        ("Band", ["LTE 800", "1.8 GHz", "5G 3500"]),
        ("ARFCN", ["6300", "1300", "633334"]),
        ("Frequency", ["6300", "1300", "633334"]),
        ("Frequency (MHz)", ["806", "1815.1", "3520"]),
        ("EARFCN,NR-ARFCN", ["6300,", "1300,", ",633334"]),
        ("Carrier,Technology,Band", ["1,4G,800", "2,4G,1800", "1,5G,3500"]),
    ],
)
def test_a_row_says_its_carrier_in_any_usual_way(read, header, values):
    plan = read(f"{TABLE},{header}\n" + "\n".join(f"A,SD,43,90,2,3,{value}" for value in values))
    assert [cell.carrier for cell in plan] == ["L800", "L1800", "N3500"]
    assert {(cell.mechanical_tilt_deg, cell.electrical_tilt_deg) for cell in plan} == {(2, 3)}
    assert len(sectors_of(with_sector_names(plan))) == 1


def test_rows_of_other_technologies_bands_and_channels_are_left_out_and_counted(read):
    bands = "LTE,1815,20", "GSM,1815,", "NR,773,10", "LTE,1845.5,15"
    text = f"{TABLE},Technology,Frequency,BW MHz\n" + "\n".join(f"A,SD,43,90,0,3,{band}" for band in bands)
    keys = "N773: {technology: nr, frequency_mhz: 773, bandwidth_mhz: 10}, L1846: "
    with pytest.warns(InputWarning, match=f"3 rows .lines 3, 4, 5. left out.*1 of '1815 GSM'.*{keys}"):
        assert [cell.carrier for cell in read(text)] == ["L1800"]


def test_without_carriers_their_keys_are_proposed(read):
    rows = (f"A,SD,43,{azimuth},0,3,{band}" for azimuth in (0, 120) for band in ("L800", "N3500"))
    with pytest.raises(InputError, match=r"carriers: .L800: .technology: lte, frequency_mhz: 800., N3500: "):
        read(f"{TABLE},Band\n" + "\n".join(rows), ONE)


def test_a_degree_apart_is_one_antenna_and_ten_are_two(read):
    with pytest.warns(InputWarning, match="1 row .line 3. taken to share the antenna"):
        plan = read(f"{TABLE},Band\nA,SD,43,0,0,3,L800\nA,SD,43,359,0,3,L1800\nA,SD,43,10,0,3,N3500")
    assert [(cell.azimuth_deg, cell.sector) for cell in with_sector_names(plan)] == [
        (0, "1"),
        (0, "1"),
        (10, "2"),
    ]


def test_a_column_of_sectors_groups_rows_unless_it_only_numbers_them(read):
    rows = "A,SD,43,0,0,3,L800,{}\nA,SD,43,0,0,3,L1800,{}\nA,SD,43,0,0,3,N3500,{}"
    for given, expected in ("aab", "aab"), ("123", "111"):
        plan = with_sector_names(read(f"{TABLE},Band,Sector\n{rows.format(*given)}"))
        assert "".join(cell.sector for cell in plan) == expected


def test_the_power_of_a_reference_signal_follows_the_rows_own_carrier(read):
    plan = read("Site,Antenna,RS power,Grid azimuth,Tilt,Band\nA,SD,15.2,0,3,L800\nA,SD,15.2,0,3,L1800")
    assert [cell.power_dbm for cell in plan] == [43, 46]
