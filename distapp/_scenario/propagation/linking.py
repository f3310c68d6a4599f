"""Working out each mount's links, a few mounts to a task."""

import math
import os
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from statistics import fmean
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from distapp._model.grid import LANES, TILE_SIDE
from distapp._model.instance import Instance
from distapp._model.links import Links
from distapp._model.units import CDB_PER_DB
from distapp._scenario.propagation import paths
from distapp._scenario.propagation.bands import Losses, least_losses, with_bands
from distapp._scenario.propagation.hata import Hata
from distapp._scenario.propagation.level_ground import Line, far_losses_db
from distapp._scenario.propagation.model import Model, Paths
from distapp._scenario.propagation.packing import TerrainPacker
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
    higher: tuple["Linker", ...] = field(default=(), kw_only=True)  # for the bands above its own

    @abstractmethod
    def losses_db(self, mount: int) -> Losses:
        """The tiles in which a mount might be heard, and its loss by lane in them."""

    def losses_above_db(self, mount: int, lower: "Linker", lower_losses: Losses) -> Losses:
        """The same, where those of a lower band are known."""
        return self.losses_db(mount)

    @property
    def bands(self) -> tuple["Linker", ...]:
        return self, *self.higher

    @cached_property
    def most_db(self) -> float:
        """No antenna is heard anywhere through more loss than this, rounding allowed for."""
        radio = self.unlinked.radio
        faintest_cdb = min(radio.sensitivity_cdb, int(self.unlinked.points.threshold_cdb.min()))
        return (int(radio.best_level_cdb().max()) - faintest_cdb + 1) / CDB_PER_DB

    @cached_property
    def cover_db(self) -> float:
        """No point is covered through more loss than this."""
        radio, points = self.unlinked.radio, self.unlinked.points
        return (int(radio.best_level_cdb().max()) - int(points.threshold_cdb.min())) / CDB_PER_DB

    def left_out(self) -> tuple[str, ...]:
        """What the links leave out although it could be heard, in lines for the user."""
        return ()

    def links(self, mounts: Iterable[int]) -> Links:
        packer, sites, parts = self._packer, self.unlinked.sites, []
        for mount in mounts:
            site, losses = sites.mounts.site[mount], [self.losses_db(mount)]
            for lower, band in pairwise(self.bands):
                losses.append(band.losses_above_db(mount, lower, losses[-1]))
            heard = packer.pack((sites.x_m[site], sites.y_m[site]), self.mast(mount), *least_losses(losses))
            parts.append(with_bands(heard, losses, self.most_db))
        return Links.join(parts)

    @cached_property
    def _packer(self) -> TerrainPacker:
        return TerrainPacker(self.unlinked, self.terrain)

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

    def losses_db(self, mount: int) -> Losses:
        points, tile_m = self.unlinked.points, TILE_SIDE * self.unlinked.grid.mesh_m
        mast = self.mast(mount)
        reach_m = min(self.range_m, self._audible_within_m(mast.height_m))
        east_m = (points.tile_col + 0.5) * tile_m - mast.east_m
        south_m = (points.tile_row + 0.5) * tile_m - mast.south_m
        tiles = np.flatnonzero(east_m**2 + south_m**2 <= (reach_m + tile_m) ** 2)
        if not self._is_line:
            return tiles, self._modelled_db(mast, tiles)
        loss_db, settled = self._far_losses_db(mast, tiles)
        loss_db[~settled] = self._modelled_db(mast, tiles[~settled])
        return tiles, loss_db

    def losses_above_db(self, mount: int, lower: Linker, lower_losses: Losses) -> Losses:
        """A model loses more at a higher frequency, so only the paths that are still heard are followed."""
        is_alike = isinstance(lower, ModelLinker) and lower.correction == self.correction
        if self._is_line or not is_alike:
            return self.losses_db(mount)
        tiles, heard = lower_losses[0], lower_losses[1] < np.inf
        some = heard.any(axis=1)
        return tiles[some], self._modelled_db(self.mast(mount), tiles[some], heard[some])

    def _modelled_db(
        self, mast: paths.Mast, tiles: NDArray[np.intp], wanted: NDArray[np.bool_] | bool = True
    ) -> NDArray[np.float64]:
        service = self.unlinked.points.service[tiles] & wanted
        fan = Paths(self.terrain, mast, *self._places(tiles, service))
        most_db = np.where(fan.distance_m <= self.range_m, self.most_db, -np.inf)
        loss_db = np.full(service.shape, np.inf)
        loss_db[service] = self.model.loss_db(fan, self._correction, self.clutter_db[tiles][service], most_db)
        return loss_db

    def _far_losses_db(
        self, mast: paths.Mast, tiles: NDArray[np.intp]
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """By the short cut, and the tiles for which that holds."""
        assert isinstance(self.model, Hata)
        points, mesh_m, correction = self.unlinked.points, float(self.unlinked.grid.mesh_m), self.correction
        at_1_km_db, per_decade_db = replace(self.model, receiver_m=mast.receiver_m).line(mast.height_m)
        line = Line(
            at_1_km_db + correction.offset_db,
            per_decade_db + correction.slope_db,
            float(paths.free_space_db(np.array(1000.0), self.model.frequency_mhz)),
            mast.height_m - mast.receiver_m,
            float(self.range_m),
            self.most_db,
        )
        east_m = (points.tile_col[tiles] * TILE_SIDE + 0.5) * mesh_m - mast.east_m
        south_m = (points.tile_row[tiles] * TILE_SIDE + 0.5) * mesh_m - mast.south_m
        loss_db, settled = np.empty((len(tiles), LANES)), np.empty(len(tiles), np.bool_)
        far_losses_db(line, east_m, south_m, mesh_m, self._served_clutter_db[tiles], loss_db, settled)
        return loss_db, settled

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
    def _is_line(self) -> bool:
        """Whether a loss follows from the distance and the clutter alone."""
        model = self.model
        return (
            self._is_level
            and isinstance(model, Hata)
            and not (model.effective_height or self.correction.height_db)
        )

    @cached_property
    def _is_level(self) -> bool:
        return bool(np.ptp(self.terrain.height_m) == 0)

    @cached_property
    def _served_clutter_db(self) -> NDArray[np.float32]:
        """Infinite in the lanes that are no service point."""
        return np.where(self.unlinked.points.service, self.clutter_db, np.float32(np.inf))

    @cached_property
    def _correction(self) -> Correction:
        """Hata counts only the diffraction beyond that of level ground, so there it need not be sought."""
        if isinstance(self.model, Hata) and self._is_level:
            return replace(self.correction, diffraction_factor=0.0)
        return self.correction

    @cached_property
    def _least_clutter_db(self) -> float:
        return float(self.clutter_db.min())


def all_links(linker: Linker, map_tasks: MapTasks | None = None) -> Iterable[Links]:
    """The links of all mounts, in order."""
    mounts = range(len(linker.unlinked.sites.mounts))
    jobs = [mounts[first : first + MOUNTS_PER_TASK] for first in mounts[::MOUNTS_PER_TASK]]
    mapper = (
        map_on_threads if map_tasks is None or any(band.needs_files for band in linker.bands) else map_tasks
    )
    return mapper(_links_task, linker, jobs)


def estimate(linker: Linker) -> tuple[float, float]:
    """The bytes and the seconds that all links will take here, from a sample of mounts."""
    count = len(linker.unlinked.sites.mounts)
    sizes_bytes: list[int] = []
    seconds: list[float] = []
    for mount in np.random.default_rng(0).permutation(count)[:SAMPLED_MOUNTS].tolist():
        started = time.thread_time()
        sizes_bytes.append(linker.links([mount]).nbytes)
        seconds.append(time.thread_time() - started)
        if len(seconds) >= FEWEST_SAMPLED_MOUNTS and sum(seconds[1:]) > SAMPLING_SECONDS:
            break
    # The first mount's time includes compiling.
    return count * fmean(sizes_bytes), count * fmean(seconds[1:] or seconds) / _threads()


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
