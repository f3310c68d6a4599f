"""The schedule of a run whose islands work in teams, round by round (see `_search.anneal.team`)."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import reduce

from distapp._islands.archive import Archive, Entry, better
from distapp._islands.messages import Counts, MemberOrder, MemberReport, Order, Report, Snapshot, SubRun
from distapp._islands.migration import targets
from distapp._islands.schedule import Schedule
from distapp._islands.state import SHORTEST_EPOCH_SECONDS, RunState, TeamWork
from distapp._model.outcome import HistoryRow, MigrationRow
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.rounds import Task
from distapp._search.anneal.strategy import operator_counts
from distapp._search.anneal.team import Team
from distapp._search.sizing import team_sizes
from distapp._search.stagnation import next_look

# A timed round's length until its steps have been timed, and at the most.
FIRST_ROUND_SECONDS, LONGEST_ROUND_SECONDS = 0.02, 1.5
# In a timed run, a round goes on without a member that has not answered this long after the first did.
LATE_SECONDS = 1.0


def make_schedule(
    problem: Problem, settings: Settings, state: RunState, islands: int, params: AnnealParams | None = None
) -> Schedule:
    """Islands that carry on from a checkpoint keep to the way in which they worked."""
    sizes = [1] * islands if state.archive.keeps_front else team_sizes(problem, settings, islands, params)
    in_teams = bool(state.working[0].team) if state.working else max(sizes) > 1
    return (
        TeamSchedule(problem, settings, state, sizes, params or AnnealParams())
        if in_teams
        else Schedule(problem, settings, state, islands)
    )


class TeamSchedule(Schedule):
    def __init__(
        self, problem: Problem, settings: Settings, state: RunState, sizes: list[int], params: AnnealParams
    ) -> None:
        is_new = not state.working
        super().__init__(problem, settings, state, sum(sizes))
        self._problem, self._params = problem, params
        if is_new:
            start = state.archive.best.layout if state.archive.best else None
            for number, size in enumerate(sizes):
                first = sum(sizes[:number])
                islands = list(range(first, first + size))
                done = min(state.islands[index].counts.steps for index in islands)
                self._working[first].team = TeamWork(number, islands, steps_before=done)
                for index in islands:
                    sub_run = SubRun(problem.weights, settings.seed, number, len(sizes), start, in_team=True)
                    self._working[index].snapshot = Snapshot(sub_run)
        self._teams = [work.team for work in self._working if work.team]
        self._team_of = {index: work for work in self._teams for index in work.islands}
        self._planned: dict[int, tuple[Team, dict[int, Task]]] = {}  # the open rounds, by team
        self._rows: list[HistoryRow] = []  # these two wait for the next entry
        self._migrations: list[MigrationRow] = []

    def orders(
        self, idle: list[int], latest_archive: Callable[[], Archive]
    ) -> dict[int, Order | MemberOrder]:
        ready, in_rounds = set(idle), self._in_rounds
        for work in self._teams:
            if work.members and not in_rounds and self.state.seconds > work.due_seconds:
                work.waiting = []
                self._close_if_complete(work)
        if not (
            in_rounds and (any(work.members for work in self._teams) or not ready.issuperset(self._living))
        ):
            for work in self._teams:
                members = [] if work.members else [index for index in work.islands if index in ready]
                if members and not self.state.island_stop_reason(members[0]):
                    self._open(work, members)
        return {
            index: self._order_for(work, index)
            for work in self._teams
            for index in work.waiting
            if index in ready
        }

    def take(self, index: int, report: Report | MemberReport) -> Entry | None:
        """There is an entry once a round has closed."""
        assert isinstance(report, MemberReport)
        work, island = self._team_of[index], self.state.islands[index]
        island.counts = replace(island.counts, evaluations=island.counts.evaluations + report.evaluations)
        island.epochs += 1
        self.state.busy_seconds += report.busy_seconds
        if index in work.waiting:
            if not work.results:
                work.due_seconds = self.state.seconds + LATE_SECONDS + report.busy_seconds
                work.seconds_per_step = report.result.seconds_per_step or work.seconds_per_step
            # All members construct the same network, so the first answer stands for them all.
            finder = index if work.state.rounds else work.members[0]
            best = report.result.best and replace(report.result.best, island=finder)
            work.results[index] = replace(report.result, best=best) if best else report.result
            work.waiting = [other for other in work.waiting if other != index and work.state.rounds]
            self._close_if_complete(work)
        bests = [work.state.best for work in self._teams if self._rows and work.state.best]
        if not bests:
            return None
        best = reduce(better, bests)
        entry, self._rows, self._migrations = (
            Entry(best, (), tuple(self._rows), tuple(self._migrations)),
            [],
            [],
        )
        return entry

    def rewind(self, index: int, best: object) -> Snapshot:
        """Under a step limit the team waits for the island's replacement, and otherwise goes on."""
        if not self._in_rounds:
            self._leave(index)
        return self._working[index].snapshot

    def give_up(self, index: int) -> None:
        """From the next round on, the others share its district."""
        super().give_up(index)
        self._leave(index)

    def _leave(self, index: int) -> None:
        work = self._team_of[index]
        if index in work.waiting:
            work.waiting.remove(index)
            self._close_if_complete(work)

    def _team(self, work: TeamWork) -> Team:
        """It works on a copy, so that a checkpoint holds the state that the open round was planned from."""
        state, islands = replace(work.state), len(self.state.islands)
        return Team(self._problem, self._params, self._settings.seed, work.number, state, islands)

    def _open(self, work: TeamWork, members: list[int]) -> None:
        team, now = self._team(work), self.state.seconds
        for _, migrant in sorted(work.inbox.items()):
            row = MigrationRow(now, migrant.island, members[0], migrant.score.cost, team.receive(migrant))
            work.migrations += (row,)
        work.state, work.inbox, work.progress = team.state, {}, self._share(work.steps, now)
        work.members, work.waiting, work.due_seconds = members, [*members], math.inf

    def _round(self, work: TeamWork) -> tuple[Team, dict[int, Task]]:
        if work.number not in self._planned:
            team = self._team(work)
            tasks = team.tasks(len(work.members), work.progress)
            self._planned[work.number] = team, dict(zip(work.members, tasks, strict=True))
        return self._planned[work.number]

    def _order_for(self, work: TeamWork, index: int) -> MemberOrder:
        (team, tasks), stop = self._round(work), self._stop
        steps: float = team.round_steps(len(work.members))
        seconds = math.inf if stop.seconds is None else stop.seconds - self.state.seconds
        if not self._in_rounds:
            usual_seconds = steps * work.seconds_per_step or FIRST_ROUND_SECONDS
            steps, seconds = math.inf, min(usual_seconds, LONGEST_ROUND_SECONDS, seconds)
        if stop.steps is not None:
            steps = min(steps, stop.steps - work.steps)
        return MemberOrder(tasks[index], steps, max(seconds, SHORTEST_EPOCH_SECONDS))

    def _close_if_complete(self, work: TeamWork) -> None:
        if work.waiting:
            return
        if work.results:
            self._merge(work)
        self._planned.pop(work.number, None)
        work.members, work.results = [], {}

    def _merge(self, work: TeamWork) -> None:
        team, before, leader = self._round(work)[0], work.state, work.members[0]
        team.merge(
            [result for _, result in sorted(work.results.items())], len(work.results) == len(work.members)
        )
        work.state, best, now = team.state, team.state.best, self.state.seconds
        assert best is not None
        look = work.look
        if team.at_rest:
            look = next_look(self._stop.stagnation, work.look, (work.steps, *best.score.rank[1:]))  # type: ignore[assignment]
        work.look = look or work.look
        for index in work.islands:
            island = self.state.islands[index]
            island.counts, island.stagnated = replace(island.counts, steps=work.steps), look is None
        first = self.state.islands[work.islands[0]]
        first.counts = first.counts.plus(
            Counts(operators=operator_counts(team.state.operator_counts - before.operator_counts))
        )

        score, evaluations = best.score, self.state.islands[leader].counts.evaluations
        phase, objectives = (
            "optimise" if score.feasible else "repair",
            (score.sites, score.interference, score.shape),
        )
        self._rows.append(
            HistoryRow(now, leader, work.steps, evaluations, phase, score.feasible, score.cost, *objectives)
        )
        self._migrations += work.migrations
        work.migrations = ()
        if best is not before.best and score.feasible and best.island != leader:
            self._migrations.append(MigrationRow(now, best.island, leader, score.cost, True))
        gap = self._epoch_steps * self._settings.migration.every_legs
        if score.feasible and before.steps // gap != team.state.steps // gap:
            for target in targets(self._topology, work.number, len(self._teams)):
                self._teams[target].inbox[work.number] = best
