"""Path loss from the user's own tool: one raster for each site, or for each of its heights."""

import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from distapp._formats.raster import grid_box, open_raster
from distapp._formats.raster_files import RASTER_SUFFIXES
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance, Sites
from distapp._scenario.propagation.linking import Linker

# If even a site's best pixel loses more, the file is not in dB.
HIGHEST_LEAST_LOSS_DB = 250
_LEVEL_UNIT = re.compile(r"db ?\(?(m|w|[u\u00b5\u03bc]v?)\b", re.IGNORECASE)
_EXPORT_MEND = (
    "Export the loss between isotropic antennas as positive dB, not a received level or scaled integers."
)


@dataclass(frozen=True, eq=False)
class PredictionLinker(Linker):
    needs_files: ClassVar[bool] = True

    files: tuple[Path, ...]  # by mount

    def losses_db(self, mount: int) -> tuple[NDArray[np.intp], NDArray[np.floating]]:
        grid, points, path = self.unlinked.grid, self.unlinked.points, self.files[mount]
        raster = open_raster(path)
        if _LEVEL_UNIT.match(raster.units):
            raise InputError(f"{path}: holds levels in {raster.units}. {_EXPORT_MEND}")
        loss_db = raster.resample(grid, no_data=lambda values: values == 0)
        least_db = np.fmin.reduce(loss_db, axis=None)
        if least_db < 0 or least_db > HIGHEST_LEAST_LOSS_DB:
            raise InputError(
                f"{path}: its least value is {least_db:g}, which is no path loss in dB. {_EXPORT_MEND}"
            )
        return np.arange(points.tiles), points.gather(loss_db)


def prediction_files(folder: Path, unlinked: Instance) -> tuple[Path, ...]:
    """By mount. Each raster is opened once now so that a bad one is found early."""
    if not folder.is_dir():
        raise InputError(
            f"{folder}: is no folder. Set `predictions` to one that holds SITE_ID.tif for each site."
        )
    files = _files_by_mount(folder, unlinked.sites)
    distinct = list(dict.fromkeys(files))
    west, south, east, north = grid_box(unlinked.grid)
    boxes = np.array([open_raster(path).bounds(str(unlinked.grid.crs)) for path in distinct])
    meets = (boxes[:, :2] < (east, north)).all(axis=1) & (boxes[:, 2:] > (west, south)).all(axis=1)
    if not meets.all():
        message = f"{distinct[meets.argmin()]}: lies outside the region"
        if not meets.any():
            raise InputError(f"{message}, as all the predictions do. Check their CRS.")
        message += f", as {np.sum(~meets):,} predictions do in all. Their sites serve nothing."
        warnings.warn(message, InputWarning, stacklevel=2)
    return files


def _files_by_mount(folder: Path, sites: Sites) -> tuple[Path, ...]:
    """SITE_ID@45m.tif is for one height. SITE_ID.tif is for the heights that have no such file."""
    by_name = {path.stem: path for path in sorted(folder.iterdir()) if path.suffix.lower() in RASTER_SUFFIXES}
    by_height = {
        (named[1], round(float(named[2]), 1)): path
        for name, path in by_name.items()
        if (named := re.fullmatch(r"(.+)@(\d+(?:\.\d+)?)m?", name))
    }
    files, missing, shared = [], {}, {}
    taken: set[Path] = set()
    for site, height_m in zip(sites.mounts.site.tolist(), sites.mounts.height_m.tolist(), strict=True):
        site_id, height_m = sites.ids[site], round(height_m, 1)
        own_name = f"{site_id}@{height_m:g}m.tif"
        path = by_height.get((site_id, height_m)) or by_name.get(site_id)
        if path is None:
            missing[site] = own_name if len(sites.mounts_of[site]) > 1 else f"{site_id}.tif"
            continue
        if path in taken:
            shared[site] = own_name
        taken.add(path)
        files.append(path)
    if missing:
        raise InputError(
            f"{folder}: has no prediction for {len(missing):,} of {len(sites):,} sites "
            f"({_listed(missing.values())}). "
            "Add them, remove those sites, or name the column that the files are called after in `sites.id`."
        )
    if shared:
        warnings.warn(
            f"{folder}: {len(shared):,} sites have one prediction for several heights, so a taller mast "
            f"changes only the angles there. Add a file for each height ({_listed(shared.values())}).",
            InputWarning,
            stacklevel=2,
        )
    return tuple(files)


def _listed(names: Collection[str]) -> str:
    return ", ".join(list(names)[:5]) + ", ..." * (len(names) > 5)
