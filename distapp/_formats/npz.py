"""NumPy's .npz archives: arrays checked as they are read, and large ones streamed one raster at a time."""

import math
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NoReturn

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from distapp._formats.atomic import replacing
from distapp._formats.files import parsing
from distapp._model.errors import InputError

MAX_ARRAY_VALUES = 50_000_000  # of an array that is read whole


class Arrays:
    """The arrays of a matrix bundle, by name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._archive() as archive:
            self._names = {name.removesuffix(".npy") for name in archive.namelist()}

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def text(self, name: str) -> tuple[str, ...]:
        array = self._array(name)
        if array.dtype.kind not in "USiu":
            self.refuse(f"{name} holds {array.dtype}. Save it as text")
        values = array.ravel().tolist()
        return tuple(v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)

    def numbers(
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
                self.refuse(f"{name} is above the limit of {MAX_ARRAY_VALUES:,} values. Use a coarser mesh")
            return _read_block(file, shape, dtype, fortran_order)

    def rasters(self, name: str, wanted: tuple[int, int, int], most_values: int) -> Iterator[NDArray[Any]]:
        with self._member(name) as (file, shape, fortran_order, dtype):
            self._check_layout(name, shape, dtype, wanted)
            if math.prod(shape) > most_values:
                self.refuse(f"{name} is above the limit of {most_values:,} values. Use a smaller area")
            if fortran_order:  # the rasters are interleaved
                yield from _read_block(file, shape, dtype, fortran_order)
            else:
                yield from (_read_block(file, shape[1:], dtype) for _ in range(shape[0]))

    @contextmanager
    def _member(self, name: str) -> Iterator[tuple[IO[bytes], tuple[int, ...], bool, np.dtype[Any]]]:
        if name not in self._names:
            self.refuse(f"the array {name} is missing. Add it; docs/instances.md lists a bundle's arrays")
        with self._archive() as archive, archive.open(f"{name}.npy") as file:
            is_first_version = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, fortran_order, dtype = read_header(file)
            if dtype.hasobject:
                self.refuse(f"{name} holds pickled objects. Save it as plain numbers or text (dtype=str)")
            yield file, shape, fortran_order, dtype

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        # Not `open_archive`: matrices may unpack to far more than a table, and have their own limit.
        with parsing(self.path, "a matrix bundle"), zipfile.ZipFile(self.path) as archive:
            yield archive

    def _check_layout(
        self, name: str, shape: tuple[int, ...], dtype: np.dtype[Any], wanted: tuple[int | str, ...]
    ) -> None:
        if dtype.kind not in "fiu":
            self.refuse(f"{name} holds {dtype}. Save it as numbers")
        pairs = zip(shape, wanted, strict=False)
        if len(shape) != len(wanted) or any(isinstance(want, int) and got != want for got, want in pairs):
            self.refuse(f"{name} has the shape {shape}. It must be ({', '.join(map(str, wanted))})")

    def check_range(
        self, name: str, values: NDArray[Any], low: float, high: float, among: NDArray[np.bool_] | bool = True
    ) -> None:
        wrong = among & ~((values >= low) & (values <= high))
        if wrong.any():
            place = np.argwhere(wrong)[0].tolist()
            self.refuse(f"{name}{place or ''} is {values[tuple(place)]:g}. It must be {low:g} to {high:g}")

    def refuse(self, problem_and_mend: str) -> NoReturn:
        raise InputError(f"{self.path}: {problem_and_mend}.") from None


def _read_block(
    file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype[Any], fortran_order: bool = False
) -> NDArray[Any]:
    values = np.frombuffer(file.read(math.prod(shape) * dtype.itemsize), dtype)
    return values.reshape(shape, order="F" if fortran_order else "C")


@contextmanager
def new_archive(path: Path, compression: int) -> Iterator[zipfile.ZipFile]:
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", compression, compresslevel=1) as archive:
        yield archive


def write_whole(archive: zipfile.ZipFile, arrays: Mapping[str, Any]) -> None:
    for name, array in arrays.items():
        with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
            npy.write_array(file, np.asarray(array), allow_pickle=False)


def write_rasters(
    archive: zipfile.ZipFile, name: str, shape: tuple[int, ...], rasters: Iterable[NDArray[np.float32]]
) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
        header = {"descr": np.dtype(np.float32).str, "fortran_order": False, "shape": shape}
        npy.write_array_header_1_0(file, header)
        for raster in rasters:
            file.write(raster.tobytes())
