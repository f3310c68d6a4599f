"""The keys of a scenario."""

import copy
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from distapp._formats.specs import TABLE_FILE_KEYS, CellsSpec, DemandSpec, SitesSpec
from distapp._model.errors import InputError
from distapp._scenario.equipment.carrier import CARRIER_TECHNOLOGIES
from distapp._scenario.equipment.carriers import FREQUENCY_RANGE_MHZ
from distapp._scenario.equipment.radio import RadioSpec
from distapp._scenario.propagation.spec import PROPAGATION_FILE_KEYS, PropagationKeys, check_propagation
from distapp._scenario.region.ground_spec import GROUND_FILE_KEYS, GroundKeys

GSM_THRESHOLD_DBM = -90.0
RSRP_THRESHOLD_DBM = -110.0


@dataclass
class ScenarioSpec(PropagationKeys, GroundKeys, RadioSpec):
    sites: SitesSpec = field(default_factory=SitesSpec)
    demand: DemandSpec = field(default_factory=DemandSpec)
    cells: CellsSpec = field(default_factory=CellsSpec)
    area: list[float] | None = None  # west, south, east, north, in degrees
    crs: str | None = None  # of the grid
    mesh_m: float = 200.0
    # Registers round to whole metres. No two such places are about 9.7 m apart, while many are 10 m apart.
    merge_within_m: float = 9.7
    threshold_dbm: float = math.nan  # NaN stands for the technology's default

    def __post_init__(self) -> None:
        if math.isnan(self.threshold_dbm):
            self.threshold_dbm = RSRP_THRESHOLD_DBM if self.has_carrier else GSM_THRESHOLD_DBM

    @property
    def has_carrier(self) -> bool:
        return self.asked_technology in CARRIER_TECHNOLOGIES

    def on_carrier(self, name: str) -> "ScenarioSpec":
        """With that carrier's frequency, correction and predictions as the scenario's own."""
        if name not in self.carriers:
            return self
        own = self.carriers[name]
        return replace(
            self,
            frequency_mhz=own.frequency_mhz or self.frequency_mhz,
            propagation=replace(self.propagation, correction=own.correction or self.propagation.correction),
            predictions=own.predictions or self.predictions,
        )


_FILE_KEYS = (
    *GROUND_FILE_KEYS,
    *PROPAGATION_FILE_KEYS,
    *TABLE_FILE_KEYS,
    "antennas.*.pattern",
    "antennas.*.carriers.*.pattern",
)
_RANGES = {
    "mesh_m": (1, 10_000),
    "merge_within_m": (0, 500),
    "threshold_dbm": (-150, 0),
    "frequency_mhz": FREQUENCY_RANGE_MHZ,
    "receiver_height_m": (0.5, 30),
    "demand.cell_m": (0.1, 100_000),
    "demand.erlang_per_unit": (0, 1e6),
    "demand.mbps_per_unit": (0, 1e6),
}


def resolve_paths(mapping: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A copy of a raw scenario, with the paths in it made absolute."""

    def absolute(value: Any) -> Any:
        if isinstance(value, list):
            return [absolute(item) for item in value]
        if not value or not isinstance(value, str | os.PathLike):
            return value
        as_written = folder / os.path.expanduser(value)
        # A scenario written on Windows still finds its files elsewhere.
        forward = folder / os.path.expanduser(str(value).replace("\\", "/"))
        return os.path.abspath(as_written if os.path.exists(as_written) else forward)

    def visit(node: Any, key: list[str]) -> None:
        for name in node if isinstance(node, dict) else ():
            if key == [name]:
                node[name] = absolute(node[name])
            elif key[0] in (name, "*"):
                visit(node[name], key[1:])

    resolved = copy.deepcopy(dict(mapping))
    for file_key in _FILE_KEYS:
        visit(resolved, file_key.split("."))
    return resolved


def build_keys(spec: ScenarioSpec) -> list[str]:
    """The keys that are set and that only a build from a scenario can obey."""
    obeyed = {"cells", *(key.name for key in fields(RadioSpec))}
    unset = vars(ScenarioSpec(technology=spec.asked_technology))
    return [key for key, value in vars(spec).items() if key not in obeyed and value != unset[key]] + [
        f"carriers.{name}.{key}"
        for name, own in spec.carriers.items()
        for key in ("correction", "predictions")
        if getattr(own, key)
    ]


def check_spec(spec: ScenarioSpec) -> None:
    """Refuse what is wrong whatever the files hold."""
    for key, (low, high) in _RANGES.items():
        group, _, name = key.rpartition(".")
        value = getattr(getattr(spec, group) if group else spec, name)
        if value is not None and not low <= value <= high:
            raise InputError(f"{key}: {value:g} is out of range. Give a value from {low:g} to {high:g}.")
    check_propagation(spec)
    for name in spec.carriers:
        try:
            check_propagation(spec.on_carrier(name))
        except InputError as error:
            raise InputError(str(error).replace("propagation.", f"carriers.{name}.", 1)) from None
    if not spec.sites.file and spec.sites.propose.spacing_m is None:
        raise InputError(
            "sites.file is not set. Name the table of candidate sites, or set sites.propose.spacing_m to "
            "have some proposed."
        )
    if not spec.demand.file and not spec.service.file:
        raise InputError("demand.file is not set. Name a table or raster of demand, or set service.file.")
    if spec.area is not None:
        west, south, east, north = spec.area if len(spec.area) == 4 else [math.nan] * 4
        if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
            raise InputError(f"area: {spec.area} is no box. Write [west, south, east, north], in degrees.")
