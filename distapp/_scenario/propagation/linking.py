"""Working out each mount's links, a few mounts to a task."""

import os
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from distapp._formats.arrow_file import aligned
from distapp._model.grid import TILE_SIDE
from distapp._model.instance import Instance
from distapp._model.links import LINK_BYTES, LinkPacker, Links
from distapp._model.units import CDB_PER_DB
from distapp._scenario.propagation import paths
from distapp._scenario.propagation.hata import Hata
from distapp._scenario.region.terrain import Terrain

MOUNTS_PER_TASK = 16
SAMPLED_MOUNTS = 40
FEWEST_SAMPLED_MOUNTS = 6
SAMPLING_SECONDS = 2

MapTasks = Callable[[Callable[[Any, Any], Any], Any, Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True, eq=False)
class Linker(ABC):
    """All that it takes to work out any mount's links."""

    needs_files: ClassVar[bool] = False  # if so, it cannot be sent to another machine

    unlinked: Instance
    terrain: Terrain
    receiver_m: float

    @abstractmethod
    def losses_db(self, mount: int) -> tuple[NDArray[np.intp], NDArray[np.floating]]:
        """The tiles in which a mount might be heard, and its loss by lane in them."""

    @cached_property
    def most_db(self) -> float:
        """No antenna is heard anywhere through more loss than this, rounding allowed for."""
        radio = self.unlinked.radio
        faintest_cdb = min(radio.sensitivity_cdb, int(self.unlinked.points.threshold_cdb.min()))
        return (int(radio.best_level_cdb().max()) - faintest_cdb + 1) / CDB_PER_DB

    def links(self, mounts: Iterable[int]) -> Links:
        instance = self.unlinked
        packer = LinkPacker(instance.grid, instance.points, instance.radio)
        parts = []
        for mount in mounts:
            tiles, loss_db = self.losses_db(mount)
            audible = loss_db <= self.most_db
            keep = audible.any(axis=1)
            tiles, loss_db, audible = tiles[keep], loss_db[keep], audible[keep]
            elevation_deg = np.zeros(loss_db.shape)
            elevation_deg[audible] = paths.elevations_deg(*self._view(mount), *self._places(tiles, audible))
            site = instance.sites.mounts.site[mount]
            site_xy_m = instance.sites.x_m[site], instance.sites.y_m[site]
            parts.append(packer.pack(site_xy_m, tiles, loss_db, elevation_deg))
        return Links.join(parts)

    def _view(self, mount: int) -> tuple[NDArray[np.float32], float, paths.Mast]:
        grid, sites = self.unlinked.grid, self.unlinked.sites
        site = sites.mounts.site[mount]
        place = sites.x_m[site] - grid.west_m, grid.north_m - sites.y_m[site]
        mast = paths.Mast(*map(float, (*place, sites.mounts.height_m[mount], self.receiver_m)))
        return aligned(self.terrain.height_m), float(self.terrain.pixel_m), mast

    def _places(
        self, tiles: NDArray[np.intp], lanes: NDArray[np.bool_]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Metres east and south of the grid's corner."""
        points, mesh_m = self.unlinked.points, self.unlinked.grid.mesh_m
        return (points.col[tiles][lanes] + 0.5) * mesh_m, (points.row[tiles][lanes] + 0.5) * mesh_m


@dataclass(frozen=True, eq=False)
class ModelLinker(Linker):
    """Links from the built-in propagation model."""

    hata: Hata
    clutter_db: NDArray[np.float32]  # by lane

    def losses_db(self, mount: int) -> tuple[NDArray[np.intp], NDArray[np.floating]]:
        points, tile_m = self.unlinked.points, TILE_SIDE * self.unlinked.grid.mesh_m
        terrain_m, pixel_m, mast = self._view(mount)
        law = paths.Law(*self.hata.line(mast.height_m), float(self.hata.frequency_mhz), self.most_db)
        range_m = self.hata.range_m(mast.height_m, self.most_db - self.least_clutter_db)
        east_m = (points.tile_col + 0.5) * tile_m - mast.east_m
        south_m = (points.tile_row + 0.5) * tile_m - mast.south_m
        tiles = np.flatnonzero(east_m**2 + south_m**2 <= (range_m + tile_m) ** 2)
        service = points.service[tiles]
        loss_db = np.full(service.shape, np.inf)
        clutter_db = self.clutter_db[tiles][service]
        loss_db[service] = paths.losses_db(
            terrain_m, pixel_m, mast, law, *self._places(tiles, service), clutter_db
        )
        return tiles, loss_db

    @cached_property
    def least_clutter_db(self) -> float:
        return float(self.clutter_db.min())


def all_links(linker: Linker, map_tasks: MapTasks | None = None) -> Iterable[Links]:
    """The links of all mounts, in order."""
    mounts = range(len(linker.unlinked.sites.mounts))
    jobs = [mounts[first : first + MOUNTS_PER_TASK] for first in mounts[::MOUNTS_PER_TASK]]
    mapper = map_on_threads if map_tasks is None or linker.needs_files else map_tasks
    return mapper(_links_task, linker, jobs)


def estimate(linker: Linker) -> tuple[float, float]:
    """The bytes that all links will take and the seconds that they will take here, from a sample of mounts."""
    count = len(linker.unlinked.sites.mounts)
    link_counts: list[int] = []
    seconds: list[float] = []
    for mount in np.random.default_rng(0).permutation(count)[:SAMPLED_MOUNTS].tolist():
        started = time.thread_time()
        link_counts.append(len(linker.links([mount]).tile))
        seconds.append(time.thread_time() - started)
        if len(seconds) >= FEWEST_SAMPLED_MOUNTS and sum(seconds[1:]) > SAMPLING_SECONDS:
            break
    # The first mount's time includes compiling.
    return count * fmean(link_counts) * LINK_BYTES, count * fmean(seconds[1:] or seconds) / _threads()


def map_on_threads(task: Callable[[Any, Any], Any], shared: Any, jobs: Iterable[Any]) -> Iterator[Any]:
    """Results in order. Few tasks run ahead of the consumer, which keeps memory bounded."""
    threads = _threads()
    running: deque[Future[Any]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for job in jobs:
            running.append(pool.submit(task, shared, job))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _links_task(linker: Linker, mounts: Sequence[int]) -> Links:
    return linker.links(mounts)


def _threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
