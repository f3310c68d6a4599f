"""What an input holds and what it will take, found without the long work."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._model.grid import Grid, Points
from distapp._model.instance import Instance, Sites
from distapp._model.links import LINK_BYTES
from distapp._model.radio import AntennaType
from distapp._model.units import CDB_PER_DB, UERL_PER_ERL
from distapp._scenario.limits import check_memory, memory_bytes, size_text
from distapp._scenario.load import is_scenario, load_instance, region_of
from distapp._scenario.propagation.linking import estimate
from distapp._scenario.spec import ScenarioSpec


@dataclass(frozen=True, eq=False)
class Survey:
    lines: tuple[str, ...]
    grid: Grid
    points: Points
    sites: Sites
    terrain_m: NDArray[np.float32] | None


def survey(source: Path | None, spec: ScenarioSpec) -> Survey:
    """For a scenario, the size and the time of the build are worked out from a sample of its sites."""
    if source is None or is_scenario(source):
        region = region_of(source, spec)
        instance, notes = region.linker.unlinked, region.notes
        link_bytes, seconds = estimate(region.linker)
        check_memory(link_bytes)
        duration = f"{math.ceil(seconds)} s" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
        cost = f"about {size_text(link_bytes)}, built in about {duration}"
    else:
        instance = load_instance(source, spec)
        notes = (f"{'Built instance' if source.is_dir() else 'Matrix bundle'}: {source}",)
        cost = size_text(len(instance.links.tile) * LINK_BYTES)
    lines = (
        *notes,
        *_contents(instance),
        f"Links: {cost}; this machine has {size_text(memory_bytes())} of memory",
    )
    return Survey(lines, instance.grid, instance.points, instance.sites, instance.terrain_m)


def _contents(instance: Instance) -> list[str]:
    grid, points, radio = instance.grid, instance.points, instance.radio
    thresholds_dbm = points.threshold_cdb[points.service] / CDB_PER_DB
    traffic_micro = int(points.traffic_micro.sum())
    heights_m = instance.sites.height_m
    masts = "" if np.isnan(heights_m).any() else f", with masts of {_span(heights_m)} m"
    return [
        f"Grid: {grid.cols:,} x {grid.rows:,} points at {grid.mesh_m:g} m "
        f"({grid.cols * grid.mesh_m / 1000:.1f} x {grid.rows * grid.mesh_m / 1000:.1f} km), "
        f"in {grid.crs or 'an unknown CRS'}",
        f"Candidate sites: {len(instance.sites):,}{masts}",
        f"Service points: {len(thresholds_dbm):,}, at {_span(thresholds_dbm)} dBm",
        f"Traffic: {traffic_micro / UERL_PER_ERL:,.2f} Erlang, which would fill "
        f"{math.ceil(traffic_micro / radio.site_capacity_micro):,} sites; the busiest point has "
        f"{points.traffic_micro.max() / UERL_PER_ERL:,.2f}",
        *map(_antenna_line, radio.types),
    ]


def _antenna_line(kind: AntennaType) -> str:
    low_dbm, high_dbm = kind.power_range_dbm
    return (
        f"Antenna {kind.name}: {'directive' if kind.directive else 'omnidirectional'}, "
        f"{kind.net_gain_cdb / CDB_PER_DB:g} dB net gain, {low_dbm} to {high_dbm} dBm, "
        f"{kind.capacity_uerl / UERL_PER_ERL:.4g} Erlang"
    )


def _span(values: NDArray[np.float64]) -> str:
    return f"{values.min():g}" if values.min() == values.max() else f"{values.min():g} to {values.max():g}"
