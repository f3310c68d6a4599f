"""The matrix bundle: an .npz file of dense matrices, read and written one site at a time."""

import math
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NoReturn

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from distapp._formats.atomic import replacing
from distapp._formats.files import parsing
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid, Points
from distapp._model.instance import Instance, Sites
from distapp._model.links import LOSS, NO_SIGNAL_CDB, LinkPacker, Links
from distapp._model.radio import FULL_TURN_DDEG, Radio
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG, UERL_PER_ERL

FORMAT_VERSION = 2  # which added the carrier, and several heights on a site
MAX_MATRIX_VALUES = 4_000_000_000  # sites x rows x cols
MAX_ARRAY_VALUES = 50_000_000  # of an array that is read whole
MAX_POINT_ERL = 1e6
THRESHOLD_RANGE_DBM = (-150, 0)


class Bundle:
    """The small arrays are read and checked at once, and the matrices by `links`."""

    def __init__(self, path: Path, technology: str | None = None) -> None:
        self._path = path
        with self._archive() as archive:
            self._names = {name.removesuffix(".npy") for name in archive.namelist()}
        if (version := self._numbers("format_version", (), default=1)) > FORMAT_VERSION:
            self._refuse(f"format version {version:g} is newer than this distapp reads. Upgrade distapp")
        self.carrier = None
        self.technology = technology or "gsm"
        self.grid, self.points = self._read_map()
        self.sites = self._read_sites()
        self.terrain_m = None
        if "terrain_m" in self._names:
            self.terrain_m = self._numbers("terrain_m", (self.grid.rows, self.grid.cols)).astype(np.float32)

    def reach(self) -> tuple[NDArray[np.float64], float] | None:
        """For an exported bundle, the best level by elevation and the sensitivity that its links suit."""
        if "reach_level_cdb" not in self._names:
            return None
        sensitivity_cdb = float(self._numbers("reach_sensitivity_cdb", ()))
        return self._numbers("reach_level_cdb", (FULL_TURN_DDEG,)), sensitivity_cdb

    def links(self, radio: Radio) -> Iterator[Links]:
        points, sites = self.points, self.sites
        packer, tiles = LinkPacker(self.grid, points, radio), np.arange(points.tiles)
        matrices = zip(self._by_site("loss_db"), self._by_site("elevation_deg"), strict=True)
        for site, (loss, elevation) in enumerate(matrices):
            loss = np.where(points.service, points.gather(loss), np.nan)
            elevation = np.where(points.service & np.isfinite(loss), points.gather(elevation), 0)
            for name, wrong, rule in (
                ("loss_db", loss < 0, "A loss is positive, or NaN for no signal"),
                ("elevation_deg", np.abs(elevation) > 90, "An elevation is from -90 to 90 degrees"),
            ):
                if wrong.any():
                    place = f"{site}, {points.row[wrong][0]}, {points.col[wrong][0]}"
                    self._refuse(f"{name}[{place}] of site {sites.ids[site]!r} is out of range. {rule}")
            yield packer.pack((sites.x_m[site], sites.y_m[site]), tiles, loss, elevation)

    def _read_map(self) -> tuple[Grid, Points]:
        threshold_dbm = self._numbers("threshold_dbm", ("rows", "cols"))
        name = "traffic_erl" if self.technology == "gsm" else "traffic_mbps"
        traffic_erl = self._numbers(name, threshold_dbm.shape)
        service = ~np.isnan(threshold_dbm)
        if not service.any():
            self._refuse("threshold_dbm has no service point. Give each a threshold, such as -90")
        self._check_range("threshold_dbm", threshold_dbm, *THRESHOLD_RANGE_DBM, among=service)
        self._check_range("traffic_erl", traffic_erl, 0, MAX_POINT_ERL, among=service)
        if stray_erl := np.nansum(traffic_erl[~service]):
            message = f"{self._path}: {stray_erl:g} Erlang lie where threshold_dbm is NaN, and are left out."
            warnings.warn(message, InputWarning, stacklevel=2)
        mesh_m, origin = self._numbers("mesh_m", ()), self._numbers("origin", (2,))
        self._check_range("mesh_m", mesh_m, 0.01, 1e6)
        self._check_range("origin", origin, -1e9, 1e9)
        rows, cols = service.shape
        grid = Grid(float(origin[0]), float(origin[1]), float(mesh_m), rows, cols, self._read_crs())
        return grid, Points.from_rasters(threshold_dbm, np.where(service, traffic_erl, 0))

    def _read_crs(self) -> str | None:
        name = "".join(self._text("crs")).strip() if "crs" in self._names else ""
        if not name:
            return None
        import pyproj

        try:
            crs = pyproj.CRS.from_user_input(name)
        except pyproj.exceptions.CRSError:
            self._refuse(f"crs {name!r} is not known. Write it like EPSG:32632, or leave it out")
        if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
            self._refuse(f"crs {name!r} is not in metres. Give the grid in a projected CRS, such as UTM")
        return name

    def _read_sites(self) -> Sites:
        ids = self._text("site_id")
        if not ids or not all(site_id.strip() for site_id in ids):
            self._refuse("site_id is empty or has an empty entry. Give each candidate site an id")
        site_id, count = Counter(ids).most_common(1)[0]
        if count > 1:
            self._refuse(f"site_id holds {site_id!r} {count} times. Give each site its own id")
        shape = (len(ids),)
        x_m, y_m = self._numbers("site_x", shape), self._numbers("site_y", shape)
        cost = self._numbers("site_cost", shape, default=1)
        self._check_range("site_x", x_m, -1e9, 1e9)
        self._check_range("site_y", y_m, -1e9, 1e9)
        self._check_range("site_cost", cost, 0, 1e9)
        return Sites(ids, x_m, y_m, cost, self._numbers("site_height_m", shape, default=np.nan))

    def _text(self, name: str) -> tuple[str, ...]:
        array = self._array(name)
        if array.dtype.kind not in "USiu":
            self._refuse(f"{name} holds {array.dtype}. Save it as text")
        values = array.ravel().tolist()
        return tuple(v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)

    def _numbers(
        self, name: str, shape: tuple[int | str, ...], default: float | None = None
    ) -> NDArray[np.float64]:
        """A word in `shape` stands for any length."""
        if default is not None and name not in self._names:
            return np.full([int(length) for length in shape], float(default))
        array = self._array(name)
        if not shape and array.size == 1:
            array = array.reshape(())
        self._check_layout(name, array.shape, array.dtype, shape)
        return array.astype(np.float64)

    def _array(self, name: str) -> NDArray[Any]:
        with self._member(name) as (file, shape, fortran_order, dtype):
            if math.prod(shape) * dtype.itemsize > 8 * MAX_ARRAY_VALUES:
                self._refuse(f"{name} is above the limit of {MAX_ARRAY_VALUES:,} values. Use a coarser mesh")
            return _read_block(file, shape, dtype, fortran_order)

    def _by_site(self, name: str) -> Iterator[NDArray[Any]]:
        with self._member(name) as (file, shape, fortran_order, dtype):
            self._check_layout(name, shape, dtype, (len(self.sites), self.grid.rows, self.grid.cols))
            if math.prod(shape) > MAX_MATRIX_VALUES:
                self._refuse(f"{name} is above the limit of {MAX_MATRIX_VALUES:,} values. Use a smaller area")
            if fortran_order:  # the sites are interleaved
                yield from _read_block(file, shape, dtype, fortran_order)
            else:
                yield from (_read_block(file, shape[1:], dtype) for _ in range(shape[0]))

    @contextmanager
    def _member(self, name: str) -> Iterator[tuple[IO[bytes], tuple[int, ...], bool, np.dtype[Any]]]:
        if name not in self._names:
            self._refuse(f"the array {name} is missing. Add it; docs/instances.md lists a bundle's arrays")
        with self._archive() as archive, archive.open(f"{name}.npy") as file:
            is_first_version = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, fortran_order, dtype = read_header(file)
            if dtype.hasobject:
                self._refuse(f"{name} holds pickled objects. Save it as plain numbers or text (dtype=str)")
            yield file, shape, fortran_order, dtype

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        # Not `open_archive`: matrices may unpack to far more than a table, and have their own limit.
        with parsing(self._path, "a matrix bundle"), zipfile.ZipFile(self._path) as archive:
            yield archive

    def _check_layout(
        self, name: str, shape: tuple[int, ...], dtype: np.dtype[Any], wanted: tuple[int | str, ...]
    ) -> None:
        if dtype.kind not in "fiu":
            self._refuse(f"{name} holds {dtype}. Save it as numbers")
        pairs = zip(shape, wanted, strict=False)
        if len(shape) != len(wanted) or any(isinstance(want, int) and got != want for got, want in pairs):
            self._refuse(f"{name} has the shape {shape}. It must be ({', '.join(map(str, wanted))})")

    def _check_range(
        self, name: str, values: NDArray[Any], low: float, high: float, among: NDArray[np.bool_] | bool = True
    ) -> None:
        wrong = among & ~((values >= low) & (values <= high))
        if wrong.any():
            place = np.argwhere(wrong)[0].tolist()
            self._refuse(f"{name}{place or ''} is {values[tuple(place)]:g}. It must be {low:g} to {high:g}")

    def _refuse(self, problem_and_mend: str) -> NoReturn:
        raise InputError(f"{self._path}: {problem_and_mend}.") from None


