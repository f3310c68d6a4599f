"""No local file makes GDAL or OGR reach the network. The only server is the test's own, on the loopback."""

import contextlib
import gzip
import json
import socket
import sqlite3
import struct
import threading
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.vrt import WarpedVRT

from distapp._formats.gdal_files import opened
from distapp._formats.polygons import read_polygons
from distapp._formats.raster import grid_transform, open_raster
from distapp._model.errors import InputError
from distapp._model.grid import Grid
from tests.scenarios import NORTH, UTM, WEST, build, write_raster

GRID = Grid(WEST, NORTH, 1000, 4, 4, UTM)
FINE = Grid(WEST, NORTH, 100, 40, 40, UTM)
pytestmark = pytest.mark.usefixtures("in_own_folder")


@pytest.fixture
def in_own_folder(tmp_path, monkeypatch):
    """GDAL looks for the index of a GTI in the working folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def server(monkeypatch):
    """Its URL, and the list of calls to it. `no_proxy` leaves the checks of files as the only defence."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    calls = []

    def serve():
        with contextlib.suppress(OSError):
            while True:
                with listener.accept()[0] as connection:
                    calls.append(connection.recv(4096))
                    connection.sendall(b"HTTP/1.0 404 Not Found\r\n\r\n")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/a.tif", calls
        with contextlib.suppress(OSError):
            listener.shutdown(socket.SHUT_RDWR)


def vrt(source, size=40, more=""):
    return f"""<VRTDataset rasterXSize="{size}" rasterYSize="{size}"><SRS>{UTM}</SRS>
    <GeoTransform>{WEST}, {4000 / size}, 0, {NORTH}, 0, {-4000 / size}</GeoTransform>{more}
    <VRTRasterBand dataType="Float32" band="1"><SimpleSource>
    <SourceFilename relativeToVRT="1">{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"""


def web_service(url):
    return f"<GDAL_WMTS><GetCapabilitiesUrl>{url}</GetCapabilitiesUrl></GDAL_WMTS>"


def write_files(folder, files):
    """The path of the first. `None` stands for a true GeoTIFF, and a dict for a zip archive."""
    for name, content in files.items():
        if content is None:
            write_raster(folder / name, np.full((40, 40), 7, np.float32))
        elif isinstance(content, dict):
            (folder / "members").mkdir()
            write_files(folder / "members", content)
            with zipfile.ZipFile(folder / name, "w") as archive:
                for member in content:
                    archive.write(folder / "members" / member, member)
        else:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def overview_elsewhere(url):
    item = f'<MDI key="OVERVIEW_FILE">{url}</MDI>'
    return f'<PAMDataset><Metadata domain="OVERVIEWS">{item}</Metadata></PAMDataset>'


def ers(source):
    return f"""DatasetHeader Begin
    DataFile = "{source}"
    DataSetType = Translated
    RasterInfo Begin
    NrOfLines = 40
    NrOfCellsPerLine = 40
    NrOfBands = 1
    RasterInfo End
    DatasetHeader End
    """


def mrf(raster="", more=""):
    return f'<MRF_META>{more}<Raster><Size x="40" y="40" c="1"/>{raster}</Raster></MRF_META>'


def processed(source, gain):
    """Its source times `gain`, less b.tif."""
    files = {"gain": gain, "offset": "b.tif"}
    arguments = "".join(
        f'<Argument name="{part}_dataset_filename_1">{file}</Argument>'
        f'<Argument name="{part}_dataset_band_1">1</Argument>'
        for part, file in files.items()
    )
    return f"""<VRTDataset subClass="VRTProcessedDataset">
    <Input><SourceFilename relativeToVRT="1">{source}</SourceFilename></Input>
    <ProcessingSteps><Step><Algorithm>LocalScaleOffset</Algorithm>
    <Argument name="relativeToVRT">true</Argument>{arguments}</Step></ProcessingSteps></VRTDataset>"""


