"""The driver's record of a run, which is what a checkpoint holds."""

import hashlib
from dataclasses import asdict, dataclass, field
from pathlib import Path

from distapp._formats.checkpoint import read_checkpoint
from distapp._formats.store import fingerprint
from distapp._islands.ledger import Ledger
from distapp._islands.messages import Counts, Order, Snapshot
from distapp._model.errors import InputError
from distapp._model.outcome import Candidate
from distapp._model.plan import Antenna
from distapp._model.problem import Problem
from distapp._model.settings import Settings, Stop


@dataclass(eq=False)
class IslandRecord:
    snapshot: Snapshot
    snapshot_is_current: bool = True
    order: Order | None = None  # given, and not yet answered
    mail: dict[int, Candidate] = field(default_factory=dict)  # the latest emigrant of each source
    legs: int = 0
    counts: Counts = field(default_factory=Counts)
    slot: int | None = 0  # in its timetable; None once new limits have voided that
    slot_began_share: float = 0.0
    stagnated: bool = False


@dataclass(eq=False)
class RunState:
    inputs: dict[str, str]  # what must not change between sittings, by the name that users know
    stop: Stop
    ledger: Ledger
    islands: list[IslandRecord] = field(default_factory=list)
    seconds: float = 0.0
    busy_seconds: float = 0.0


def new_state(problem: Problem, settings: Settings, tradeoff: bool) -> RunState:
    rules = problem.rules
    existing = rules.existing and list(map(_described, rules.existing))
    inputs = {
        "the kind of run": "tradeoff" if tradeoff else "solve",
        "the fingerprint of the input's map, sites, demand and radio": fingerprint(problem.instance),
        "the fingerprint of the `existing` plan": hashlib.sha256(repr(existing).encode()).hexdigest()[:16],
        "seed": settings.seed,
        **{f"weights.{name}": float(value) for name, value in asdict(problem.weights).items()},
        **{f"search.{name}": value for name, value in asdict(settings.search).items()},
        "cover_target": float(problem.cover_target),
        "traffic_growth": float(problem.traffic_growth),
        "required_sites": sorted(problem.instance.sites.ids[site] for site in rules.required_sites),
        "forbidden_sites": sorted(problem.instance.sites.ids[site] for site in rules.forbidden_sites),
        "max_sites": rules.max_sites,
        "budget": None if rules.budget is None else float(rules.budget),
        "min_sector_angle_deg": rules.min_sector_angle_deg,
    }
    return RunState({name: str(value) for name, value in inputs.items()}, settings.stop, Ledger(tradeoff))


def _described(antenna: Antenna) -> dict[str, object]:
    """What the search depends on. A field at its default is left out if some release did not have it."""
    described = {**asdict(antenna), "locked": sorted(antenna.locked)}
    return {key: value for key, value in described.items() if key != "name" and value is not None}


def resumed_state(path: Path, fresh: RunState, islands: int | None) -> RunState:
    """The state in the checkpoint at `path`, under the limits of `fresh`, if it is of the same run."""
    state = read_checkpoint(path, RunState)
    was = {**state.inputs, "islands": str(len(state.islands))}
    now = {**fresh.inputs, "islands": str(islands or len(state.islands))}
    changes = [
        f"{name} was {was.get(name)} and is now {now[name]}" for name in now if was.get(name) != now[name]
    ]
    if changes:
        raise InputError(
            f"{path}: cannot resume, because {'; '.join(changes)}. "
            "Undo that, or start a new run in another folder."
        )
    if state.stop != fresh.stop:
        state.stop = fresh.stop
        for island in state.islands:
            island.stagnated, island.order = False, None
            if state.ledger.keeps_front:
                island.slot = None
    return state
