"""Room for the cells on air that are tilted less than their pattern is."""

import warnings
from contextlib import suppress
from dataclasses import replace

from distapp._formats.plan_csv import read_plan
from distapp._formats.specs import CellsAndPlans
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.radio import AntennaType
from distapp._scenario.spec import ScenarioSpec
from distapp._scenario.table_keys import table_keys


def offer_lower_tilts(unlinked: Instance, spec: ScenarioSpec) -> Instance:
    """A type's default range then starts at no electrical tilt.

    It does so only where a table needs it, since a wider range changes which points can be reached.
    """
    radio = unlinked.radio
    tilted = {kind.name for kind in radio.kinds if kind.pattern_tilt_deg > 0 and kind.directive}
    tilted -= {
        name
        for name, own in spec.antennas.items()
        if own.downtilt_deg or any(port.downtilt_deg for port in own.carriers.values())
    }

    def widened(names: set[str]) -> Instance:
        types = tuple(_from_level(kind) if kind.name in names else kind for kind in radio.types)
        return replace(unlinked, radio=replace(radio, types=types))

    plans = spec.cells.plans if isinstance(spec.cells, CellsAndPlans) else ()
    needed: set[str] = set()
    for path in filter(None, dict.fromkeys((spec.sites.file, spec.cells.file, *plans)) if tilted else ()):
        # Its faults are told when it is read in earnest.
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
            plan = read_plan(path, widened(tilted), adjust=True, keys=table_keys(spec))
            needed |= {cell.type for cell in plan if cell.downtilt_deg < 0}
    return widened(needed & tilted)


def _from_level(kind: AntennaType) -> AntennaType:
    low_deg, high_deg = kind.downtilt_range_deg
    return replace(
        kind,
        downtilt_range_deg=(min(low_deg, -kind.pattern_tilt_deg), high_deg),
        by_carrier=kind.by_carrier and {name: _from_level(own) for name, own in kind.by_carrier.items()},
    )