def pansharpened(sharp, spectral):
    def band(file):
        return f'<SourceFilename relativeToVRT="1">{file}</SourceFilename><SourceBand>1</SourceBand>'

    return f"""<VRTDataset subClass="VRTPansharpenedDataset"><PansharpeningOptions>
    <PanchroBand>{band(sharp)}</PanchroBand><SpectralBand dstBand="1">{band(spectral)}</SpectralBand>
    </PansharpeningOptions></VRTDataset>"""


def tile_index(*tiles):
    """The files of a GTI whose tiles each claim the whole grid."""
    ring = [(WEST + x, NORTH - y) for x, y in [(0, 0), (4000, 0), (4000, 4000), (0, 4000), (0, 0)]]
    square = {"type": "Polygon", "coordinates": [ring]}
    features = [{"type": "Feature", "properties": {"file": tile}, "geometry": square} for tile in tiles]
    index = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": UTM}},
        "features": features,
    }
    keys = "<IndexDataset>index.json</IndexDataset><LocationField>file</LocationField>"
    return {"a.gti": f"<GDALTileIndexDataset>{keys}</GDALTileIndexDataset>", "index.json": json.dumps(index)}


def linked_pcidsk(source):
    """A PCIDSK file whose one channel is band 1 of another raster."""
    with rasterio.MemoryFile() as memory:
        memory.open("PCIDSK", 40, 40, 1, UTM, grid_transform(FINE), "float32", interleaving="FILE").close()
        data = bytearray(memory.read())
    channel = (int(data[336:352]) - 1) * 512
    data[channel + 64 : channel + 128] = source.encode().ljust(64)
    data[channel + 250 : channel + 290] = b"%8d%8d%8d%8d%8d" % (0, 0, 40, 40, 1)
    return bytes(data)


def isis_label(source):
    return f"""Object = IsisCube
    Object = Core
    ^Core = "{source}"
    Format = GeoTIFF
    Group = Dimensions
    Samples = 40
    Lines = 40
    Bands = 1
    End_Group
    Group = Pixels
    Type = Real
    End_Group
    End_Object
    End_Object
    End
    """


def dimap(source):
    return f"""<Dimap_Document>
    <Metadata_Id><METADATA_FORMAT version="1.1">DIMAP</METADATA_FORMAT></Metadata_Id>
    <Raster_Dimensions><NCOLS>40</NCOLS><NROWS>40</NROWS><NBANDS>1</NBANDS></Raster_Dimensions>
    <Data_Access><Data_File><DATA_FILE_PATH href="{source}"/></Data_File></Data_Access></Dimap_Document>"""


