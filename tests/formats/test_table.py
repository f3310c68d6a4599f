"""One small list of sites, in every kind of file and every usual way of saving it."""

import json
import random
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from distapp._formats import files
from distapp._formats.sites import read_sites
from distapp._formats.specs import SitesSpec
from distapp._formats.table import base, read_table
from distapp._model.errors import InputError, InputWarning
from tests.fuzzing import mutated

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ["id", "lon", "lat", "height_m"]
ROWS = [["007", 7.2661, 43.7031, 25.5], ["Orléans 3", -1.5536, 47.2184, 30.0]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
EUROPEAN = CSV.replace(",", ";").replace(".", ",")
GEOJSON = {
    "type": "FeatureCollection",
    "features": [
        {
            "id": name,
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {"height": height},
        }
        for name, lon, lat, height in ROWS
    ],
}
KML = (
    '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder>'
    + "".join(
        f'<Placemark><name>{name}</name><ExtendedData><Data name="height"><value>{height}</value></Data>'
        f"</ExtendedData><Point><coordinates> {lon}, {lat},0 </coordinates></Point></Placemark>"
        for name, lon, lat, height in ROWS
    )
    + "</Folder></kml>"
)


def assert_sites(path, **keys):
    sites = read_sites(SitesSpec(str(path), **keys))
    assert list(sites.ids) == [row[0] for row in ROWS]
    found = np.column_stack([sites.lon, sites.lat, sites.height_m])
    np.testing.assert_allclose(found, [row[1:] for row in ROWS], atol=1e-9)
    return sites


def saved(tmp_path, data, name="sites.csv"):
    (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return tmp_path / name


def zipped(path, contents):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def gis_layer(path, **options):
    import pyogrio.raw
    import shapely

    ids, lon, lat, heights = zip(*ROWS, strict=True)
    fields = [np.array(ids, object), np.array(heights)]
    points = shapely.to_wkb(shapely.points(lon, lat))
    pyogrio.raw.write(
        path, points, fields, ["id", "height"], geometry_type="Point", crs="EPSG:4326", **options
    )
    return path


TEXT_FORMS = {
    "plain": CSV,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "Excel's Unicode text": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CSV.encode("utf-16-be"),
    "UTF-32": CSV.encode("utf-32"),
    "old Mac line ends": CSV.replace("\n", "\r"),
    "doubled carriage returns": CSV.replace("\n", "\r\r\n"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '" , "').replace("\n", '"\n"')[:-1],
    "stated separator": "sep=|\n" + CSV.replace(",", "|"),
    "aligned with spaces": CSV.replace("Orléans 3", '"Orléans 3"').replace(",", "   "),
    "title": "Site list, north; lon and lat in degrees\n\n" + CSV,
    "padded title": "Masts;;;\nYear;2024;;\n;;;\n" + EUROPEAN + ";;;\n;;;\n",
    "comments": "# columns: name, lon, lat, height, as surveyed\n" + CSV + "# end, for now\n",
    "joined files": CSV.replace("\nOrl", "\n\ufeffid,lon,lat,height_m\nOrl"),
    "trailing separators": CSV.replace("\n", ",\n"),
    "other spellings": CSV.replace(
        "id,lon,lat,height_m", " Site ID ,LONGITUDE (°),Lat_WGS84,Mast height [m]"
    ),
    "pasted from a page": CSV.replace("-1", "\u22121")
    .replace("s 3", "s\u00a03\u200b")
    .replace("é", "e\u0301"),
    "full-width digits": CSV.replace("7.2", "\uff17\uff0e\uff12"),
    "kept as text": CSV.replace("007", '="007"'),
    "units in cells": CSV.replace("25.5", "25.5 m").replace("43.7031", "43.7031°N"),
    "padded with NUL": CSV.replace("007", "007\0\0") + "\x1a",
    "well-known text": "id;WKT;height\n" + "".join(f"{a};POINT ({x} {y});{h}\n" for a, x, y, h in ROWS),
    "GeoJSON": json.dumps(GEOJSON),
    "JSON records": json.dumps([dict(zip(HEADER, row, strict=True)) for row in ROWS]),
    "KML": KML,
    "KML in Latin-1": KML.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
}


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_text_gives_the_same_sites_however_it_is_saved(tmp_path, form):
    assert_sites(saved(tmp_path, TEXT_FORMS[form]))


def test_a_guessed_code_page_is_reported_and_can_be_named(tmp_path):
    path = saved(tmp_path, CSV.encode("cp1252"))
    with pytest.warns(InputWarning, match="line 3: is not UTF-8"):
        assert_sites(path)
    assert_sites(saved(tmp_path, CSV.encode("cp850")), encoding="cp850")


def test_known_headers_give_away_the_code_page(tmp_path):
    path = saved(tmp_path, "id;Dł geogr;Szer geogr\nŁódź;19,4;51,7\n".encode("cp1250"))
    assert read_sites(SitesSpec(str(path))).ids == ("Łódź",)


def test_one_stray_byte_leaves_the_rest_utf8(tmp_path):
    with pytest.warns(InputWarning, match="line 4"):
        table = read_table(saved(tmp_path, CSV.encode() + "Èze,7,43,9\n".encode("cp1252")))
    assert table.texts(0) == ["007", "Orléans 3", "Èze"]


def test_workbook_skips_its_cover_sheet_and_title(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx",
        Notes=[["Read me"]],
        Masts=[[], [None, "Masts"], *([None, *row] for row in [HEADER, *ROWS])],
    )
    assert assert_sites(path).rows.place(1) == f"{path}, row 5"


def test_workbook_keeps_the_zeros_that_a_format_shows(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", Masts=[HEADER, *ROWS]))
    book["Masts"]["A2"], book["Masts"]["A2"].number_format = 7, "000"
    book.save(tmp_path / "a.xlsx")
    assert_sites(tmp_path / "a.xlsx")


def test_two_likely_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Old=[HEADER, ROWS[0]], New=[HEADER, *ROWS])
    with pytest.raises(InputError, match="Set `layer` to one of 'Old', 'New'"):
        assert_sites(path)
    assert_sites(path, layer="new")


def test_parquet_and_geoparquet(tmp_path):
    import shapely

    table = pa.table(dict(zip(HEADER, zip(*ROWS, strict=True), strict=True)))
    pq.write_table(table, tmp_path / "a.parquet")
    assert_sites(tmp_path / "a.parquet")
    points = shapely.to_wkb(shapely.points(table["lon"], table["lat"]))
    geo = json.dumps({"primary_column": "shape", "columns": {"shape": {"encoding": "WKB"}}})
    table = table.drop_columns(["lon", "lat"]).append_column("shape", pa.array(points))
    pq.write_table(table.replace_schema_metadata({"geo": geo}), tmp_path / "b.parquet")
    assert_sites(tmp_path / "b.parquet")


def test_archives(tmp_path):
    assert_sites(zipped(tmp_path / "a.kmz", {"doc.kml": KML, "files/pin.png": b"\0"}))
    assert_sites(zipped(tmp_path / "a.zip", {"a.csv": CSV, "README.txt": "", "__MACOSX/._a.csv": b"\0"}))


def test_geopackage_and_shapefile(tmp_path):
    assert_sites(gis_layer(tmp_path / "a.shp"))
    parts = {f"export/{part.name}": part.read_bytes() for part in tmp_path.glob("a.*")}
    assert_sites(zipped(tmp_path / "b.zip", parts))
    assert_sites(gis_layer(tmp_path / "c.gpkg", layer="masts"))
    with pytest.raises(InputError, match="several tables"):
        assert_sites(gis_layer(tmp_path / "c.gpkg", layer="roofs"))
    assert_sites(tmp_path / "c.gpkg", layer="roofs")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    path = gis_layer(tmp_path / "a.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match="`gis` extra"):
        read_table(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "is empty"),
        ("lon,lat\n7,26,43,70\n", "line 2: has 4 cells, but the header names 2"),
        ('id,lon,lat\na,7,43\n"b,7,44\nc,7,45\n', "line 3: a quote is out of place"),
        ("7.1,43.2\n7.2,43.3\n", "line 1: is data, not a header"),
        ('{"features": [\n{]}', "line 2, column 2: is not valid JSON"),
        ('{"features": [3]}', "feature 1: is not a GeoJSON feature"),
        ('{"a":' + "[" * 100_000, "nested too deeply"),
        ('<!DOCTYPE kml [<!ENTITY a "aa">]><kml>&a;</kml>', "cannot be read as KML"),
        (b"\xd0\xcf\x11\xe0", "an .xls workbook with no password"),
        (b"PK\3\4cut short", "cannot be read as a zip archive"),
        (b"PAR1cut short", "cannot be read as Parquet"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\1IHDR", "is not a text file"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_damage_is_named(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, data))


def test_short_rows_are_reported_by_their_line_in_the_file(tmp_path):
    with pytest.warns(InputWarning, match=r"1 row \(line 5\) with fewer cells"):
        table = read_table(saved(tmp_path, 'id,lon,lat\n"two\nlines",7,43\n\nb,7.'))
    assert table.rows.numbers.tolist() == [2, 5]


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path):
    with pytest.raises(InputError, match="more than 5,000,000 rows"):
        read_table(saved(tmp_path, 'x,y\n"bad"quote\n' + "1\n" * (base.MAX_ROWS + 100)))


def test_too_large_an_archive_is_refused_before_it_is_unpacked(tmp_path):
    data = bytearray(zipped(tmp_path / "a.kmz", {"doc.kml": KML}).read_bytes())
    stated_size = data.index(b"PK\1\2") + 24
    data[stated_size : stated_size + 4] = (files.MAX_UNPACKED_BYTES + 1).to_bytes(4, "little")
    with pytest.raises(InputError, match="limit for this kind of file is 2,000 MB"):
        read_table(saved(tmp_path, bytes(data)))


def test_fuzzed_tables_give_sites_on_the_map_or_a_message(tmp_path):
    rng, outcomes = random.Random(5), set()
    samples = [form if isinstance(form, bytes) else form.encode() for form in TEXT_FORMS.values()]
    samples.append(workbook(tmp_path / "a.xlsx", Masts=[HEADER, *ROWS]).read_bytes())
    warnings.simplefilter("ignore", InputWarning)
    for _ in range(800):
        path = saved(tmp_path, mutated(rng, rng.choice(samples)))
        try:
            sites = read_sites(SitesSpec(str(path)))
        except InputError as error:
            assert str(path) in str(error)
            outcomes.add("refused")
        else:
            assert (
                (abs(sites.lon) <= 180).all() and (abs(sites.lat) <= 90).all() and (sites.height_m > 0).all()
            )
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
