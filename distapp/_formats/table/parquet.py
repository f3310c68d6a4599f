"""Parquet and GeoParquet."""

import json
from dataclasses import replace
from pathlib import Path

from distapp._formats.files import MAX_UNPACKED_BYTES, check_size, parsing
from distapp._formats.table.base import Table, check_shape, from_columns
from distapp._formats.table.gis import from_wkb


def read_parquet(path: Path, unpacked: Path) -> Table:
    import pyarrow.parquet as pq

    with parsing(path, "Parquet"), unpacked.open("rb") as source:
        file = pq.ParquetFile(source)
        stated = file.metadata
        check_shape(path, stated.num_rows, stated.num_columns)
        unpacked_bytes = sum(
            stated.row_group(group).total_byte_size for group in range(stated.num_row_groups)
        )
        check_size(path, unpacked_bytes, MAX_UNPACKED_BYTES)
        stored = file.read(use_threads=False)
        geo = json.loads((stated.metadata or {}).get(b"geo", b"{}"))
        shapes = geo.get("primary_column")
        columns = [
            (name, column.to_pylist())
            for name, column in zip(stored.column_names, stored.columns, strict=True)
            if name != shapes
        ]
        table = from_columns(path, "row", "Parquet", stored.num_rows, columns)
        if shapes is None:
            return table
        crs = geo["columns"][shapes].get("crs")
        return replace(
            table,
            geometries=from_wkb(path, stored[shapes].to_pylist()),
            crs=json.dumps(crs) if isinstance(crs, dict) else crs,
        )
