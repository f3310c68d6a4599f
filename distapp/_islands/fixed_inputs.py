"""What must not change when a run is resumed."""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict, is_dataclass
from typing import Any, get_args, get_type_hints

from distapp._formats.store import fingerprint
from distapp._model.plan import Antenna
from distapp._model.problem import Problem
from distapp._model.settings import Settings

# The limits, where the search runs, and what the search does not read.
FREE_SETTINGS = ("stop", "ray", "report", "margins.draws", "assign")
# `existing` is a path, whose content is compared, and the number of islands may be left to the machine.
_COMPARED_APART = ("existing", "islands")


def fixed_inputs(problem: Problem, settings: Settings, tradeoff: bool) -> dict[str, str | None]:
    """As text, by the name that users know."""
    existing = problem.rules.existing and list(map(_described, problem.rules.existing))
    return {
        "the kind of run": "tradeoff" if tradeoff else "solve",
        "the fingerprint of the input's map, sites, demand and radio": fingerprint(problem.instance),
        "the fingerprint of the `existing` plan": hashlib.sha256(repr(existing).encode()).hexdigest()[:16],
        **_fixed_settings(settings),
    }


def changes(stored: dict[str, str | None], now: dict[str, str | None]) -> list[str]:
    """A setting that the stored run predates had its default. One that is None was not recorded."""
    was = _fixed_settings(Settings()) | stored
    return [
        f"{name} was {was[name]} and is now {value}"
        for name, value in now.items()
        if was.get(name) not in (None, value)
    ]


def _fixed_settings(settings: Settings) -> dict[str, str]:
    left_out = tuple(f"{key}." for key in FREE_SETTINGS + _COMPARED_APART)
    return {key: text for key, text in _leaves(settings) if not f"{key}.".startswith(left_out)}


def _leaves(group: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Equal values give equal text: 1 is 1.0 where a float is declared, and a list of ids is a set."""
    for name, kind in get_type_hints(type(group)).items():
        value = getattr(group, name)
        if is_dataclass(value):
            yield from _leaves(value, f"{prefix}{name}.")
            continue
        if kind == list[str]:
            value = sorted(set(value))
        elif isinstance(value, int) and float in (kind, *get_args(kind)):
            value = float(value)
        yield prefix + name, str(value)


def _described(antenna: Antenna) -> dict[str, object]:
    """What the search depends on. A field at its default is left out if some release did not have it."""
    described = {**asdict(antenna), "locked": sorted(antenna.locked)}
    if not antenna.carrier:  # each cell is then a sector, whatever it is called
        del described["sector"]
    later = ("height_m", "carrier", "sector", "mechanical_tilt_deg")
    return {key: value for key, value in described.items() if key != "name" and (value or key not in later)}
