"""The habits of registers of masts: units, look-alike columns, repeated ids and old workbooks."""

import zipfile
from pathlib import Path

import pytest

from distapp._formats.demand import read_demand_points
from distapp._formats.sites import read_sites
from distapp._formats.specs import DemandSpec, SitesSpec
from distapp._model.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def save(tmp_path):
    def save(text):
        (tmp_path / "input").write_text(text, "utf-8")
        return str(tmp_path / "input")

    return save


@pytest.mark.parametrize(
    "text",
    [
        "lon;lat;Hauteur en m\n7;43;30,48",
        "lon,lat,Height\ndeg,deg,ft\n7,43,100",
        "lon,lat,HeightFt\n7,43,100",
        "lon,lat,Height,Unit\n7,43,100,feet",
        "经度,纬度,挂高(米)\n7,43,30.48",
        '{"data": {"nodes": [{"lon": 7, "lat": 43, "agl": 30.48}]}}',
        "<kml><Placemark><Point><altitudeMode>relativeToGround</altitudeMode>"
        "<coordinates>7,43,30.48</coordinates></Point></Placemark></kml>",
    ],
)
def test_each_way_of_giving_100_feet(save, text):
    assert read_sites(SitesSpec(save(text))).height_m.tolist() == [30.48]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat,SUP_NM_HAUT\n7,43,12", "given 30 m, but column 'SUP_NM_HAUT' .* `sites.height`"),
        ("lon,lat,altura\n7,43,2600", "given 30 m, but column 'altura'"),
        ("lon,lat,Height\n,,m AMSL\n7,43,430", "gives a height above sea level"),
        ("lon,lat,capex_2025\n7,43,12", "costs 1, but column 'capex_2025'"),
        ("lon,lat,status\n7,43,dismantled", "column 'status' marks 1"),
        (
            "<kml><Placemark><Point><altitudeMode>absolute</altitudeMode>"
            "<coordinates>7,43,412</coordinates></Point></Placemark></kml>",
            "above sea level",
        ),
    ],
)
def test_a_default_does_not_stand_in_silently(save, text, message):
    with pytest.warns(InputWarning, match=message):
        assert read_sites(SitesSpec(save(text))).height_m.tolist() == [30]


def test_a_found_id_at_two_places_loads_with_a_warning(save):
    with pytest.warns(InputWarning, match="duplicate id 'a'"):
        sites = read_sites(SitesSpec(save("IdStacji,lon,lat\na,7,43\nb,7,44\na,7,45\na,7.00003,43")))
    assert sites.ids == ("a_N43.0000_E7.0000", "b", "a_N45.0000_E7.0000", "a_N43.0000_E7.0000")


def test_among_sectors_a_bare_id_is_the_cells(save):
    assert read_sites(SitesSpec(save("id,lon,lat,azimuth\n1,7,43,0\n2,7,43,120"))).ids is None


def test_sectors_that_spell_their_site_differently_are_one_site(save):
    with pytest.warns(InputWarning, match="'silo.' is 'SILO'"):
        sites = read_sites(SitesSpec(save("site,lon,lat,az\nsilo.,7,43,0\nSILO,7,43,120\nSILO,7,43,240")))
    assert sites.ids == ("SILO",) * 3


def test_scaled_degrees_are_not_taken_for_metres(save):
    with pytest.raises(InputError, match="degrees times 10,000,000"):
        read_sites(SitesSpec(save("lon,lat\n90000000,480000000")))


@pytest.mark.parametrize(
    ("header", "in_mbps"), [("traffic\n,,kbps", True), ("Erlang", True), ("Mbps", False)]
)
def test_demand_in_another_unit_warns_until_it_is_converted(save, header, in_mbps):
    path = save(f"lon,lat,{header}\n7,43,5")
    with pytest.warns(InputWarning, match="is marked"):
        read_demand_points(DemandSpec(path), in_mbps)
    read_demand_points(DemandSpec(path, erlang_per_unit=2, mbps_per_unit=2), in_mbps)


def test_an_xls_workbook():
    sites = read_sites(SitesSpec(str(Path(__file__).with_name("masts.xls"))))
    assert (sites.ids, sites.height_m.tolist(), sites.rows.listing([1])) == (
        ("007", "12"),
        [25.5, 40],
        "row 5",
    )


def test_an_ods_workbook(tmp_path):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    rows = text("site") + text("lon") + text("lat"), text("007") + number(7.25) + number(43.5)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<x><table:table table:name="Masts">{body}</table:table></x>')
    sites = read_sites(SitesSpec(str(tmp_path / "a.ods")))
    assert (sites.ids, sites.lon[0], sites.lat[0]) == (("007",), 7.25, 43.5)
