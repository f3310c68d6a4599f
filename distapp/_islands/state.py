"""The driver's record of a run, which is what a checkpoint holds.

`RunState` and all that it holds, but for `working`, are the stored format: a new field needs a default, and
any other change a migration in `_formats/checkpoint.py`. `IslandWork` and the messages in it change freely.
"""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

from distapp._formats.checkpoint import read_checkpoint, structure_digest
from distapp._islands.archive import Archive
from distapp._islands.fixed_inputs import changes, fixed_inputs
from distapp._islands.messages import Counts, Order, Snapshot
from distapp._model.errors import InputError, InputWarning
from distapp._model.outcome import Candidate, MigrationRow
from distapp._model.problem import Problem
from distapp._model.settings import Settings, Stop
from distapp._search import searcher
from distapp._search.anneal.rounds import DistrictResult
from distapp._search.anneal.team_state import TeamState
from distapp._search.stagnation import FIRST_LOOK

SHORTEST_EPOCH_SECONDS = 0.005
# Raise it when a field of the working state changes its meaning. A new name or type is noticed without it.
SCHEDULE_VERSION = 1


@dataclass(eq=False)
class IslandProgress:
    counts: Counts = field(default_factory=Counts)
    epochs: int = 0
    stagnated: bool = False  # in its last sub-run, so that it has ended


@dataclass(eq=False)
class TeamWork:
    """What lets a team go on exactly where it was."""

    number: int
    islands: list[int]
    steps_before: int = 0  # of each island, under another version of the search
    state: TeamState = field(default_factory=TeamState)  # before the round that is open; it is only replaced
    look: tuple[float, ...] = FIRST_LOOK
    seconds_per_step: float = 0.0
    inbox: dict[int, Candidate] = field(default_factory=dict)

    # The round that is open, if it has members.
    members: list[int] = field(default_factory=list)
    progress: float | None = None
    migrations: tuple[MigrationRow, ...] = ()
    waiting: list[int] = field(default_factory=list)
    due_seconds: float = 0.0
    results: dict[int, DistrictResult] = field(default_factory=dict)

    @property
    def steps(self) -> int:
        return self.steps_before + self.state.steps

    def copy(self) -> "TeamWork":
        return replace(self, inbox=dict(self.inbox), waiting=[*self.waiting], results=dict(self.results))


@dataclass(eq=False)
class IslandWork:
    """What lets an island go on exactly where it was."""

    snapshot: Snapshot
    snapshot_is_current: bool = True
    order: Order | None = None  # given, and not yet answered
    inbox: dict[int, Candidate] = field(default_factory=dict)  # the latest emigrant of each source
    stage: int | None = 0  # in its timetable; None once new limits have voided that
    stage_began_share: float = 0.0
    stage_stagnated: bool = False
    team: TeamWork | None = None  # kept with the team's first island


@dataclass(eq=False)
class RunState:
    inputs: dict[str, str | None]  # see `fixed_inputs`
    stop: Stop
    archive: Archive
    islands: list[IslandProgress] = field(default_factory=list)
    seconds: float = 0.0
    busy_seconds: float = 0.0
    working_version: str = ""
    working: list[IslandWork] | None = None  # None at first, and if another version wrote it

    @property
    def out_of_time(self) -> bool:
        return self.stop.seconds is not None and self.seconds > self.stop.seconds - SHORTEST_EPOCH_SECONDS

    def island_stop_reason(self, index: int) -> str | None:
        """Why the island needs no further order, if so."""
        island = self.islands[index]
        if self.stop.steps is not None and island.counts.steps >= self.stop.steps:
            return "steps"
        if island.stagnated:
            return "stagnation"
        return "seconds" if self.out_of_time and self.busy_seconds else None

    def stop_reason(self, islands: list[int] | None = None) -> str | None:
        """Why the run is over, judged by these islands or by all."""
        reasons = set(map(self.island_stop_reason, islands or range(len(self.islands))))
        return next(
            (reason for reason in (None, "seconds", "steps", "stagnation") if reason in reasons), None
        )

    def copy(self) -> "RunState":
        """One that another thread can write while the run goes on. An archive is replaced, never changed."""
        working = self.working and [
            replace(work, inbox=dict(work.inbox), team=work.team and work.team.copy())
            for work in self.working
        ]
        return replace(self, islands=[replace(island) for island in self.islands], working=working)


def working_version(settings: Settings) -> str:
    search_version = searcher.state_version(settings)
    return f"{SCHEDULE_VERSION}-{structure_digest(IslandWork)}-{search_version}"


def new_state(problem: Problem, settings: Settings, tradeoff: bool) -> RunState:
    inputs = fixed_inputs(problem, settings, tradeoff)
    return RunState(inputs, settings.stop, Archive(tradeoff), working_version=working_version(settings))


def resumed_state(path: Path, fresh: RunState, islands: int | None) -> RunState:
    """The state in the checkpoint at `path`, under the limits of `fresh`, if it is of the same run."""
    state = read_checkpoint(path, RunState, fresh.working_version)
    changed = changes(state.inputs, fresh.inputs)
    if islands and islands != len(state.islands):
        changed.append(f"islands was {len(state.islands)} and is now {islands}")
    if changed:
        raise InputError(
            f"{path}: cannot resume, because {'; '.join(changed)}. "
            "Undo that, or start a new run in another folder."
        )
    state.inputs, state.working_version = fresh.inputs, fresh.working_version
    if state.stop != fresh.stop:
        state.stop = fresh.stop
        for island in state.islands:
            island.stagnated = False
        for work in state.working or ():
            work.stage_stagnated, work.order = False, None
            if work.team:
                work.team = replace(work.team, members=[], waiting=[], results={})
            if state.archive.keeps_front:
                work.stage = None
    if state.working is None and not state.stop_reason():
        warnings.warn(
            f"{path}: was written by another version of the search, whose working state this one cannot use. "
            "The run carries on from its stored plans, and keeps its steps, time and history.",
            InputWarning,
            stacklevel=2,
        )
    return state
