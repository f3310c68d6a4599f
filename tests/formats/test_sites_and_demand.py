"""Columns, numbers and coordinate systems, and the faults that are named in them."""

import json

import numpy as np
import pytest

from distapp._formats.demand import read_demand_points
from distapp._formats.polygons import read_polygons
from distapp._formats.sites import read_sites
from distapp._formats.specs import DemandSpec, SitesSpec
from distapp._model.errors import InputError, InputWarning
from tests.worlds import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("error")
SQUARE = [[7, 43], [8, 43], [8, 44], [7, 44], [7, 43]]


@pytest.fixture
def save(tmp_path):
    def save(text):
        (tmp_path / "input").write_text(text, "utf-8")
        return str(tmp_path / "input")

    return save


def features(*geometries, crs=None, **properties):
    items = [{"geometry": geometry, "properties": properties} for geometry in geometries]
    return json.dumps({"features": items, "crs": crs and {"type": "name", "properties": {"name": crs}}})


@pytest.mark.parametrize(
    "text",
    [
        "X;Y\n700000;6600000",
        "Easting (m);Northing (m)\n700 000,0;6 600 000",
        "x;y\n700.000;6.600.000",
        "lon,lat,x,y\n1,2,700000,6600000",
    ],
)
def test_the_origin_of_lambert_93_is_3_east_46_and_a_half_north(save, text):
    sites = read_sites(SitesSpec(save(text), crs="EPSG:2154"))
    assert (sites.lon[0], sites.lat[0]) == pytest.approx((3, 46.5))


def test_the_crs_of_a_file_is_used_unless_the_user_overrules_it(save):
    path = save(features({"type": "Point", "coordinates": [500_000, 5e6]}, crs="urn:ogc:def:crs:EPSG::32632"))
    assert read_sites(SitesSpec(path)).lon[0] == pytest.approx(9)
    with pytest.warns(InputWarning, match="says that it is in WGS 84 / UTM zone 32N"):
        assert read_sites(SitesSpec(path, crs="EPSG:32633")).lon[0] == pytest.approx(15)


@pytest.mark.parametrize(
    "text",
    [
        "LAT_DEG,LAT_MIN,LAT_SEC,LAT_DIR,LON_DEG,LON_MIN,LON_SEC,LON_DIR\n40,30,36,N,73,15,0,W",
        "latitude,lat_min,longitude,lon_min\n40,30.6,-73,15",
        "lat,lat_ref,lon,lon_ref\n40.51,N,73.25,W",
        "lat,lon,lat_deg,lat_min,lon_deg,lon_min\n40.51,-73.25,40,30.6,73,15",
        "lat,lon\n40.51,286.75",
    ],
)
def test_angles_split_over_columns_are_joined(save, text):
    sites = read_sites(SitesSpec(save(text)))
    assert (sites.lon[0], sites.lat[0]) == pytest.approx((-73.25, 40.51))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("lon,lat\n35.6,139.7", {}, "line 2: .* look swapped"),
        ("lon,lat\n52N27,21E00", {}, "line 2: .* look swapped"),
        ("x,y\n200000,600000", {"crs": "EPSG:21781"}, "look swapped"),
        ("x,y\n700000,6600000", {}, "look like metres, not degrees. Set `crs`"),
        ("lon,lat\n7.2,43.7", {"crs": "EPSG:2154"}, "look like degrees"),
        ("x,y\n700000,6600000", {"crs": "EPSG:2056"}, "far outside the area of CH1903"),
        ("x,y\n7,43", {"crs": "Lambert?"}, "not a known map CRS"),
        ("east_m,up\n7,43", {}, "Name them with `x` and `y`. Its columns are 'east_m', 'up'"),
        ("xx,yy\n7,43", {"x": "xxx", "y": "yy"}, "Did you mean 'xx'"),
        ("lon,lat,Lat\n7,43,44", {}, "could each be the latitude"),
        ("lon,lat\nhere,there", {}, "no row has usable coordinates"),
        ("id,lon,lat\na,7,43\nb,7,44\na,7,45", {"id": "id"}, "lines 2, 4: the duplicate id 'a'"),
        ("id,lon,lat\na,7,43\n,7,44", {}, "line 3: column 'id' is empty"),
        ("lon,lat,height\n7,43,tall", {}, "line 2: 'tall' in column 'height' is not a number"),
        ("lon,lat,height\n7,43,1850", {}, "not a height above the ground"),
        ("lon,lat,cost\n7,43,-1", {}, "line 2: '-1' in column 'cost' is out of range"),
    ],
)
def test_faults_are_named(save, text, keys, message):
    with pytest.raises(InputError, match=message):
        read_sites(SitesSpec(save(text), **keys))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("lon,lat\n7,43", {"x": "lat", "y": "lon"}, "may be swapped"),
        ("name,lon,lat\nHill,7,43\nHill,7,44", {}, "named by their place instead"),
        ("lon,lat,cost\n7,43,120000", {}, "look like money"),
    ],
)
def test_doubts_are_named(save, text, keys, message):
    with pytest.warns(InputWarning, match=message):
        assert read_sites(SitesSpec(save(text), **keys)).ids is None


