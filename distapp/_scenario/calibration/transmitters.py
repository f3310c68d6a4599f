"""What each measurement was made of: a site or a cell, and where that stands."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from distapp._formats import arfcn
from distapp._formats.cell_identity import Identity, loose
from distapp._formats.measured_values import Reading
from distapp._formats.measurements import Measurements
from distapp._formats.raster import transformer
from distapp._formats.sites import read_sites
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.plan import Plan, mount_of
from distapp._scenario.calibration import matching
from distapp._scenario.calibration.cells import read_cells
from distapp._scenario.calibration.directory import Way
from distapp._scenario.calibration.matching import Match
from distapp._scenario.calibration.samples import Transmitter
from distapp._scenario.calibration.tally import Tally
from distapp._scenario.propagation.model import Floats
from distapp._scenario.spec import ScenarioSpec

# By the reason that a row has no transmitter: what such rows do, and what helps if all do.
_UNMATCHED = {
    matching.NEIGHBOUR: ("are of neighbour cells, which a phone knows only by a PCI", ""),
    matching.OTHER_BAND: (
        "are on another channel or band than the cell of that name or PCI, as is {name}",
        'Check `frequency_mhz` and `cells.where`, or set `measurements.channel: ""`.',
    ),
    matching.FAR_PCI: (
        "seem to be of another cell with the same PCI, as does {name}",
        "Check the places, and add the missing cells to their table.",
    ),
    matching.SHARED: (
        "have a name that several cells share, such as {name}",
        "Name a column that tells them apart with measurements.site, measurements.cell or measurements.pci.",
    ),
    matching.UNKNOWN: ("name no known {what}, such as {name}", ""),
}


class NotMeasuredError(InputError):
    """No row is on the carrier."""


class _Sites:
    """Finds the one site of a name, even if a spreadsheet has changed its case or its zeros."""

    def __init__(self, sites: Iterable[Transmitter]) -> None:
        self.exact: dict[str, set[Transmitter]] = defaultdict(set)
        self._loose: dict[str, set[Transmitter]] = defaultdict(set)
        for site in sites:
            self.exact[site.name].add(site)
            self._loose[loose(site.name)].add(site)

    def find(self, row: Identity) -> Transmitter | None:
        found = (self.exact.get(name) or self._loose.get(loose(name), ()) for name in row.sites or row.names)
        return next((next(iter(sites)) for sites in found if len(sites) == 1), None)


def find_transmitters(
    measured: Measurements,
    reading: Reading,
    xy_m: Floats,
    spec: ScenarioSpec,
    instance: Instance,
    cells_file: str | None,
) -> tuple[list[Match], list[str]]:
    """Each row's match, and the known names. The table of cells is read only if the rows need it."""
    distinct, is_level = set(measured.identities), reading.is_level
    has_names = any(row.names or row.sites for row in distinct)
    has_pcis = any(row.pci is not None for row in distinct)
    known: list[str] = []
    if not is_level:
        if len(instance.sites) == 1 and not has_names:
            return [(_sites(instance)[0], Way.SITE.value)] * len(xy_m), known
        found: dict[Identity, Transmitter | None] = dict.fromkeys(distinct)
        for sites in _Sites(_sites(instance)), *_site_rows(spec, instance, measured.name_columns):
            found = {row: old or sites.find(row) for row, old in found.items()}
            known += sites.exact
        if any(found.values()) or (has_names and not has_pcis and not any(row.names for row in distinct)):
            if np.isnan(measured.mast_m).any():
                _warn_of_heights(measured, instance, {site.name for site in found.values() if site})
            by_row = (found[row] for row in measured.identities)
            return [(site, Way.SITE.value if site else matching.UNKNOWN) for site in by_row], known
    if is_level or has_names or has_pcis:
        plan, identities = read_cells(spec, cells_file, instance, measured.technology)
        cells = list(_of_cells(instance, plan))
        if has_names or (has_pcis and any(cell.pci is not None for cell in identities)):
            matches = matching.match_cells(
                measured, reading, xy_m, cells, identities, instance, spec.frequency_mhz
            )
            if spec.cells.where or instance.radio.carriers[1:]:  # another band may have the same PCIs
                _warn_of_bare_pcis(measured, matches)
            return matches, known + [antenna.name or antenna.site for antenna in plan]
        if len(cells) == 1:
            return [(cells[0], Way.SITE.value)] * len(xy_m), known
    what = "cell" if is_level else "site"
    mend = " Its PCIs would do, if the table of cells had a column `pci`." * has_pcis
    raise InputError(
        f"{measured.rows.path}: has no column `{what}`, or an empty one. Each row must name the "
        f"{what} that was measured: add the column, or name it with measurements.{what}=NAME.{mend}"
    )


