"""Which candidate site each row of a cell table is on, and at what height."""

import difflib
import re
import warnings
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.columns import CellTable
from distapp._formats.cells.moved import BY_IDS_ALONE, refuse_moved
from distapp._formats.cells.names import Names, bare_id
from distapp._formats.crs_checks import WGS84, Floats
from distapp._formats.positions import Coordinates, has_coordinates, locate
from distapp._formats.site_ids import ONE_SITE_M, PROPOSED
from distapp._formats.specs import PointsSpec, SitesSpec
from distapp._formats.table import headers
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid
from distapp._model.instance import Sites

NOWHERE = -1
_NO_PLACE_M = 100_000.0  # coordinates that put every site this far off are no places, but offsets perhaps
_PLACE_ID = re.compile(r"([NS])(\d+\.\d{4})_([EW])(\d+\.\d{4})")
_PLACE_ID_M = 10.0  # such an id is rounded to 0.0001 degrees


class Placer:
    """`source` says how the candidate sites were read, and `is_source` that it was from this very table."""

    def __init__(
        self, cells: CellTable, sites: Sites, grid: Grid, source: SitesSpec, is_source: bool
    ) -> None:
        self._cells, self._sites, self._grid = cells, sites, grid
        self._source, self._is_source = source, is_source
        self._names = Names(sites.ids)
        self.column = self._site_column()

    def is_known(self, text: str) -> bool:
        return bool(self._names.find(text) or self._names.padded(text))

    def sites(self, merge_within_m: float) -> NDArray[np.intp]:
        """By row: by its id, or else by its place. NOWHERE for a row outside the region."""
        table, index = self._cells.table, self._sites.index
        if self.column is None and not self.has_places:
            raise self._cells.missing("site")
        texts = [""] * len(table.rows) if self.column is None else table.texts(self.column)
        found = np.array([index.get(site or "\0", NOWHERE) for site in self._by_id(texts)], np.intp)
        if not self._is_source and self._grid.crs and self.has_places and (found != NOWHERE).any():
            self._compare_places(found, merge_within_m)
        by_place = np.zeros(len(found), bool)
        for row in np.flatnonzero(found == NOWHERE).tolist():
            found[row] = self._by_place(row, texts[row], max(merge_within_m, ONE_SITE_M))
            by_place[row] = found[row] != NOWHERE and bool(texts[row]) and not _PLACE_ID.match(texts[row])
        if not self._is_source:
            table.rows.warn(by_place, "whose site id is no candidate's: the site at their place is used.")
        table.rows.warn(found == NOWHERE, "left out, as they lie outside the region or have no place.")
        return found

    @property
    def has_places(self) -> bool:
        return has_coordinates(self._cells.table, self._points_spec())

    def why_outside(self) -> str:
        """For a table none of whose rows has found a site, though each was looked for by its place."""
        table, found = self._cells.table, self.located
        first = int(found.usable.argmax())
        ids = "No column names a site" if self.column is None else "No row names a candidate site"
        unit = "degrees" if found.crs == WGS84 else "in that CRS"
        return (
            f"{ids}, and the {found.note}, lie outside it: ({found.x[first]:.10g}, {found.y[first]:.10g}) on "
            f"{table.rows.listing([first])}. If they are not {unit}, set `cells.crs`. If they are metres "
            "from the mast, add a column of sites, or name it with `cells.columns.site`."
        )

    def _compare_places(self, site: NDArray[np.intp], merge_within_m: float) -> None:
        table, sites = self._cells.table, self._sites
        if self._cells.spec.columns.get("x") == "":
            return
        assumed = "each antenna stands at the site that it names"
        spec, found, faults = self._points_spec(), [], []
        # The keys may be meant for another table: a build sheet is in WGS84, whatever they say.
        for crs in [spec.crs] if table.crs else dict.fromkeys((spec.crs, self._source.crs, None)):
            try:
                found.append(locate(table, replace(spec, crs=crs)))
            except InputError as error:
                faults.append(str(error).removeprefix(str(table.path)).strip(":,. "))
        if not found:
            fault = faults[0].replace("`crs`", "`cells.crs`")
            warn_assumed(table.path, assumed, f"its own place cannot be read ({fault})", BY_IDS_ALONE)
            return
        site_m = np.where(site == NOWHERE, np.nan, [sites.x_m[site], sites.y_m[site]])
        off_m = min((np.hypot(*(self._on_grid_m(places) - site_m)) for places in found), key=np.nansum)
        if (off_m <= _NO_PLACE_M).any():
            refuse_moved(table.rows, sites, site, off_m, merge_within_m)
        elif not np.isnan(off_m).all():
            warn_assumed(table.path, assumed, f"the {found[0].note}, lie far from all", BY_IDS_ALONE)

    def _site_column(self) -> int | None:
        """Of the columns that could be it, the one that names most candidate sites."""
        cells, table = self._cells, self._cells.table
        if "site" in cells.named:
            return cells.column("site")
        options = cells.candidates("site")
        if "site" in map(headers.key, table.header):  # our own name for it outranks any further column
            options.insert(0, headers.named_column(table, "site"))
            if cells.is_plan:
                return options[0]
        if self._source.id and headers.has_column(table, self._source.id):
            options.insert(0, headers.named_column(table, self._source.id))
        general = headers.columns_of(table, headers.SITE_ID) + headers.columns_of(table, headers.SITE_NAME)
        known = {column: sum(map(self.is_known, table.texts(column))) for column in options + general}
        best = max(known, key=known.__getitem__, default=None)
        return best if best is None or known[best] or best in options or not self.has_places else None

    def _by_id(self, texts: list[str]) -> list[str | None]:
        table, found, unpadded = self._cells.table, [], {}
        for row, text in enumerate(texts):
            as_written = "" if self.column is None else str(table.columns[self.column][row])
            site = self._names.find(text) or self._names.find(as_written)
            if site is None and len(padded := self._names.padded(text)) == 1:
                site = unpadded[text] = padded[0]
            found.append(site)
        for text, site in list(unpadded.items())[:1]:
            warnings.warn(
                f"{table.path}: {len(unpadded)} site id(s) have lost their leading zeros, as in a "
                f"spreadsheet: {text!r} was read as {site!r}.",
                InputWarning,
                stacklevel=2,
            )
        return found

    def _by_place(self, row: int, text: str, within_m: float) -> int:
        grid, table = self._grid, self._cells.table
        if grid.crs and (named := _PLACE_ID.fullmatch(text)):
            lat, lon = (float(named[part + 1]) * (-1 if named[part] in "SW" else 1) for part in (1, 3))
            x_m, y_m = Transformer.from_crs(WGS84, grid.crs, always_xy=True).transform(lon, lat)
            if (site := self._nearest(x_m, y_m, _PLACE_ID_M)) != NOWHERE:
                return site
        if grid.crs and self.has_places and not (self._cells.is_plan and text and not self._is_source):
            x_m, y_m = self._places_m[:, row]
            site = self._nearest(x_m, y_m, within_m)
            if (
                self._is_source and text and site != NOWHERE
            ):  # a neighbour's id means that its own was left out
                own = self._sites.ids[site]
                is_meant = bare_id(own) == bare_id(text) or own.startswith(f"{text}_") or _PLACE_ID.match(own)
                site = site if is_meant else NOWHERE
            east, south = (x_m - grid.west_m) / grid.mesh_m, (grid.north_m - y_m) / grid.mesh_m
            is_outside = np.isfinite(x_m) and not (0 <= east <= grid.cols and 0 <= south <= grid.rows)
            if site != NOWHERE or self._is_source or is_outside:
                return site
        if self.column is None:
            raise InputError(
                f"{table.rows.place(row)}: has no site id, and no candidate site lies within {within_m:g} m "
                "of it. Name its column with `cells.columns.site`, or make this table `sites.file`."
            )
        if text.startswith(PROPOSED):
            raise table.fault(
                row,
                self.column,
                "is not a candidate site. Proposed sites move with `mesh_m`, `sites.propose` and the other "
                "inputs. Use the settings that proposed it, or make that run's build sheet `sites.file`.",
            )
        nearest = self._names.padded(text) or difflib.get_close_matches(text[:100], self._names.exact, 1)
        mend = f"Did you mean {nearest[0]!r}?" if nearest else "Use the ids of the scenario's sites."
        raise table.fault(row, self.column, f"is not a candidate site. {mend}")

    def _nearest(self, x_m: float, y_m: float, within_m: float) -> int:
        distance_m = np.hypot(self._sites.x_m - x_m, self._sites.y_m - y_m)
        return int(distance_m.argmin()) if distance_m.min() <= within_m else NOWHERE

    def _points_spec(self) -> PointsSpec:
        cells, source = self._cells, self._source
        x, y = cells.named.get("x"), cells.named.get("y")
        if not (x and y) and all(
            name and headers.has_column(cells.table, name) for name in (source.x, source.y)
        ):
            x, y = source.x, source.y
        crs = source.crs if self._is_source and source.crs else cells.spec.crs
        return PointsSpec(x=x, y=y, crs=crs, decimal=cells.spec.decimal)

    @cached_property
    def located(self) -> Coordinates:
        table, spec = self._cells.table, self._points_spec()
        try:
            return locate(table, spec)
        except InputError as error:
            if spec.crs or not self._source.crs:
                raise InputError(str(error).replace("`crs`", "`cells.crs`")) from None
            return locate(table, replace(spec, crs=self._source.crs))

    @cached_property
    def _places_m(self) -> Floats:
        return self._on_grid_m(self.located)

    def _on_grid_m(self, found: Coordinates) -> Floats:
        """x and y, by row; NaN where a row has none."""
        to_grid = Transformer.from_crs(found.crs, self._grid.crs, always_xy=True)
        return np.where(found.usable, to_grid.transform(found.x.tolist(), found.y.tolist()), np.nan)
