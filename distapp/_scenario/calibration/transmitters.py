"""What each measurement was made of: a site or a cell, and where that stands."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from distapp._formats.measurements import Measurements
from distapp._formats.raster import transformer
from distapp._formats.sites import read_sites
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.plan import Antenna, Plan, mount_of
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG, fixed
from distapp._scenario.propagation.model import Floats
from distapp._scenario.spec import ScenarioSpec


@dataclass(frozen=True)
class Transmitter:
    x_m: float
    y_m: float
    height_m: float
    antenna: Antenna | None = None

    def level_dbm(self, instance: Instance, xy_m: Floats, elevation_deg: Floats) -> Floats:
        """Toward each place and before path loss, as a plan is scored."""
        antenna, radio = self.antenna, instance.radio
        assert antenna
        kind = next(kind for kind in radio.types if kind.name == antenna.type)
        bearing_deg = fixed(np.degrees(np.arctan2(*(xy_m - (self.x_m, self.y_m)).T)), 1)
        off_axis_ddeg = fixed(elevation_deg, DDEG_PER_DEG) + DDEG_PER_DEG * antenna.downtilt_deg
        diagram_cdb = kind.horizontal_cdb[(bearing_deg - antenna.azimuth_deg) % 360].astype(float)
        diagram_cdb += kind.vertical_cdb[off_axis_ddeg % FULL_TURN_DDEG]
        return antenna.power_dbm + (kind.net_gain_cdb + radio.level_offset_cdb - diagram_cdb) / CDB_PER_DB


class _Directory:
    """Finds the one transmitter of a name, even if a spreadsheet has changed its case or its zeros."""

    def __init__(self, named: Iterable[tuple[str, Transmitter]]) -> None:
        self.exact: dict[str, set[Transmitter]] = defaultdict(set)
        self._loose: dict[str, set[Transmitter]] = defaultdict(set)
        for name, transmitter in named:
            if name:
                self.exact[name].add(transmitter)
                self._loose[name.casefold().lstrip("0")].add(transmitter)

    def find(self, name: str) -> Transmitter | None:
        found = self.exact.get(name) or self._loose.get(name.casefold().lstrip("0"), set())
        return next(iter(found)) if name and len(found) == 1 else None


def find_transmitters(
    measured: Measurements, spec: ScenarioSpec, instance: Instance, read_cells: Callable[[], Plan]
) -> list[Transmitter | None]:
    """By row. `read_cells` is called only if the rows need the table of cells."""
    blank = [""] * len(measured.rows)
    names = list(zip(measured.site or blank, measured.cell or blank, strict=True))
    is_named = any(site or cell for site, cell in names)
    found: dict[tuple[str, str], Transmitter | None] = dict.fromkeys(names)
    known: list[str] = []
    if not measured.is_level:
        for directory in _sites(instance), *_site_rows(spec, instance, measured.name_columns):
            found = {pair: old or directory.find(pair[0] or pair[1]) for pair, old in found.items()}
            known += directory.exact
        if not is_named and len(instance.sites) == 1:
            return [_sites(instance).find(instance.sites.ids[0])] * len(names)
    if measured.is_level or (measured.cell and not any(found.values())):
        cells = [_of_cell(instance, antenna) for antenna in read_cells()]
        if not is_named and len(cells) == 1:
            return [cells[0] for _ in names]
        by_name = _Directory((cell.antenna.name, cell) for cell in cells if cell.antenna)
        by_site = _Directory((cell.antenna.site, cell) for cell in cells if cell.antenna)
        # Sectors may be numbered anew on each site.
        by_both = _Directory((f"{c.antenna.site}\n{c.antenna.name}", c) for c in cells if c.antenna)
        for (site, cell), old in found.items():
            own = by_both.find(f"{site}\n{cell}") or by_name.find(cell or site) or by_site.find(site or cell)
            found[site, cell] = old or own
        known += by_name.exact or by_site.exact
    transmitters = [found[pair] for pair in names]
    _report_unknown(measured, [cell or site for site, cell in names], transmitters, known, is_named)
    if not measured.is_level and np.isnan(measured.mast_m).any():
        _warn_of_heights(measured, instance, {site or cell for site, cell in found})
    return transmitters


def _sites(instance: Instance) -> _Directory:
    sites = instance.sites
    return _Directory(zip(sites.ids, map(Transmitter, sites.x_m, sites.y_m, sites.height_m), strict=True))


def _site_rows(spec: ScenarioSpec, instance: Instance, columns: tuple[str, ...]) -> Iterator[_Directory]:
    """The rows of the sites' file, merged ones too: by their ids, then by the measurements' own `columns`."""
    to_grid = transformer("EPSG:4326", str(instance.grid.crs))
    for column in (spec.sites.id, *columns):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # they were given when the region was read
                records = read_sites(replace(spec.sites, id=column))
        except InputError:  # it has no such column
            continue
        x_m, y_m = to_grid.transform(records.lon, records.lat)
        yield _Directory(zip(records.ids or (), map(Transmitter, x_m, y_m, records.height_m), strict=False))


def _of_cell(instance: Instance, antenna: Antenna) -> Transmitter:
    sites, site = instance.sites, instance.sites.index[antenna.site]
    return Transmitter(
        sites.x_m[site], sites.y_m[site], sites.mounts.height_m[mount_of(instance, antenna)], antenna
    )


def _report_unknown(
    measured: Measurements,
    names: list[str],
    found: list[Transmitter | None],
    known: list[str],
    is_named: bool,
) -> None:
    what = "cell" if measured.is_level else "site"
    if not is_named:
        raise InputError(
            f"{measured.rows.path}: has no column `{what}`, or an empty one. Each row must name the "
            f"{what} that was measured: add the column, or name it with measurements.{what}=NAME."
        )
    unknown = np.array([transmitter is None for transmitter in found])
    name = names[int(unknown.argmax())]
    if unknown.all():
        examples = get_close_matches(name[:100], known, 3, cutoff=0)
        mend = f"The known names include {', '.join(map(repr, examples))}."
        if measured.is_level:
            mend += " A level needs the name of one cell, from a column such as `cell` in the table of cells."
        raise InputError(
            f"{measured.rows.place(0)}: {name[:60]!r} is no known {what}, nor is any other. {mend}"
        )
    measured.rows.warn(unknown, f"skipped, for naming no known {what}, such as {name[:60]!r}.")


def _warn_of_heights(measured: Measurements, instance: Instance, names: set[str]) -> None:
    sites = instance.sites
    if several := [
        site for site, name in enumerate(sites.ids) if name in names and sites.mounts_of[site][1:]
    ]:
        warnings.warn(
            f"{measured.rows.path}: {len(several):,} measured sites offer several heights, and the first is "
            f"taken: {sites.height_m[several[0]]:g} m at {sites.ids[several[0]]!r}. If the antennas hung "
            "elsewhere, add a column `mast_height_m`.",
            InputWarning,
            stacklevel=2,
        )
