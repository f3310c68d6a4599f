"""Links as Arrow tables, in the present format and in that of versions 1 and 2."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distapp._formats.arrow_file import aligned, aligned_empty, from_column, to_column
from distapp._model.grid import LANES
from distapp._model.links import Links, plane_counts

# The two wide columns have a table each, so that a build can write them as they come.
WIDE_COLUMNS = {"losses": "loss_cdb", "angles": "planes"}
LINK_TABLES = ("links", *WIDE_COLUMNS)
# The type of each column, and the shape of one row.
LAYOUTS = {name: (column.dtype, column.shape[1:]) for name, column in vars(Links.none(0)).items()}
BAND_COLUMNS = ("excess_low_cdb", "excess_planes")  # stored only if there are several bands
NARROW_COLUMNS = tuple(
    name for name in LAYOUTS if name not in ("mount_start", *WIDE_COLUMNS.values(), *BAND_COLUMNS)
)
# Versions 1 and 2 have these, and `lanes`: by link, 64 losses, 64 elevation offsets and 64 bearing offsets.
EARLY_COLUMNS = tuple(name for name in NARROW_COLUMNS if name != "first_plane")
EARLY_LANES_SHAPE = (3, LANES)
_LINKS_A_RUN = 4096  # their lanes stay in the processor's cache


def to_link_tables(links: Links) -> dict[str, pa.Table]:
    def table(*names: str) -> pa.Table:
        return pa.table({name: to_column(np.asarray(vars(links)[name], LAYOUTS[name][0])) for name in names})

    narrow = table(*NARROW_COLUMNS, *BAND_COLUMNS * (links.bands > 1))
    return {"links": narrow} | {name: table(column) for name, column in WIDE_COLUMNS.items()}


def from_link_tables(mount_start: NDArray[np.int64], tables: Mapping[str, pa.Table]) -> Links:
    def arrays(table: str, *names: str) -> dict[str, Any]:
        return {name: from_column(tables[table][name], *LAYOUTS[name]) for name in names}

    if is_early(tables["links"]):
        lanes = from_column(tables["links"]["lanes"], np.int16, EARLY_LANES_SHAPE)
        return _converted(mount_start, arrays("links", *EARLY_COLUMNS), lanes)
    columns = arrays("links", *NARROW_COLUMNS)
    for table, column in WIDE_COLUMNS.items():
        columns |= arrays(table, column)
    if BAND_COLUMNS[0] not in tables["links"].column_names:
        return _read_only(Links.in_one_band(mount_start, **columns))
    for name in BAND_COLUMNS:
        stored = tables["links"][name]
        columns[name] = from_column(stored, LAYOUTS[name][0], (getattr(stored.type, "list_size", 0),))
    return Links(mount_start, **columns)


def is_early(links_table: pa.Table) -> bool:
    return "lanes" in links_table.column_names


def runs_of(count: int, length: int = _LINKS_A_RUN) -> Iterator[slice]:
    return (slice(first, min(first + length, count)) for first in range(0, count, length))


def early_lanes(links: Links, run: slice) -> NDArray[np.int16]:
    rows = links.loss_cdb[run], links.elevation_offsets_ddeg(run), links.bearing_offsets_deg(run)
    return np.stack(rows, axis=1)


def _converted(mount_start: NDArray[np.int64], narrow: dict[str, Any], lanes: NDArray[np.int16]) -> Links:
    counts = np.add(*plane_counts(narrow["elevation_span_ddeg"], narrow["bearing_span_deg"]))
    first_plane = np.cumsum(counts, dtype=np.int64) - counts
    planes = aligned_empty((int(counts.sum()), *LAYOUTS["planes"][1]), np.uint8)
    links = Links.in_one_band(
        mount_start, **narrow, first_plane=first_plane, loss_cdb=lanes[:, 0], planes=planes
    )
    for run in runs_of(len(lanes)):
        links.put_offsets(run, lanes[run, 1], lanes[run, 2])
    return _read_only(links)


def _read_only(links: Links) -> Links:
    return Links(**{name: aligned(column) for name, column in vars(links).items()})