REMOTE = {
    "a DIMAP's data": lambda url: {"a.dim": dimap("b.tif"), "b.tif": web_service(url)},
    "a tile index": lambda url: tile_index(f"/vsicurl/{url}"),
    "a web service as a tile": lambda url: tile_index("b.tif") | {"b.tif": web_service(url)},
    "a PCIDSK link": lambda url: {"a.pix": linked_pcidsk(f"/vsicurl/{url}")},
    "a web service as a channel": lambda url: {"a.pix": linked_pcidsk("b.tif"), "b.tif": web_service(url)},
    "a label": lambda url: {"a.lbl": isis_label("b c.tif"), "b c.tif": web_service(url)},
    "a VRT named .tif": lambda url: {"a.tif": vrt(f"/vsicurl/{url}")},
    "a plain URL": lambda url: {"a.vrt": vrt(url)},
    "a stream": lambda url: {"a.vrt": vrt(f"/vsicurl_streaming/{url}")},
    "lower case": lambda url: {"a.vrt": vrt(url).replace("SourceFilename", "sourcefilename")},
    "a VRT in a VRT": lambda url: {"a.vrt": vrt("b.tif"), "b.tif": vrt(url)},
    "a web service": lambda url: {"a.tif": web_service(url)},
    "a web service in a VRT": lambda url: {"a.vrt": vrt("b.tif"), "b.tif": web_service(url)},
    "overviews": lambda url: {"a.tif": None, "a.tif.OVR": web_service(url)},
    "a mask": lambda url: {"a.tif": None, "a.tif.msk": web_service(url)},
    "a source's overviews": lambda url: {"a.vrt": vrt("b.tif"), "b.tif": None, "b.tif.ovr": vrt(url, 10)},
    "named overviews": lambda url: {"a.tif": None, "a.tif.aux.xml": overview_elsewhere(url)},
    "in a zip": lambda url: {"a.zip": {"a.tif": vrt(url)}},
    "overviews in a zip": lambda url: {"a.zip": {"a.tif": None, "a.tif.ovr": web_service(url)}},
    "ER Mapper": lambda url: {"a.ers": ers("b.tif"), "b.tif": web_service(url)},
    "ER Mapper in a VRT": lambda url: {"a.vrt": vrt("b.ers"), "b.ers": ers("c.tif"), "c.tif": vrt(url)},
    "an MRF's index": lambda url: {"a.mrf": mrf(f"<IndexFile>/vsicurl/{url}</IndexFile>")},
    "an MRF as a cache": lambda url: {
        "a.mrf": mrf(more=f"<CachedSource><Source>{url}</Source></CachedSource>")
    },
    "a step's input": lambda url: {"a.vrt": processed(url, "b.tif"), "b.tif": None},
    "a step's argument": lambda url: {"a.vrt": processed("b.tif", url), "b.tif": None},
    "a panchromatic band": lambda url: {"a.vrt": pansharpened(url, "b.tif"), "b.tif": None},
    "a spectral band": lambda url: {"a.vrt": pansharpened("b.tif", url), "b.tif": None},
    "gzipped": lambda url: {"a.asc.gz": gzip.compress(vrt(url).encode())},
}


@pytest.mark.parametrize("kind", REMOTE)
def test_a_raster_that_leads_to_the_network_is_refused_before_any_call(tmp_path, server, kind):
    url, calls = server
    path = write_files(tmp_path, REMOTE[kind](url))
    with pytest.raises(InputError, match=path.name):
        open_raster(path).resample(GRID)
    assert calls == []
    # Left to itself, GDAL does call.
    address = {".zip": f"/vsizip/{path}/a.tif", ".gz": f"/vsigzip/{path}"}.get(path.suffix, path)
    with contextlib.suppress(rasterio.RasterioIOError), rasterio.open(address) as dataset:
        dataset.read(1, out_shape=(5, 5), masked=True)
    assert calls


@pytest.mark.parametrize(
    "keys",
    [
        {"terrain": "own/A.tif"},
        {"terrain": "own"},
        {"demand": {"file": "own/A.tif"}},
        {"service": {"file": "own/A.tif"}},
        {"clutter": {"file": "own/A.tif", "loss_db": {"7": 1}}},
        {"predictions": "own"},
    ],
    ids=str,
)
def test_every_raster_of_a_scenario_is_checked(tmp_path, server, keys):
    url, calls = server
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "A.tif").write_text(vrt(url))
    with pytest.raises(InputError, match=r"A\.tif: is a VRT that points to 'http"):
        build(tmp_path, **keys)
    assert calls == []


@pytest.mark.parametrize("name", ["a.zip", "a.shp", "a.gpkg"])
def test_a_vector_file_that_leads_to_the_network_is_refused(tmp_path, server, name):
    pytest.importorskip("pyogrio")
    url, calls = server
    layer = f'<OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{url}</SrcDataSource></OGRVRTLayer>'
    text = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    path = write_files(tmp_path, {name: {"a.shp": text} if name == "a.zip" else text})
    with pytest.raises(InputError, match="not a shapefile" if name == "a.zip" else name):
        read_polygons(path)
    assert calls == []


