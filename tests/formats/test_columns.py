"""Units that are set, headers of two rows, unused columns, moved sites and packed files."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile

import pytest

from distapp._formats.demand import read_demand_points
from distapp._formats.sites import read_sites
from distapp._formats.specs import DemandSpec, SitesSpec
from distapp._formats.table import read_table
from distapp._formats.table.account import keeping_account
from distapp._formats.text import decode_fields
from distapp._model.errors import InputError, InputWarning
from distapp._model.plan import Antenna
from tests.formats.test_cell_tables import LTE, PLAIN, read  # noqa: F401

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("error")
SITES = b"id,lon,lat\nA,9,48\n"
AT_B = "9.00509,45.15348"


@pytest.fixture
def save(tmp_path):
    def save(content):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / "input")

    return save


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_any_column_of_a_cell_table_takes_a_unit(read):
    units = {"Power": "0.01 dBm", "Azimuth": "mils", "Tilt": "1/10 deg", "height": "cm"}
    plan = read("Site,Antenna,Power,Azimuth,Tilt,Height\nA,SD,4600,1600,40,1200", units=units)
    assert plan == (Antenna("A", "SD", 46, 90, 4, height_m=12),)


def test_units_leave_a_plan_file_alone(read):
    text = "site,type,power_dbm,azimuth_deg,downtilt_deg\nB,SD,43,90,10"
    assert read(text, units={"downtilt_deg": "0.1", "Tilt": "0.1"})[0].downtilt_deg == 10


def test_coordinates_costs_and_demand_take_units(save):
    units = {"lon": "1e-7 deg", "lat": "arcsec", "cost": "0.001"}
    sites = read_sites(SitesSpec(save("lon,lat,cost\n90000000,172800,1500"), units=units))
    assert (sites.lon[0], sites.lat[0], sites.cost[0]) == pytest.approx((9, 48, 1.5))
    units = {"x": "km", "y": "km", "traffic": "0.5"}
    demand = read_demand_points(DemandSpec(save("x,y,traffic\n4068.5,2271,8"), crs="EPSG:3035", units=units))
    assert (demand.x[0], demand.y[0], demand.value[0]) == (4_068_500, 2_271_000, 4)


@pytest.mark.parametrize(
    ("units", "message"),
    [({"Tilt": "ft"}, "'Tilt' the unit 'ft'.*deg, rad"), ({"Tlit": "deg"}, "Did you mean 'Tilt'")],
)
def test_a_unit_that_cannot_apply_is_refused(read, units, message):
    with pytest.raises(InputError, match=message):
        read(f"{PLAIN}\nB,SD,43,0,2", units=units)


@pytest.mark.parametrize(
    "header",
    [
        "Site,Antenna,Power,Azimuth,Tilt,\n,,,,Mechanical,Electrical",
        "Site,Antenna,Power,Azimuth,Downtilt,Downtilt\n,,(dBm),(deg),Mech,Elec",
        "Site,Antenna,Power,Azimuth,Tilt,\n,,,,M,E\n,,dBm,deg,deg,deg",
        "Site,Radio,,,Tilt,\n,Antenna,Power,Azimuth,Mechanical,Electrical",
        "Cells of May\nGeneral,,Radio,,Tilt,\nSite,Antenna,Power,Azimuth,Mechanical,Electrical",
    ],
)
def test_a_header_of_two_rows_is_joined(read, header):
    assert read(f"{header}\nB,SD,43,90,2,6") == (Antenna("B", "SD", 43, 90, 8, mechanical_tilt_deg=2),)


def test_a_first_row_of_text_is_no_header(save):
    sites = read_sites(SitesSpec(save("name,lon,lat,,kind\nHill,9°30'E,48°15'N,mast,site\nB,9,48,,")))
    assert sites.ids == ("Hill", "B")


@pytest.mark.parametrize(
    ("columns", "cells", "keys", "message"),
    [
        (",Heigth", ",12", {}, "'Heigth' may give the height"),
        (",ANT_H (m)", ",12", {}, r"'ANT_H \(m\)' may give the height"),
        (",ElecTlit", ",4", {}, "'ElecTlit' may give the downtilt"),
        (",,Note", ",4,x", {}, r"6 \(unnamed\) may give the downtilt"),
        (",Height,Height reference", ",30,AMSL", {}, "'Height reference' says 'AMSL'"),
        (",Azimuth offset", ",15", {}, "'Azimuth offset' says '15'"),
        (",Tilt sign", ",up", {}, "'Tilt sign' says 'up'"),
        (",Remark", ",magnetic", {}, "'Remark' says 'magnetic'"),
        (",Height", ",\nA,SD,43,0,2,12", {"defaults": {"height_m": "30"}}, "no height in 'Height': 30 m"),
        ("", "\nA,SD,43,0,", {"defaults": {"tilt": "8"}}, r"\(line 3\) with no downtilt in 'Tilt': 8 is"),
        ("", "\nA,SD,,0,2", {"defaults": {"power": "40"}}, r"\(line 3\) with no power in 'Power"),
        ("", "\nA,,43,0,2", {"defaults": {"type": "LD"}}, "no antenna type in 'Antenna': LD is"),
        (",lon,lat", ",9.0057,45.15348", {}, "up to 48 m from the site named"),
        (",X,Y", ",-12,8", {}, "'X' and 'Y'.* lie far from all"),
        (",lon,lat,Datum", f",{AT_B},ED50", {}, "read in WGS 84, but column 'Datum' says 'ED50'"),
    ],
)
def test_a_doubt_names_its_column(read, columns, cells, keys, message):
    with pytest.warns(InputWarning) as caught:
        assert read(f"{PLAIN}{columns}\nB,SD,43,0,2{cells}", **keys)[0].site == "B"
    assert any(re.search(message, str(warning.message)) for warning in caught)


def test_ordinary_columns_raise_no_doubt(read):
    others = "Weight,Tile,Utility,Site type,Cell type,Power class,Azimuth unit,Datum,lon,lat"
    assert len(read(f"{PLAIN},{others}\nB,SD,43,0,2,20,7,3,Roof,Macro,High,deg,1.5.2024,{AT_B}")) == 1


def test_a_column_that_says_what_is_assumed_raises_no_doubt(read):
    text = "Site,Antenna,Tx power,Tx type,Azimuth,Azimuth reference,Tilt\nB,SD,43,RRU,10,True,2"
    assert read(text, azimuth_from="true_north")[0].azimuth_deg == 10
    with pytest.warns(InputWarning, match="'Azimuth reference' says 'True'"):
        read(text, azimuth_from="grid_north")


def test_an_empty_part_of_the_tilt_is_counted(read):
    with keeping_account() as account, pytest.warns(InputWarning, match="no mechanical tilt in 'MDT': 0"):
        plan = read("Site,Antenna,Power,Azimuth,MDT,EDT\nB,SD,43,0,,8\nA,SD,43,0,1,2\nA,LD,43,90,2,2")
    assert [antenna.downtilt_deg for antenna in plan] == [8, 3, 4]
    assert "  'MDT': mechanical tilt, in degrees (assumed): 1 to 2; 1 of 3 rows take 0" in account.lines()


@pytest.mark.parametrize(("header", "cell", "unit"), [("Power", 40000, "mW"), ("RS power", 152, "0.1 dBm")])
def test_the_only_unit_that_fits_is_taken(read, header, cell, unit):
    with pytest.warns(InputWarning, match=f"is read in {unit}"):
        assert read(f"Site,Antenna,Azimuth,Tilt,{header}\nB,SD,0,0,{cell}", LTE)[0].power_dbm == 46


def test_no_unit_is_taken_where_several_fit(read):
    with pytest.warns(InputWarning, match="W or mW or 0.1 dBm"), pytest.raises(InputError, match="460 dBm"):
        read("Site,Antenna,Azimuth,Tilt,Power\nB,SD,0,0,460")


def test_one_moved_sector_is_refused_unless_the_ids_alone_count(read):
    text = f"{PLAIN},lon,lat\nB,SD,43,0,2,{AT_B}\nB,SD,43,90,2,9.00509,45.16"
    with pytest.raises(InputError, match=r"line 3: site 'B' has moved 72\d m"):
        read(text)
    assert len(read(text, columns={"x": ""})) == 2


def test_a_build_sheet_is_in_wgs84_whatever_the_keys_say(read):
    text = f"site,type,power_dbm,true_azimuth_deg,downtilt_deg,longitude,latitude\nB,SD,43,0,2,{AT_B}"
    assert read(text, crs="EPSG:2154") == read(text, crs="EPSG:4230") == (Antenna("B", "SD", 43, 0, 2),)


def test_a_cell_that_is_listed_twice_is_not_given_another_sector(read):
    rows = "".join(f"\nB,SD,43,{90 * n},2,{name}" for n, name in enumerate("abca"))
    with pytest.raises(InputError, match="lines 2, 5 are both named 'a'"):
        read(f"{PLAIN},Cell{rows}")


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(SITES),
        bz2.compress(SITES),
        lzma.compress(SITES),
        zipped({"README.txt": "About it", "data/sites.csv.gz": gzip.compress(SITES)}),
    ],
    ids=["gz", "bz2", "xz", "zip"],
)
def test_a_packed_table_keeps_its_own_name(save, content):
    sites = read_sites(SitesSpec(path := save(content)))
    assert (sites.ids, sites.rows.place(0)) == (("A",), f"{path}, line 2")


def test_faults_of_packed_files_are_named(save, monkeypatch):
    with pytest.raises(InputError, match="input: cannot be read as a compressed file"):
        read_table(save(gzip.compress(SITES)[:-9]))
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("sites.csv"))
    with pytest.raises(InputError, match="input: is packed with tar"):
        read_table(save(buffer.getvalue()))
    monkeypatch.setattr("distapp._formats.table.packed.MAX_UNPACKED_BYTES", 10)
    with pytest.raises(InputError, match="the limit for this kind of file"):
        read_table(save(gzip.compress(SITES)))


@pytest.mark.parametrize(
    ("header", "code_page"), [("경도,위도", "cp949"), ("經度,緯度", "cp950"), ("Долгота,Широта", "cp866")]
)
def test_a_code_page_is_found_by_the_header(save, header, code_page):
    assert read_sites(SitesSpec(save(f"{header}\n9,48".encode(code_page)))).lat.tolist() == [48]


def test_a_field_that_ends_in_half_a_letter_keeps_the_rest(tmp_path):
    assert decode_fields(["высота".encode()[:9], b"B"], tmp_path, ()) == ["высо", "B"]