def _read_block(
    file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype[Any], fortran_order: bool = False
) -> NDArray[Any]:
    values = np.frombuffer(file.read(math.prod(shape) * dtype.itemsize), dtype)
    return values.reshape(shape, order="F" if fortran_order else "C")


def check_bundle_size(path: Path, sites: int, grid: Grid) -> None:
    if (values := sites * grid.rows * grid.cols) > MAX_MATRIX_VALUES:
        raise InputError(
            f"{path}: dense matrices for {sites:,} sites would take {8 * values / 1e9:,.0f} GB, and the "
            f"limit is {8 * MAX_MATRIX_VALUES / 1e9:.0f} GB. Write a built instance (a folder) instead."
        )


def write_bundle(instance: Instance, path: Path) -> None:
    """Links that the instance's antennas could never make heard are written as NaN."""
    grid, points, sites, links = instance.grid, instance.points, instance.sites, instance.links
    check_bundle_size(path, len(sites), grid)
    shape = (len(sites), int(grid.rows), int(grid.cols))
    arrays = {
        "format_version": FORMAT_VERSION,
        "mesh_m": grid.mesh_m,
        "origin": [grid.west_m, grid.north_m],
        "crs": grid.crs,
        "threshold_dbm": points.scatter(grid, points.threshold_cdb / CDB_PER_DB, np.nan),
        "traffic_erl": points.scatter(grid, points.traffic_micro / UERL_PER_ERL, 0),
        "site_id": sites.ids,
        "site_x": sites.x_m,
        "site_y": sites.y_m,
        "site_cost": sites.cost,
        "site_height_m": sites.height_m,
        "terrain_m": instance.terrain_m,
        "reach_level_cdb": instance.radio.best_level_cdb(),
        "reach_sensitivity_cdb": instance.radio.sensitivity_cdb,
    }

    def raster(site: int, name: str) -> NDArray[np.float32]:
        own = links.of_mount(site)
        tiles, loss_cdb = links.tile[own], links.lanes[own, LOSS]
        values = loss_cdb / CDB_PER_DB if name == "loss_db" else links.elevation_ddeg(own) / DDEG_PER_DEG
        heard = loss_cdb != NO_SIGNAL_CDB
        dense = np.full(shape[1:], np.nan, np.float32)
        dense[points.row[tiles][heard], points.col[tiles][heard]] = values[heard]
        return dense

    with _new_archive(path, zipfile.ZIP_DEFLATED) as archive:
        _write_whole(archive, {name: array for name, array in arrays.items() if array is not None})
        for name in "loss_db", "elevation_deg":
            _write_by_site(archive, name, shape, (raster(site, name) for site in range(len(sites))))


def write_arrays(arrays: Mapping[str, Any], path: Path) -> None:
    """A bundle of exactly these arrays."""
    with _new_archive(path, zipfile.ZIP_STORED) as archive:
        _write_whole(archive, arrays)


@contextmanager
def _new_archive(path: Path, compression: int) -> Iterator[zipfile.ZipFile]:
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", compression, compresslevel=1) as archive:
        yield archive


def _write_whole(archive: zipfile.ZipFile, arrays: Mapping[str, Any]) -> None:
    for name, array in arrays.items():
        with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
            npy.write_array(file, np.asarray(array), allow_pickle=False)


def _write_by_site(
    archive: zipfile.ZipFile, name: str, shape: tuple[int, ...], rasters: Iterable[NDArray[np.float32]]
) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
        header = {"descr": np.dtype(np.float32).str, "fortran_order": False, "shape": shape}
        npy.write_array_header_1_0(file, header)
        for raster in rasters:
            file.write(raster.tobytes())