def test_unusable_rows_are_counted_and_located(save):
    path = save("id,lon,lat\na,7,43\nb,#N/A,#N/A\nc,7,44\nd,0,0\ne,7,431\nf,7,45\nTotal,,\n")
    with pytest.warns(InputWarning, match=r"4 rows \(lines 3, 5, 6, 8\) skipped"):
        sites = read_sites(SitesSpec(path))
    assert sites.ids == ("a", "c", "f")
    assert sites.rows.place(2) == f"{path}, line 7"


def test_a_mast_may_repeat_with_its_id(save):
    path = save("id,lon,lat\na,7,43\na,7,43")
    assert read_sites(SitesSpec(path)).ids == ("a", "a")
    assert read_sites(SitesSpec(path, id="")).ids is None


def test_heights_and_costs(save):
    path = save("lon,lat,Height (ft),Rent\n7,43,100,1.125\n7,44,,2\n7,45,12 m,\n")
    with pytest.warns(InputWarning) as caught:
        sites = read_sites(SitesSpec(path, cost="rent", height_m=20))
    assert sites.height_m.tolist() == pytest.approx([30.48, 20, 12])
    assert sites.cost.tolist() == [1.125, 2, 1]
    assert [
        "(line 3) with no height" in str(caught[0].message),
        "(line 4) with no cost" in str(caught[1].message),
    ] == [True, True]


def demand_values(save, separator, lon, values, **keys):
    rows = [["lon", "lat", "traffic"], *([lon, "43", value] for value in values)]
    path = save("\n".join(separator.join(f'"{cell}"' for cell in row) for row in rows))
    return read_demand_points(DemandSpec(path, **keys)).value.tolist()


@pytest.mark.parametrize(
    ("separator", "lon", "values", "expected"),
    [
        (",", "7", ["1.250", "356"], [1.25, 356]),
        (",", "7.5", ["1,250", "356"], [1250, 356]),
        (";", "7,5", ["1.250", "356"], [1250, 356]),
        (";", "7,5", ["1,250", "2,000"], [1.25, 2]),
        (";", "7", ["1,250", "0,5"], [1.25, 0.5]),
        (";", "7", ["1.250", "1.000.000"], [1250, 1e6]),
        (";", "7", ["1'250.5", "1\u202f250,5", "1,2E+03"], [1250.5, 1250.5, 1200]),
    ],
)
def test_the_file_settles_what_its_marks_mean(save, separator, lon, values, expected):
    assert demand_values(save, separator, lon, values) == expected


@pytest.mark.parametrize(("lon", "values"), [("7", ["1.250"]), ("7.5", ["1.250", "356"])])
def test_an_open_choice_of_mark_is_the_users(save, lon, values):
    with pytest.raises(InputError, match=r"line 2: '1\.250' .* Set `decimal`"):
        demand_values(save, ";", lon, values)
    assert demand_values(save, ";", lon, values, decimal="comma")[0] == 1250
    assert demand_values(save, ";", lon, values, decimal="point")[0] == 1.25


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat,traffic\n7,43,-9999", "line 2: '-9999' .* is negative"),
        ("lon,lat,traffic\n7,43,<5", "line 2: '<5' .* is not a number"),
        ("lon,lat,traffic\n7,43,", "column 'traffic' is empty"),
        ("lon,lat,traffic,population\n7,43,1,200", "not clear which column"),
        ("lon,lat\n7,43", "not clear which column"),
    ],
)
def test_faults_of_demand_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_demand_points(DemandSpec(save(text)))


