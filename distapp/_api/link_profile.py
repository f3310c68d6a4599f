"""The job that shows why a place is dark: profile."""

import math
from dataclasses import replace
from difflib import get_close_matches
from typing import TYPE_CHECKING

from distapp._api.display import Display
from distapp._api.inputs import as_path, open_inputs
from distapp._config.layers import Overrides, PathLike
from distapp._model.errors import InputError
from distapp._model.grid import Grid
from distapp._scenario.load import is_scenario, region_of

if TYPE_CHECKING:
    from distapp._scenario.propagation.link_profile import LinkProfile
    from distapp._scenario.propagation.linking import Linker

MAST_RANGE_M = (1, 700)


def profile(
    source: PathLike,
    site: str,
    x: float,
    y: float,
    *,
    height_m: float | None = None,
    carrier: str | None = None,
    out: PathLike | None = None,
    config: PathLike | None = None,
    overrides: Overrides = (),
) -> str:
    """Describe the path from a site to a place, in degrees or in the grid's CRS.

    The site "best" is the nearby one with the least loss. `carrier` is by default the lowest in frequency.
    `out` is a PNG to draw the path in.
    """
    from distapp._scenario.propagation.link_profile import Profiler  # compiled code is slow to import

    source, out = as_path(source), as_path(out)
    if out and out.suffix.lower() != ".png":
        raise InputError(f"{out}: the name of this output must end in .png.")
    if not is_scenario(source):
        raise InputError(f"{source}: holds path losses, but not the paths behind them. Give its scenario.")
    if height_m is not None and not MAST_RANGE_M[0] <= height_m <= MAST_RANGE_M[1]:
        raise InputError(
            f"height: {height_m:g} is out of range. Give {MAST_RANGE_M[0]} to {MAST_RANGE_M[1]} m."
        )
    inputs = open_inputs(source, config, overrides, Display(enabled=False))
    if out and out.exists() and any(map(out.samefile, inputs.paths())):
        raise InputError(f"{out}: is an input, and the picture would replace it. Choose another name.")
    merged = inputs.config
    with merged.placing_errors():
        linker = _on_carrier(region_of(source, merged.spec).linker, carrier)
    (carrier,) = linker.unlinked.radio.carrier_names
    spec = merged.spec.on_carrier(carrier)
    sites = linker.unlinked.sites
    profiler = Profiler(spec, linker, *_from_corner_m(linker.unlinked.grid, x, y))
    if site in sites.index:
        mount = sites.mount_at(sites.index[site], height_m)
    elif site == "best":
        mount = profiler.best_mount()
    else:
        nearest = get_close_matches(site, sites.ids, 1, cutoff=0)[0]
        raise InputError(
            f"{source}: has no site {site!r}. The nearest id is {nearest!r}; `best` picks a site."
        )
    # A prediction holds for its own height only.
    link = profiler.profile(mount, None if spec.predictions else height_m)
    title = (
        f"From {sites.ids[sites.mounts.site[mount]]} at {link.mast.height_m:g} m to {x:.8g}, {y:.8g}: "
        f"{link.along_m[-1] / 1000:.2f} km"
    ) + f", on {carrier}" * bool(carrier)
    if out:
        from distapp._report.profile_chart import draw_profile

        draw_profile(link, title, out)
    return "\n".join([title, *_findings(link)])


def _on_carrier(linker: "Linker", name: str | None) -> "Linker":
    radio = linker.unlinked.radio
    if name is not None and name not in radio.carrier_names:
        names = ", ".join(radio.carrier_names)
        mend = f"Choose from {names}." if names else "Leave it out, since the scenario lists no `carriers`."
        raise InputError(f"carrier: {name!r} is not known. {mend}")
    bands = [carrier.band for carrier in radio.carriers] or [0]
    layer = bands.index(0) if name is None else radio.carrier_names.index(name)
    return replace(linker.bands[bands[layer]], unlinked=replace(linker.unlinked, radio=radio.layers[layer]))


def _from_corner_m(grid: Grid, x: float, y: float) -> tuple[float, float]:
    from distapp._formats.raster import grid_box, transform_box, transformer

    readings = [transformer("EPSG:4326", str(grid.crs)).transform(x, y), (x, y)]
    west_m, south_m, east_m, north_m = box = grid_box(grid)
    for x_m, y_m in readings:
        if west_m <= x_m < east_m and south_m < y_m <= north_m:
            return x_m - west_m, north_m - y_m
    west, south, east, north = transform_box(box, str(grid.crs), "EPSG:4326")
    raise InputError(
        f"{x:.8g}, {y:.8g}: lies outside the region. Give a longitude of about {west:.3f} to {east:.3f} and "
        f"then a latitude of {south:.3f} to {north:.3f}, or x and y in {grid.crs}."
    )


def _findings(link: "LinkProfile") -> list[str]:
    worst, loss_db = link.worst, link.loss_db[-1]
    above_m, where = link.above_ray_m[worst], f"{link.along_m[worst] / 1000:.2f} km from the site"
    what = "ground" if above_m > link.clutter_m[worst] or not link.clutter_m[worst] else "clutter"
    lines = [
        f"Blocked: the worst obstacle is the {what} {where}, {above_m:.0f} m above the ray"
        if above_m > 0
        else f"In sight: the tightest place is {where}, {-above_m:.0f} m below the ray"
    ]
    if not math.isfinite(loss_db):
        return [*lines, "Path loss: the prediction has no value there, or it is no service point"]
    parts = f"free space is {link.free_space_db[-1]:.1f} dB"
    if link.diffraction_db is not None:
        parts += f", and diffraction {link.diffraction_db:.1f} dB"
    level_dbm = link.best_level_dbm - loss_db
    spare_db = level_dbm - link.threshold_dbm
    lines += [
        f"Path loss: {loss_db:.1f} dB; {parts}",
        f"Best level of any antenna: {level_dbm:.1f} dBm, {abs(spare_db):.1f} dB "
        f"{'above' if spare_db >= 0 else 'below'} the threshold of {link.threshold_dbm:g} dBm",
    ]
    return lines + ["No link is stored, since the place is beyond `propagation.range_km`"] * (
        not link.is_in_range
    )