def skip_unmatched(
    measured: Measurements, matches: list[Match], known: list[str], tally: Tally, *, is_level: bool
) -> None:
    what, why = "cell" if is_level else "site", np.array([why for _, why in matches])

    def first_name(reason: str) -> str:
        return _described(measured.identities[int(np.argmax(why == reason))])

    if not any(transmitter for transmitter, _ in matches):
        reason = next(reason for reason, _ in Counter(why).most_common() if reason != matching.NEIGHBOUR)
        (fault, mend), name = _UNMATCHED[reason], first_name(reason)
        place = measured.rows.place(int(np.argmax(why == reason)))
        if reason != matching.UNKNOWN:
            raise InputError(f"{place}: no row can be used, since they {fault.format(name=name)}. {mend}")
        mend = f"The known names include {', '.join(map(repr, get_close_matches(name, known, 3, cutoff=0)))}."
        if is_level:
            mend += (
                " A level needs a cell's name, its ECI, its node and local id, or its PCI, in both tables. "
                "Name such columns with measurements.cell, measurements.site and cells.columns.name."
            )
        raise InputError(f"{place}: {name} is no known {what}, nor is any other. {mend}")
    for reason, (fault, _) in _UNMATCHED.items():
        tally.skip(why == reason, reason, fault.format(what=what, name=first_name(reason)))


def keep_carrier(
    measured: Measurements,
    matches: list[Match],
    tally: Tally,
    carrier: Carrier,
    carriers: tuple[Carrier, ...],
) -> None:
    """A row is on the carrier of its cell, or else on those of its band."""
    own = arfcn.at_mhz(carrier.frequency_mhz or 0)
    is_own, is_unknown = np.zeros((2, len(matches)), bool)
    for row, (identity, (transmitter, _)) in enumerate(zip(measured.identities, matches, strict=True)):
        if transmitter and transmitter.antenna:
            is_own[row] = transmitter.antenna.carrier == carrier.name
        elif identity.tuning:
            is_own[row] = identity.tuning.shares_band(own)
        else:
            is_unknown[row] = True
    mend = f"Add a column of the band, channel or frequency, or keep one of the {len(carriers)} carriers."
    tally.skip_or_refuse(is_unknown, "no band", "do not say which carrier they are on", mend, 1)
    if not (is_own & tally.kept).any():
        raise NotMeasuredError(f"{measured.rows.path}: has no row on {carrier.name}. Check its frequency.")
    tally.leave(~is_own, "other carrier")


def _described(row: Identity) -> str:
    if row.names or row.pci is None:
        name = repr((*row.names, *row.sites, "")[0][:60])
        name += f" of {row.sites[0][:60]!r}" if row.names and row.sites else ""
    else:
        name = f"PCI {row.pci}"
    return name + (f" at {row.tuning.mhz:g} MHz" if row.tuning else "")


def _sites(instance: Instance) -> list[Transmitter]:
    sites = instance.sites
    return list(map(Transmitter, sites.x_m, sites.y_m, sites.height_m, sites.ids))


def _site_rows(spec: ScenarioSpec, instance: Instance, columns: tuple[str, ...]) -> Iterator[_Sites]:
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
        yield _Sites(map(Transmitter, x_m, y_m, records.height_m, records.ids or ()))


def _of_cells(instance: Instance, plan: Plan) -> Iterator[Transmitter]:
    """A cell whose name does not tell it apart is called SITE/NAME."""
    sites, uses = instance.sites, Counter(antenna.name for antenna in plan)
    for antenna in plan:
        site, height_m = sites.index[antenna.site], sites.mounts.height_m[mount_of(instance, antenna)]
        name = antenna.name or str(antenna.azimuth_deg)
        name = name if uses[name] == 1 and not name.isdigit() else f"{antenna.site}/{name}"
        yield Transmitter(sites.x_m[site], sites.y_m[site], height_m, name, antenna)


def _warn_of_bare_pcis(measured: Measurements, matches: list[Match]) -> None:
    pairs = zip(measured.identities, matches, strict=True)
    measured.rows.warn(
        np.array([how == Way.PCI.value and not row.tuning for row, (_, how) in pairs]),
        "matched by a PCI alone, which a cell on another band may have too. Name the column of channels "
        "with measurements.channel.",
    )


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