def test_even_an_unchecked_file_cannot_open_a_remote_one(tmp_path, server):
    url, calls = server
    path = str(write_files(tmp_path, {"a.vrt": vrt(f"/vsicurl/{url}")}))
    with pytest.raises(InputError), opened(path, path) as dataset:
        dataset.read(1)
    assert calls == []


@pytest.mark.parametrize(
    ("driver", "name"),
    [("HFA", "b.img"), ("netCDF", "b.nc"), ("GPKG", "b.gpkg"), ("ENVI", "b.bsq"), ("VRT", "b.vrt")],
)
def test_other_plain_formats_and_a_reprojecting_vrt_are_read(tmp_path, driver, name):
    with rasterio.open(write_files(tmp_path, {"a.tif": None})) as plain, WarpedVRT(plain, crs=4326) as warped:
        rasterio.shutil.copy(warped, tmp_path / name, driver=driver)
    assert open_raster(tmp_path / name).resample(GRID)[1, 1] == pytest.approx(7)


@pytest.mark.parametrize(("driver", "name"), [("ERS", "b.ers"), ("MRF", "b.mrf")])
def test_formats_with_a_header_of_their_own_are_read_alone_and_in_a_vrt(tmp_path, driver, name):
    options = {"compress": "DEFLATE"} if driver == "MRF" else {}
    write_raster(tmp_path / "a.tif", np.full((40, 40), 7, np.int16))
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / name, driver=driver, **options)
    for path in tmp_path / name, write_files(tmp_path, {"a.vrt": vrt(name)}):
        assert open_raster(path).resample(GRID)[1, 1] == pytest.approx(7)


def test_a_vrt_that_processes_local_files_is_read(tmp_path):
    files = {
        "a.vrt": processed("b.tif", "c.vrt"),
        "b.tif": None,
        "c.vrt": vrt("d.ers"),
        "d.ers": ers("b.tif"),
    }
    assert open_raster(write_files(tmp_path, files)).resample(GRID) == pytest.approx(7 * 7 - 7)


def test_a_vrt_that_pansharpens_local_files_is_read(tmp_path):
    files = {"a.vrt": pansharpened("b.tif", "c.tif"), "b.tif": None, "c.tif": None}
    assert open_raster(write_files(tmp_path, files)).resample(GRID) == pytest.approx(7)


@pytest.mark.parametrize(("driver", "name"), [("KRO", "b.kro"), ("PNM", "b.pgm")])
def test_rarer_plain_formats_are_read(tmp_path, driver, name):
    write_raster(tmp_path / "a.tif", np.full((40, 40), 7, np.uint8))
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / name, driver=driver)
    assert open_raster(write_files(tmp_path, {"a.vrt": vrt(name)})).resample(GRID)[1, 1] == pytest.approx(7)


def test_a_tile_index_and_a_linked_channel_are_read_where_their_parts_are_local(tmp_path):
    for files in tile_index("b.tif"), {"a.pix": linked_pcidsk("b.tif")}:
        assert (open_raster(write_files(tmp_path, files | {"b.tif": None})).resample(GRID) == 7).all()


def test_a_tile_index_in_a_geopackage_is_read_only_while_its_tiles_are_local(tmp_path, server, monkeypatch):
    raw, (url, calls) = pytest.importorskip("pyogrio.raw"), server
    write_files(tmp_path, tile_index("b.tif") | {"b.tif": None})
    _, _, shapes, fields = raw.read("index.json")
    raw.write(path := tmp_path / "a.gti.gpkg", shapes, fields, ["location"], geometry_type="Polygon", crs=UTM)
    monkeypatch.chdir(tmp_path.parent)
    assert (open_raster(path).resample(GRID) == 7).all()
    write_files(tmp_path, {"b.tif": web_service(url)})
    with pytest.raises(InputError, match=r"through b\.tif: describes data that lies elsewhere"):
        open_raster(path)
    assert calls == []


