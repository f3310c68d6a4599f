"""What an input holds and what it will take, found without the long work."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats.cells.counters import read_counters, warn_of_unused_counters
from distapp._formats.cells.stated import Stated
from distapp._formats.plan_csv import read_cell_plan
from distapp._formats.sites import SECTORS_NOTE
from distapp._formats.specs import CellsAndPlans
from distapp._formats.table.account import keeping_account
from distapp._model.errors import InputError, InputWarning
from distapp._model.grid import Grid, Points
from distapp._model.instance import Instance, Sites
from distapp._model.plan import Plan
from distapp._model.radio import AntennaType, Radio
from distapp._model.sectors import with_sector_names
from distapp._model.units import CDB_PER_DB, MICRO_PER_UNIT, UERL_PER_ERL
from distapp._scenario.equipment.uplink import HANDSET_DBM, lowest_answered_rsrp_dbm
from distapp._scenario.limits import check_memory, memory_bytes, size_text
from distapp._scenario.load import is_scenario, load_instance, region_of
from distapp._scenario.propagation.linking import estimate
from distapp._scenario.region.early import check_antennas
from distapp._scenario.spec import ScenarioSpec
from distapp._scenario.table_keys import table_keys


@dataclass(frozen=True, eq=False)
class Survey:
    lines: tuple[str, ...]
    grid: Grid
    points: Points
    sites: Sites
    terrain_m: NDArray[np.float32] | None
    traffic_unit: str


def survey(source: Path | None, spec: ScenarioSpec, existing: str | None = None) -> Survey:
    try:
        return _survey(source, spec, existing)
    except InputError as error:
        if not existing:
            raise
        found = _survey(source, spec, None)  # which raises again if the fault lies elsewhere
        warnings.warn(f"A run would refuse `existing`. {error}", InputWarning, stacklevel=2)
        return found


def _survey(source: Path | None, spec: ScenarioSpec, existing: str | None) -> Survey:
    with keeping_account() as account:
        # As in a run, the heights of the network on air are among those to predict.
        cells = CellsAndPlans(**vars(spec.cells), plans=(existing,) if existing else ())
        instance, notes, cost = _without_building(source, replace(spec, cells=cells))
        sectors = spec.sites.file if any(note.endswith(SECTORS_NOTE) for note in notes) else None
        notes += tuple(_cell_lines(instance, spec, existing, sectors))
    if instance.radio.carrier:
        _warn_of_low_threshold(instance)
    lines = (
        *notes,
        *account.lines(),
        *_contents(instance),
        f"Links: {cost}; this machine has {size_text(memory_bytes())} of memory",
    )
    unit = instance.radio.traffic_unit
    return Survey(lines, instance.grid, instance.points, instance.sites, instance.terrain_m, unit)


def _without_building(source: Path | None, spec: ScenarioSpec) -> tuple[Instance, tuple[str, ...], str]:
    """For a scenario, the size and the time of the build are worked out from a sample of its sites."""
    if source is None or is_scenario(source):
        region = region_of(source, spec)
        instance, notes = region.linker.unlinked, region.notes
        link_bytes, seconds = estimate(region.linker)
        check_memory(link_bytes)
        notes += region.linker.left_out()
        duration = f"{math.ceil(seconds)} s" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
        cost = f"about {size_text(link_bytes)}, built in about {duration}"
    else:
        instance = load_instance(source, spec)
        notes = (f"{'Built instance' if source.is_dir() else 'Matrix bundle'}: {source}",)
        cost = size_text(instance.links.nbytes)
    return instance, notes, cost


def _cell_lines(
    instance: Instance, spec: ScenarioSpec, existing: str | None, sectors: str | None
) -> Iterator[str]:
    """Each table of cells is read as a plan. One that cannot be may still serve for its sites or heights."""
    for path in filter(None, dict.fromkeys((existing, spec.cells.file, sectors))):
        try:
            found = read_cell_plan(path, instance, True, table_keys(spec))
            check_antennas(path, len(plan := found.plan))
        except InputError as error:
            if path == existing:
                raise
            yield f"Cells: not usable as a plan. {error}"
        else:
            yield f"Cells: {path}, with {len(plan):,} antenna(s) on {len({a.site for a in plan}):,} site(s)"
            if found.stated and len(instance.radio.carriers) > 1:
                yield from _sector_lines(plan, found.stated)
            if found.cells and found.cells.named.get("traffic"):
                counters = read_counters(found.cells, plan, unit := instance.radio.traffic_unit)
                yield f"  They counted {np.nansum(counters.traffic):,.2f} {unit} in the busy hour"
            elif found.cells:
                warn_of_unused_counters(found.cells)


def _sector_lines(plan: Plan, stated: Stated) -> Iterator[str]:
    """For each set of carriers that share an antenna: how many such sectors there are, and the first."""
    table, column = stated.rows.cells.table, stated.sector_column
    rows_of: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, cell in enumerate(with_sector_names(plan)):
        rows_of[cell.site, cell.sector].append(row)
    by_carriers: dict[str, list[list[int]]] = defaultdict(list)
    for rows in rows_of.values():
        by_carriers[" + ".join(sorted(plan[row].carrier for row in rows))].append(rows)
    rule = (
        "type, height, azimuth and mechanical tilt" if column is None else f"column {table.header[column]!r}"
    )
    yield f"  They form {len(rows_of):,} sector(s), by {rule}:"
    for carriers, (first, *others) in by_carriers.items():
        example = f"{table.rows.listing(first)} at {plan[first[0]].site}"
        yield f"    {1 + len(others):,} with {carriers}, as on {example}"


def _contents(instance: Instance) -> list[str]:
    grid, points, radio = instance.grid, instance.points, instance.radio
    thresholds_dbm = points.threshold_cdb[points.service] / CDB_PER_DB
    traffic_micro = int(points.traffic_micro.sum())
    level = "dBm of RSRP" if radio.carrier else "dBm"
    filled = f"{math.ceil(traffic_micro / radio.site_capacity_micro):,} sites"
    return [
        f"Grid: {grid.cols:,} x {grid.rows:,} points at {grid.mesh_m:g} m "
        f"({grid.cols * grid.mesh_m / 1000:.1f} x {grid.rows * grid.mesh_m / 1000:.1f} km), "
        f"in {grid.crs or 'an unknown CRS'}",
        _sites_line(instance.sites),
        f"Service points: {len(thresholds_dbm):,}, at {_span(thresholds_dbm)} {level}",
        f"Traffic: {traffic_micro / MICRO_PER_UNIT:,.2f} {radio.traffic_unit}, which would fill "
        f"{filled}{' even at the highest rate' * bool(radio.carrier)}; the busiest point has "
        f"{points.traffic_micro.max() / MICRO_PER_UNIT:,.2f}",
        *(line for layer in radio.layers for line in _carrier_lines(layer, thresholds_dbm.min())),
        *(line for kind in radio.types for line in _antenna_lines(kind, radio)),
    ]


def _sites_line(sites: Sites) -> str:
    heights_m = sites.mounts.height_m
    masts = "" if np.isnan(heights_m).any() else f", with masts of {_span(heights_m)} m"
    if several := len(np.unique(sites.more_mounts.site)):
        masts += f"; {several:,} of them at several heights, which makes {len(heights_m):,} to predict"
    return f"Candidate sites: {len(sites):,}{masts}"


def _carrier_lines(radio: Radio, threshold_dbm: float) -> list[str]:
    """Of one layer."""
    if not (carrier := radio.carrier):
        return []
    title = f"Carrier {carrier.name}, at {carrier.frequency_mhz:g} MHz" if carrier.name else "Carrier"
    budget_db = radio.best_level_cdb().max() / CDB_PER_DB - threshold_dbm
    most_mbps = radio.sector_capacity_micro(radio.types[0]) / MICRO_PER_UNIT
    at_target_mbps = (
        carrier.max_load * carrier.usable_mhz * carrier.bits_per_hz(10 ** (carrier.sinr_target_db / 10))
    )
    first, *rest = [
        f"{title}: {carrier.technology.upper()}, {carrier.bandwidth_mhz:g} MHz wide, in "
        f"{carrier.resource_blocks} resource blocks at {carrier.subcarrier_khz:g} kHz; the noise is "
        f"{carrier.noise_cdb / CDB_PER_DB:.1f} dBm in each subcarrier",
        f"A cell at {100 * carrier.max_load:g}% load carries {at_target_mbps:,.1f} Mbit/s at an SINR of "
        f"{carrier.sinr_target_db:g} dB, and {most_mbps:,.1f} at most",
        f"Downlink: the strongest antenna covers through {budget_db:.1f} dB of path loss",
        f"Uplink: a {HANDSET_DBM} dBm handset can answer a cell at full power down to an RSRP of "
        f"{lowest_answered_rsrp_dbm(radio):.1f} dBm",
    ]
    return [first, *("  " * bool(carrier.name) + line for line in rest)]


def _warn_of_low_threshold(instance: Instance) -> None:
    points, lowest_dbm = instance.points, lowest_answered_rsrp_dbm(instance.radio)
    thresholds_dbm = points.threshold_cdb[points.service] / CDB_PER_DB
    if (beyond_db := lowest_dbm - thresholds_dbm.min()) > 0:
        warnings.warn(
            f"threshold_dbm: at {np.sum(thresholds_dbm < lowest_dbm):,} points the downlink reaches up to "
            f"{beyond_db:.1f} dB farther than a {HANDSET_DBM} dBm handset can answer, and the uplink is not "
            f"planned. Raise the threshold to {math.ceil(lowest_dbm)} dBm, or lower the antennas' highest "
            f"`power_dbm` by {math.ceil(beyond_db)} dB.",
            InputWarning,
            stacklevel=2,
        )


def _antenna_lines(kind: AntennaType, radio: Radio) -> list[str]:
    if kind.by_carrier is None:
        return [_antenna_line(kind.name, kind, radio)]
    names = filter(kind.takes, radio.carrier_names)
    return [_antenna_line(f"{kind.name} on {name}", kind.on(name), radio) for name in names]


def _antenna_line(title: str, kind: AntennaType, radio: Radio) -> str:
    low_dbm, high_dbm = kind.power_range_dbm
    return (
        f"Antenna {title}: {'directive' if kind.directive else 'omnidirectional'}, "
        f"{kind.net_gain_cdb / CDB_PER_DB:g} dB net gain, {low_dbm} to {high_dbm} dBm"
        + f", with {kind.pattern_tilt_deg} degrees of tilt in its pattern" * bool(kind.pattern_tilt_deg)
        + ("" if radio.carrier else f", {kind.capacity_uerl / UERL_PER_ERL:.4g} Erlang")
    )


def _span(values: NDArray[np.float64]) -> str:
    return f"{values.min():g}" if values.min() == values.max() else f"{values.min():g} to {values.max():g}"
