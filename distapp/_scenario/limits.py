"""What is too large to build, found before the work starts."""

import shutil
from functools import cache
from pathlib import Path

import psutil

from distapp._model.errors import InputError

MAX_GRID_POINTS = 50_000_000
MAX_SITES = 200_000
MAX_MOUNTS = 2**18 - 1  # what a gene has room for
GRID_POINT_BYTES = 120  # the rasters that are alive at once while a scenario is laid on its grid
MEND = "Use a coarser `mesh_m`, a smaller `area` or fewer sites"
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def memory_bytes() -> int:
    """The machine's memory, or the container's."""
    limits = [path.read_text().strip() for path in map(Path, _CGROUP_LIMITS) if path.is_file()]
    return min([psutil.virtual_memory().total, *(int(limit) for limit in limits if limit.isdigit())])


def size_text(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{max(size_bytes / 1e6, 0.1):,.1f} MB"


def check_grid(rows: int, cols: int, mesh_m: float, mend: str = MEND) -> None:
    extent = f"The grid would be {cols * mesh_m / 1000:,.0f} x {rows * mesh_m / 1000:,.0f} km at {mesh_m:g} m"
    if rows * cols > MAX_GRID_POINTS:
        raise InputError(f"{extent}: {rows * cols:,} points, and the limit is {MAX_GRID_POINTS:,}. {mend}.")
    if lack := _memory_shortage(rows * cols * GRID_POINT_BYTES):
        raise InputError(f"{extent}: it needs {lack}. {mend}.")


def check_mounts(count: int) -> None:
    if count > MAX_MOUNTS:
        raise InputError(
            f"The sites have {count:,} heights in all, and the limit is {MAX_MOUNTS:,}. "
            "Offer fewer heights or fewer sites, or set a smaller `area`."
        )


def shortage(link_bytes: float, store: Path | None) -> str | None:
    """What this machine lacks for links of this size, if anything.

    In memory, links are held twice while they are joined. On disk only their narrow columns are.
    """
    if lack := _memory_shortage(link_bytes if store else 2 * link_bytes):
        return lack
    if store:
        place = next(folder for folder in (store, *store.absolute().parents) if folder.exists())
        if (need := 1.2 * link_bytes) > (free := shutil.disk_usage(place).free):
            return f"about {size_text(need)} of disk to build, and {place} has {size_text(free)} free"
    return None


def check_links(link_bytes: float, store: Path | None, mend: str = MEND) -> None:
    _refuse(shortage(link_bytes, store), mend)


def check_memory(link_bytes: float) -> None:
    """A search needs all the links in memory, wherever they were built."""
    _refuse(_memory_shortage(link_bytes), MEND)


def _memory_shortage(need: float) -> str | None:
    have = memory_bytes()
    return (
        f"about {size_text(need)} of memory, and this machine has {size_text(have)}" if need > have else None
    )


def _refuse(lack: str | None, mend: str) -> None:
    if lack:
        raise InputError(f"The instance is too large: it needs {lack}. {mend}.")