def test_a_dimap_product_is_read(tmp_path):
    assert (
        open_raster(write_files(tmp_path, {"a.dim": dimap("b.tif"), "b.tif": None})).resample(GRID) == 7
    ).all()


def test_mbtiles_are_read_through_a_vrt_of_one_band(tmp_path):
    """GDAL gives even grey ones as colour."""
    write_raster(tmp_path / "a.tif", np.full((400, 400), 7, np.uint8), 10)
    rasterio.shutil.copy("a.tif", "a.mbtiles", driver="MBTiles")
    rasterio.shutil.copy("vrt://a.mbtiles?bands=1", "a.vrt", driver="VRT")
    assert open_raster(tmp_path / "a.vrt").resample(GRID)[1, 1] == pytest.approx(7)


def write_rasterlite(path, tile):
    """One tile over the grid. GDAL would need SpatiaLite to write it."""
    west, south, east, north = box = WEST, NORTH - 4000, WEST + 4000, NORTH
    ring = west, south, east, south, east, north, west, north, west, south
    square = struct.pack("<BBi4dB3i10dB", 0, 1, 1, *box, 0x7C, 3, 1, 5, *ring, 0xFE)
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.executescript(f"""
        CREATE TABLE geometry_columns
          (f_table_name, f_geometry_column, type, coord_dimension, srid, spatial_index_enabled);
        INSERT INTO geometry_columns VALUES ('a_metadata', 'geometry', 'POLYGON', 2, 1, 1);
        CREATE TABLE spatial_ref_sys (srid INTEGER, auth_name, auth_srid, ref_sys_name, proj4text);
        CREATE TABLE a_rasters (id INTEGER PRIMARY KEY, raster BLOB);
        CREATE TABLE a_metadata (id INTEGER PRIMARY KEY, width INTEGER, height INTEGER,
          pixel_x_size DOUBLE, pixel_y_size DOUBLE, geometry POLYGON);
        INSERT INTO a_metadata VALUES (1, 40, 40, 100, 100, x'{square.hex()}');
        INSERT INTO a_rasters VALUES (1, x'{tile.hex()}');
        CREATE VIRTUAL TABLE idx_a_metadata_geometry USING rtree(pkid, xmin, xmax, ymin, ymax);
        INSERT INTO idx_a_metadata_geometry VALUES (1, {west}, {east}, {south}, {north});
        """)
    return path


def test_a_rasterlite_database_is_read_only_if_its_tiles_are_pictures(tmp_path, server):
    url, calls = server
    path = write_rasterlite(tmp_path / "a.sqlite", write_files(tmp_path, {"a.tif": None}).read_bytes())
    assert (open_raster(path, UTM).resample(GRID) == 7).all()
    with pytest.raises(InputError, match=r"b\.sqlite: holds more than pictures"):
        open_raster(write_rasterlite(tmp_path / "b.sqlite", web_service(url).encode()), UTM)
    assert calls == []


def test_a_vrt_of_local_files_is_read(tmp_path):
    write_files(tmp_path, {"b.tif": None, "b.vrt": vrt("b.tif"), "t.zip": {"c.tif": None}})
    for source in "b.tif", tmp_path / "b.tif", "b.vrt", f"/vsizip/{tmp_path}/t.zip/c.tif":
        assert (open_raster(write_files(tmp_path, {"a.vrt": vrt(source)})).resample(GRID) == 7).all()


def test_gdal_s_own_cause_is_shown(tmp_path):
    with pytest.raises(InputError, match=r"a\.vrt: .*gone\.tif: No such file"):
        open_raster(write_files(tmp_path, {"a.vrt": vrt("gone.tif")})).resample(GRID)
    whole = write_files(tmp_path, {"a.tif": None})
    whole.write_bytes(whole.read_bytes()[:3000])
    with pytest.raises(InputError, match=r"a\.tif: .*(got \d+ bytes|Read error)"):
        open_raster(whole).resample(GRID)
