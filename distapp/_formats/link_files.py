"""The files that hold an instance's links: writing them as they come, and where mapped links came from."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distapp._formats.arrow_file import ColumnWriter, MappedFile, to_column, write_arrow
from distapp._formats.link_tables import BAND_COLUMNS, LAYOUTS, NARROW_COLUMNS, WIDE_COLUMNS, runs_of
from distapp._model.links import Links

_RUNS_HELD = 64


@dataclass(frozen=True, eq=False)
class Origin:
    """The files that some links are views of, by table."""

    files: dict[str, MappedFile]
    # Of instances with these links, by the digest of all else in them.
    fingerprints: dict[str, str] = field(default_factory=dict)


# Not a field of `Links`, where it would outlive a change to the arrays.
ORIGINS: WeakKeyDictionary[Links, Origin] = WeakKeyDictionary()


def release(links: Links) -> None:
    """Let go of the pages that a pass over mapped links has touched. They come back when they are read."""
    if origin := ORIGINS.get(links):
        for file in origin.files.values():
            file.release()


def passing_over(links: Links) -> Iterator[slice]:
    """All the links, a run at a time, for a pass that leaves none of them resident."""
    for number, run in enumerate(runs_of(len(links.tile)), 1):
        yield run
        if number % _RUNS_HELD == 0 or run.stop == len(links.tile):
            release(links)


def write_links(
    parts: Iterable[Links], paths: Mapping[str, Path], metadata: dict[bytes, str]
) -> NDArray[np.int64]:
    """Write each table to its path, and give `mount_start`. Only one part is in memory at a time."""
    counts, bands = [np.zeros(1, np.int64)], 1
    # An Arrow batch holds one column after another, so the narrow ones gather in plain files first.
    spooled = {name: paths["links"].with_name(name) for name in (*NARROW_COLUMNS, *BAND_COLUMNS)}
    with ExitStack() as stack:
        spools = {name: stack.enter_context(path.open("wb")) for name, path in spooled.items()}
        wide = {
            name: ColumnWriter(stack.enter_context(paths[table].open("w+b")), name, *LAYOUTS[name], metadata)
            for table, name in WIDE_COLUMNS.items()
        }
        for part in parts:
            counts.append(np.diff(part.mount_start))
            bands = part.bands
            columns = vars(part) | {"first_plane": part.first_plane + wide["planes"].rows}
            for name, spool in spools.items():
                spool.write(columns[name].tobytes())
            for name, writer in wide.items():
                writer.append(columns[name])
        for writer in wide.values():
            writer.finish()
    shapes = dict.fromkeys(NARROW_COLUMNS, (-1,)) | dict.fromkeys(BAND_COLUMNS * (bands > 1), (-1, bands - 1))
    narrow = {
        name: to_column(np.fromfile(spooled[name], LAYOUTS[name][0]).reshape(shape))
        for name, shape in shapes.items()
    }
    for path in spooled.values():
        path.unlink()
    write_arrow(paths["links"], pa.table(narrow, metadata=metadata))
    return np.cumsum(np.concatenate(counts))
