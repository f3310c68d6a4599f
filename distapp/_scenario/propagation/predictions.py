"""Path loss from the user's own tool: one raster for each site."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from distapp._formats.raster import RASTER_SUFFIXES, grid_box, open_raster
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._scenario.propagation.linking import Linker

# If even a site's best pixel loses more, the file is not in dB.
HIGHEST_LEAST_LOSS_DB = 250


@dataclass(frozen=True, eq=False)
class PredictionLinker(Linker):
    needs_files: ClassVar[bool] = True

    files: tuple[Path, ...]  # by site

    def losses_db(self, site: int) -> tuple[NDArray[np.intp], NDArray[np.floating]]:
        grid, points, path = self.unlinked.grid, self.unlinked.points, self.files[site]
        loss_db = open_raster(path).resample(grid, no_data=lambda values: values == 0)
        least_db = np.fmin.reduce(loss_db, axis=None)
        if least_db < 0 or least_db > HIGHEST_LEAST_LOSS_DB:
            raise InputError(
                f"{path}: its least value is {least_db:g}, which is no path loss in dB. Export the loss "
                "between isotropic antennas as positive dB, not a received level or scaled integers."
            )
        return np.arange(points.tiles), points.gather(loss_db)


def prediction_files(folder: Path, unlinked: Instance) -> tuple[Path, ...]:
    """Each site's raster is named after its id, and is opened once now so that a bad one is found early."""
    if not folder.is_dir():
        raise InputError(
            f"{folder}: is no folder. Set `predictions` to one that holds SITE_ID.tif for each site."
        )
    ids = unlinked.sites.ids
    by_id = {path.stem: path for path in sorted(folder.iterdir()) if path.suffix.lower() in RASTER_SUFFIXES}
    if missing := [site_id for site_id in ids if site_id not in by_id]:
        names = ", ".join(f"{site_id}.tif" for site_id in missing[:5]) + ", ..." * (len(missing) > 5)
        raise InputError(
            f"{folder}: has no prediction for {len(missing):,} of {len(ids):,} sites ({names}). "
            "Add them, remove those sites, or name the column that the files are called after in `sites.id`."
        )
    west, south, east, north = grid_box(unlinked.grid)
    boxes = np.array([open_raster(by_id[site_id]).bounds(str(unlinked.grid.crs)) for site_id in ids])
    meets = (boxes[:, :2] < (east, north)).all(axis=1) & (boxes[:, 2:] > (west, south)).all(axis=1)
    if not meets.all():
        message = f"{by_id[ids[meets.argmin()]]}: lies outside the region"
        if not meets.any():
            raise InputError(f"{message}, as all the predictions do. Check their CRS.")
        message += f", as {np.sum(~meets):,} predictions do in all. Their sites serve nothing."
        warnings.warn(message, InputWarning, stacklevel=2)
    return tuple(by_id[site_id] for site_id in ids)
