"""Working out each mount's links, a few mounts to a task."""

import math
import os
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from distapp._model.grid import TILE_SIDE
from distapp._model.instance import Instance
from distapp._model.links import LINK_BYTES, LinkPacker, Links
from distapp._model.units import CDB_PER_DB
from distapp._scenario.propagation import paths
from distapp._scenario.propagation.hata import Hata
from distapp._scenario.propagation.model import Model, Paths
from distapp._scenario.propagation.spec import Correction
from distapp._scenario.region.terrain import Terrain

MOUNTS_PER_TASK = 16
SAMPLED_MOUNTS = 40
FEWEST_SAMPLED_MOUNTS = 6
SAMPLING_SECONDS = 2
SAMPLED_POINTS = 2000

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

    @cached_property
    def cover_db(self) -> float:
        """No point is covered through more loss than this."""
        best_cdb = int(self.unlinked.radio.best_level_cdb().max())
        return (best_cdb - int(self.unlinked.points.threshold_cdb.min())) / CDB_PER_DB

    def left_out(self) -> tuple[str, ...]:
        """What the links leave out although it could be heard, in lines for the user."""
        return ()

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
            elevation_deg[audible] = Paths(
                self.terrain, self.mast(mount), *self._places(tiles, audible)
            ).elevation_deg
            site = instance.sites.mounts.site[mount]
            site_xy_m = instance.sites.x_m[site], instance.sites.y_m[site]
            parts.append(packer.pack(site_xy_m, tiles, loss_db, elevation_deg))
        return Links.join(parts)

    def mast(self, mount: int) -> paths.Mast:
        grid, sites = self.unlinked.grid, self.unlinked.sites
        site = sites.mounts.site[mount]
        place = sites.x_m[site] - grid.west_m, grid.north_m - sites.y_m[site]
        return paths.Mast(*map(float, (*place, sites.mounts.height_m[mount], self.receiver_m)))

    def _places(
        self, tiles: NDArray[np.intp], lanes: NDArray[np.bool_]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Metres east and south of the grid's corner."""
        points, mesh_m = self.unlinked.points, self.unlinked.grid.mesh_m
        return (points.col[tiles][lanes] + 0.5) * mesh_m, (points.row[tiles][lanes] + 0.5) * mesh_m


@dataclass(frozen=True, eq=False)
class ModelLinker(Linker):
    """Links from a built-in propagation model."""

    model: Model
    clutter_db: NDArray[np.float32]  # by lane
    correction: Correction = field(default_factory=Correction)
    range_m: float = math.inf

    def losses_db(self, mount: int) -> tuple[NDArray[np.intp], NDArray[np.floating]]:
        points, tile_m = self.unlinked.points, TILE_SIDE * self.unlinked.grid.mesh_m
        mast = self.mast(mount)
        reach_m = min(self.range_m, self._audible_within_m(mast.height_m))
        east_m = (points.tile_col + 0.5) * tile_m - mast.east_m
        south_m = (points.tile_row + 0.5) * tile_m - mast.south_m
        tiles = np.flatnonzero(east_m**2 + south_m**2 <= (reach_m + tile_m) ** 2)
        service = points.service[tiles]
        fan = Paths(self.terrain, mast, *self._places(tiles, service))
        most_db = np.where(fan.distance_m <= self.range_m, self.most_db, -np.inf)
        loss_db = np.full(service.shape, np.inf)
        loss_db[service] = self.model.loss_db(fan, self.correction, self.clutter_db[tiles][service], most_db)
        return tiles, loss_db

    def left_out(self) -> tuple[str, ...]:
        if math.isinf(self.range_m):
            return ()
        points, rng = self.unlinked.points, np.random.default_rng(0)
        east_m, south_m = self._places(np.arange(points.tiles), points.service)
        clutter_db = self.clutter_db[points.service]
        heard_db, beyond = [], []
        for mount in rng.permutation(len(self.unlinked.sites.mounts))[:SAMPLED_MOUNTS].tolist():
            some = rng.choice(len(east_m), min(len(east_m), SAMPLED_POINTS), replace=False)
            fan = Paths(self.terrain, self.mast(mount), east_m[some], south_m[some])
            loss_db = self.model.loss_db(fan, self.correction, clutter_db[some], self.most_db)
            heard_db += loss_db[loss_db <= self.most_db].tolist()
            beyond += (fan.distance_m[loss_db <= self.most_db] > self.range_m).tolist()
        start = f"Range: links end at {self.range_m / 1000:g} km (`propagation.range_km`)"
        if not any(beyond):
            return (f"{start}; in a sample of paths, no site is heard beyond that",)
        return (
            f"{start}. That leaves out about {fmean(beyond):.0%} of the paths on which the strongest antenna "
            f"could be heard, with a median loss of {np.median(np.compress(beyond, heard_db)):.0f} dB. "
            "They give neither cover nor interference",
        )

    def _audible_within_m(self, mast_m: float) -> float:
        """A distance beyond which nothing is heard, where the model has a simple one."""
        model = self.model
        if isinstance(model, Hata) and not model.effective_height and self.correction == Correction():
            return model.range_m(mast_m, self.most_db - self._least_clutter_db)
        return math.inf

    @cached_property
    def _least_clutter_db(self) -> float:
        return float(self.clutter_db.min())


def all_links(linker: Linker, map_tasks: MapTasks | None = None) -> Iterable[Links]:
    """The links of all mounts, in order."""
    mounts = range(len(linker.unlinked.sites.mounts))
    jobs = [mounts[first : first + MOUNTS_PER_TASK] for first in mounts[::MOUNTS_PER_TASK]]
    mapper = map_on_threads if map_tasks is None or linker.needs_files else map_tasks
    return mapper(_links_task, linker, jobs)


def estimate(linker: Linker) -> tuple[float, float]:
    """The bytes and the seconds that all links will take here, from a sample of mounts."""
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