def test_demand_stays_in_its_own_crs(save):
    path = save("x_3035,y_3035,Population\n4068500,2271500,12")
    with pytest.warns(InputWarning, match="taken as a whole Erlang"):
        demand = read_demand_points(DemandSpec(path, crs="epsg:3035"))
    assert (demand.x[0], demand.y[0], demand.crs, demand.value[0]) == (4068500, 2271500, "EPSG:3035", 12)
    assert read_demand_points(DemandSpec(path, crs="EPSG:3035", value="")).value[0] == 1


def test_a_polygon_of_demand_gives_its_centre_and_its_outline(save):
    path = save(features({"type": "Polygon", "coordinates": [SQUARE]}, traffic=2))
    demand = read_demand_points(DemandSpec(path, cell_m=1000))
    assert (demand.x[0], demand.y[0], demand.value[0]) == (7.5, 43.5, 2)
    assert np.allclose(demand.shapes[0][0][0] + [demand.x[0], demand.y[0]], SQUARE)


def test_polygons_keep_their_holes_and_attributes(save):
    hole = [[7.2, 43.2], [7.4, 43.2], [7.4, 43.4]]
    outer, inner = (" ".join(f"{x},{y},0" for x, y in ring) for ring in (SQUARE, hole))
    path = save(
        "<kml><Placemark><Point><coordinates>7,43</coordinates></Point></Placemark>"
        '<Placemark><ExtendedData><SchemaData><SimpleData name="Threshold dBm">-80</SimpleData></SchemaData>'
        f"</ExtendedData><Polygon><innerBoundaryIs><LinearRing><coordinates>{inner}</coordinates></LinearRing>"
        f"</innerBoundaryIs><outerBoundaryIs><LinearRing><coordinates>{outer}</coordinates></LinearRing>"
        "</outerBoundaryIs></Polygon></Placemark></kml>"
    )
    with pytest.warns(InputWarning, match=r"\(placemark 1\) skipped"):
        polygons = read_polygons(path)
    assert polygons.geometries == [{"type": "MultiPolygon", "coordinates": [[SQUARE, [*hole, hole[0]]]]}]
    assert polygons.numbers("threshold_dbm").tolist() == [-80]
    assert polygons.numbers("loss_db") is None


@pytest.mark.parametrize(
    ("rings", "message"),
    [
        ([SQUARE[:2]], "feature 1: is not a valid polygon"),
        ([(np.array(SQUARE) * 1e5).tolist()], "like metres"),
    ],
)
def test_faults_of_polygons_are_named(save, rings, message):
    with pytest.raises(InputError, match=message):
        read_polygons(save(features({"type": "Polygon", "coordinates": rings})))


def published(pattern, **keys):
    return read_sites(SitesSpec(str(next((SHARED / "data/sites").glob(pattern))), **keys))


@needs_shared
def test_arcep_loads_as_published():
    with pytest.warns(InputWarning, match=r"1 row \(line 77149\) skipped"):
        sites = published("*L93.csv", crs="EPSG:2154")
    assert len(sites.lon) == 77_147
    assert (sites.lon[0], sites.lat[0]) == pytest.approx((-5.089, 48.457), abs=1e-3)  # on Ushant


@needs_shared
def test_bakom_loads_as_published():
    sites = published("*.json")
    assert len(set(sites.ids)) == 9062
    assert (sites.lon[3], sites.lat[3]) == pytest.approx((8.393038, 47.388445), abs=2e-5)


@needs_shared
def test_uke_loads_as_published():
    sites = published("*.xlsx")
    assert sites.ids == ("LGI4409", "LGI1006")
    assert (sites.lon[0], sites.lat[0]) == pytest.approx((21 + 28 / 3600, 52 + 27 / 60 + 3 / 3600))
