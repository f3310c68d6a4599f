"""What each run setting may be. Scenario keys are judged where they are used."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from distapp._config.pool import POOL_RULE, parse_pool
from distapp._config.schema import Entry
from distapp._model.settings import RETUNE_ACTIONS
from distapp._model.tiles import TILES_URL_RULE, is_tiles_url
from distapp._scenario.equipment.carrier import CARRIER_TECHNOLOGIES, TECHNOLOGIES

MAX_ISLANDS = 4096
MAX_WEIGHT = 1_000_000
MAX_PRICE = 10**12


@dataclass(frozen=True)
class Allowed:
    wording: str
    holds: Callable[[Any], bool]


def _between(low: float, high: float) -> Allowed:
    return Allowed(f"from {low:,} to {high:,}", lambda value: low <= value <= high)


def _positive(high: int) -> Allowed:
    return Allowed(f"above 0 and at most {high:,}", lambda value: 0 < value <= high)


def _one_of(*choices: object) -> Allowed:
    return Allowed("one of " + ", ".join(map(str, choices)), lambda value: value in choices)


_NOT_BLANK = Allowed("more than blanks", lambda value: bool(value.strip()))
_COUNT = _between(1, 10**15)

ALLOWED = {
    "seed": _between(0, 2**63 - 1),
    "islands": _between(1, MAX_ISLANDS),
    "weights.sites": _between(0, MAX_WEIGHT),
    "weights.interference": _between(0, MAX_WEIGHT),
    "weights.shape": _between(0, MAX_WEIGHT),
    "weights.changes": _between(0, MAX_WEIGHT),
    "weights.kept_site": _between(0, 1),
    "weights.unserved": _between(0, MAX_WEIGHT),
    "cover_target": _positive(1),
    "traffic_cover_target": _positive(1),
    "prices.site": _between(0.001, MAX_PRICE),
    **{
        f"prices.{name}": _between(0, MAX_PRICE) for name in ("kept_site", "sector", "visit", "remote_change")
    },
    "retune.actions": Allowed(
        "a list of one or more of " + ", ".join(RETUNE_ACTIONS),
        lambda value: bool(value) and set(value) <= set(RETUNE_ACTIONS),
    ),
    "retune.most_sectors": _between(1, 10**6),
    "retune.most_tilt_deg": _between(0, 90),
    "retune.most_turn_deg": _between(0, 180),
    "retune.most_power_db": _between(0, 100),
    "retune.most_lost_share": _between(0, 1),
    "retune.focus": _NOT_BLANK,
    "stop.seconds": _positive(10**8),
    "stop.steps": _COUNT,
    "stop.stagnation.steps": _COUNT,
    "stop.stagnation.percent": _between(0, 100),
    "search.strategy": _one_of("anneal", "paper", "retune"),
    "search.initial_antennas": _one_of(1, 2, 3),
    "migration.topology": _one_of("ring", "full", "none"),
    "migration.every_legs": _between(1, 10**9),
    "ray.address": _NOT_BLANK,
    "existing": _NOT_BLANK,
    "traffic_growth": _positive(1000),
    "max_sites": _between(1, 10**9),
    "budget": _positive(10**15),
    "min_sector_angle_deg": _between(0, 180),
    "min_site_distance_m": _between(0, 1_000_000),
    "margins.shadowing_db": _between(0, 30),
    "margins.cover_probability": _between(0.5, 0.999),
    "margins.indoor_loss_db": _between(0, 40),
    "margins.capacity_headroom": _between(0, 0.9),
    "margins.correlation_m": _between(1, 10**5),
    "margins.draws": _between(0, 10**4),
    "report.tiles_url": Allowed(TILES_URL_RULE, is_tiles_url),
    "report.tiles_attribution": _NOT_BLANK,
    "assign.modulus": _between(2, 504),
    "assign.pool": Allowed(POOL_RULE, lambda value: bool(parse_pool(value))),
    "assign.overlap_db": _between(0, 60),
    "assign.most_neighbours": _between(0, 256),
    "assign.most_changes": _between(0, 10**9),
    "technology": _one_of(*TECHNOLOGIES),
    "carriers.NAME.technology": _one_of(*CARRIER_TECHNOLOGIES),
}


def check_limits(entry: Entry) -> None:
    key = ("carriers", "NAME", *entry.key[2:]) if entry.key[0] == "carriers" else entry.key
    allowed = ALLOWED.get(".".join(key))
    if allowed and entry.value is not None and not allowed.holds(entry.value):
        raise entry.error(f"must be {allowed.wording}, not {entry.value!r}.")
