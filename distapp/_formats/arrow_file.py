"""NumPy arrays as Arrow columns, and Arrow IPC files whose columns map into memory in place."""

import io
import math
import mmap
import os
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

# A tile's 64 lanes are loaded as whole vectors, which must not straddle cache lines.
ALIGNMENT = 64


def aligned(array: NDArray[Any]) -> NDArray[Any]:
    """The array as contiguous, aligned and read-only; a copy only where it has to be."""
    if not array.flags.c_contiguous or array.ctypes.data % ALIGNMENT:
        array = _padded_copy(array)[: array.nbytes].view(array.dtype).reshape(array.shape)
    view = array.view()
    view.flags.writeable = False
    return view


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return _aligned_zeros(size).view(dtype).reshape(shape)


def to_column(array: NDArray[Any]) -> pa.Array:
    """One row for each index of the first axis; further axes become a list of fixed size."""
    array = aligned(array)
    # Arrow writes a buffer at its own length, so whole blocks keep the next column aligned too.
    raw = _padded_copy(array) if array.nbytes % ALIGNMENT else array.reshape(-1).view(np.uint8)
    values = pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), array.size, [None, pa.py_buffer(raw)])
    return pa.FixedSizeListArray.from_arrays(values, math.prod(array.shape[1:])) if array.ndim > 1 else values


def from_column(column: pa.ChunkedArray, dtype: DTypeLike, row_shape: tuple[int, ...] = ()) -> NDArray[Any]:
    """The inverse of `to_column`. Raises ValueError for nulls, or for another type or shape."""
    values = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_fixed_size_list(values.type):
        values = values.flatten()
    if values.null_count or values.type != pa.from_numpy_dtype(dtype):
        raise ValueError(f"a column should hold {np.dtype(dtype)} and no nulls")
    return aligned(values.to_numpy().reshape(len(column), *row_shape))


def write_arrow(path: Path, table: pa.Table) -> None:
    """Write one record batch. The columns from `to_column` that come first start on aligned offsets."""
    with pa.OSFile(str(path), "wb") as sink:
        _write(sink, _padded(table))


def map_arrow(path: Path) -> pa.Table:
    return MappedFile(path).table


def identity_of(file: Path | int) -> tuple[int, int]:
    """What tells a file from one that has taken its name."""
    status = os.stat(file)
    return status.st_dev, status.st_ino


class MappedFile:
    """Raises OSError, ValueError or one of Arrow's errors if the file cannot be read."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self.path, self.identity = path.absolute(), identity_of(file.fileno())
            self._memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self.table = pa.ipc.open_file(pa.py_buffer(self._memory)).read_all()

    def release(self) -> None:
        """Take its pages out of this process's resident memory."""
        if hasattr(mmap, "MADV_DONTNEED"):
            self._memory.madvise(mmap.MADV_DONTNEED)


class ColumnWriter:
    """Writes a table of one column whose length is not known yet, and writes each row only once.

    A batch states its length first, but in a head of fixed size. So the rows go straight to their place, and
    Arrow then writes the file round them.
    """

    def __init__(
        self,
        file: BinaryIO,
        name: str,
        dtype: DTypeLike,
        row_shape: tuple[int, ...],
        metadata: dict[bytes, str],
    ) -> None:
        self.rows = 0
        self._file, self._name, self._metadata = file, name, metadata
        self._dtype, self._row_shape = dtype, row_shape
        self._head_bytes = _head_bytes(self._table(to_column(np.zeros((1, *row_shape), dtype))))
        file.seek(self._head_bytes)

    def append(self, rows: NDArray[Any]) -> None:
        self._file.write(np.ascontiguousarray(rows, self._dtype).reshape(-1).view(np.uint8).data)
        self.rows += len(rows)

    def finish(self) -> None:
        file, width = self._file, math.prod(self._row_shape)
        file.write(bytes(-file.tell() % ALIGNMENT))
        file.flush()
        if self.rows:
            memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            body = pa.py_buffer(memory).slice(self._head_bytes)
        else:
            body = pa.py_buffer(b"")
        values = pa.Array.from_buffers(pa.from_numpy_dtype(self._dtype), self.rows * width, [None, body])
        file.seek(0)
        sink = pa.PythonFile(_RoundBody(file, body, self._head_bytes), "w")
        _write(sink, self._table(pa.FixedSizeListArray.from_arrays(values, width)))

    def _table(self, column: pa.Array) -> pa.Table:
        return _padded(pa.table({self._name: column}, metadata=self._metadata))


class _RoundBody(io.RawIOBase):
    """Passes all to a file, but steps over the bytes that are in their place already."""

    def __init__(self, file: BinaryIO, body: pa.Buffer, start: int) -> None:
        self._file, self._body, self._start = file, body, start

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        given = pa.py_buffer(data)
        if not self._body.size or given.address != self._body.address:
            return self._file.write(data)
        if self._file.tell() != self._start:
            raise RuntimeError(f"pyarrow {pa.__version__} lays out a batch in an unknown way")
        self._file.seek(given.size, os.SEEK_CUR)
        return given.size


def _padded(table: pa.Table) -> pa.Table:
    """With as much more metadata as aligns its first column."""
    metadata = table.schema.metadata or {}
    for padding in range(0, ALIGNMENT, 8):
        table = table.replace_schema_metadata({**metadata, b"padding": b" " * padding})
        if _head_bytes(table) % ALIGNMENT == 0:
            break
    return table


def _head_bytes(table: pa.Table) -> int:
    buffers = [buffer for column in table.columns for chunk in column.chunks for buffer in chunk.buffers()]
    body_bytes = sum(-(-buffer.size // 8) * 8 for buffer in buffers if buffer is not None)
    return _write(pa.MockOutputStream(), table) - body_bytes


def _write(sink: pa.NativeFile, table: pa.Table) -> int:
    """Returns the offset at which the batch ends."""
    with pa.ipc.new_file(sink, table.schema, options=pa.ipc.IpcWriteOptions(allow_64bit=True)) as writer:
        writer.write_table(table)
        return sink.tell()


def _padded_copy(array: NDArray[Any]) -> NDArray[np.uint8]:
    raw = _aligned_zeros(-(-array.nbytes // ALIGNMENT) * ALIGNMENT)
    raw[: array.nbytes].view(array.dtype).reshape(array.shape)[...] = array
    return raw


def _aligned_zeros(size: int) -> NDArray[np.uint8]:
    raw = np.zeros(size + ALIGNMENT, np.uint8)
    return raw[-raw.ctypes.data % ALIGNMENT :][:size]
