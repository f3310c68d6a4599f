"""NumPy arrays as Arrow columns, and Arrow IPC files whose columns map into memory in place."""

import math
from pathlib import Path
from typing import Any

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
    buffers = [buffer for column in table.columns for chunk in column.chunks for buffer in chunk.buffers()]
    body_bytes = sum(-(-buffer.size // 8) * 8 for buffer in buffers if buffer is not None)
    metadata = table.schema.metadata or {}
    for padding in range(0, ALIGNMENT, 8):
        table = table.replace_schema_metadata({**metadata, b"padding": b" " * padding})
        if (_write(pa.MockOutputStream(), table) - body_bytes) % ALIGNMENT == 0:
            break
    with pa.OSFile(str(path), "wb") as sink:
        _write(sink, table)


def map_arrow(path: Path) -> pa.Table:
    with pa.memory_map(str(path)) as source:
        return pa.ipc.open_file(source).read_all()


def _write(sink: pa.NativeFile, table: pa.Table) -> int:
    """Returns the offset at which the batch ends."""
    with pa.ipc.new_file(sink, table.schema, options=pa.ipc.IpcWriteOptions(allow_64bit=True)) as writer:
        writer.write_table(table)
        return sink.tell()


def _padded_copy(array: NDArray[Any]) -> NDArray[np.uint8]:
    size = -(-array.nbytes // ALIGNMENT) * ALIGNMENT
    raw = np.zeros(size + ALIGNMENT, np.uint8)
    raw = raw[-raw.ctypes.data % ALIGNMENT :][:size]
    raw[: array.nbytes].view(array.dtype).reshape(array.shape)[...] = array
    return raw
