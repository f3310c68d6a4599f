"""The schedule of a run whose islands work in teams, round by round (see `_search.team`)."""

import math
from collections.abc import Callable
from dataclasses import replace

from distapp._islands.archive import Archive, Entry
from distapp._islands.messages import Order, Report, Snapshot, SubRun
from distapp._islands.migration import targets
from distapp._islands.schedule import EPOCH_SECONDS, Schedule
from distapp._islands.state import SHORTEST_EPOCH_SECONDS, RunState, TeamWork
from distapp._model.outcome import Candidate, MigrationRow
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._search.anneal.params import AnnealParams
from distapp._search.epoch import Epoch, Round
from distapp._search.team import merged, team_sizes

FIRST_ROUND_STEPS, FIRST_ROUND_SECONDS = 500, 0.005
# In a timed run, a round goes on without a member that has not answered this long after the first did.
LATE_SECONDS = 1.0


def make_schedule(
    problem: Problem, settings: Settings, state: RunState, islands: int, params: AnnealParams | None = None
) -> Schedule:
    """Islands that carry on from a checkpoint keep to the way in which they worked."""
    sizes = [1] * islands if state.archive.keeps_front else team_sizes(problem, settings, islands, params)
    in_teams = bool(state.working[0].team) if state.working else max(sizes) > 1
    return (
        TeamSchedule(problem, settings, state, sizes)
        if in_teams
        else Schedule(problem, settings, state, islands)
    )


class TeamSchedule(Schedule):
    def __init__(self, problem: Problem, settings: Settings, state: RunState, sizes: list[int]) -> None:
        is_new = not state.working
        super().__init__(problem, settings, state, sum(sizes))
        if is_new:
            start = state.archive.best.layout if state.archive.best else None
            for number, size in enumerate(sizes):
                first = sum(sizes[:number])
                islands = list(range(first, first + size))
                done = min(state.islands[index].counts.steps for index in islands)
                self._working[first].team = TeamWork(islands, steps_before=done)
                for index in islands:
                    sub_run = SubRun(problem.weights, settings.seed, number, len(sizes), start, in_team=True)
                    self._working[index].snapshot = Snapshot(sub_run)
        self._teams = [work.team for work in self._working if work.team]
        self._team_of = {index: team for team in self._teams for index in team.islands}

    def orders(self, idle: list[int], latest_archive: Callable[[], Archive]) -> dict[int, Order]:
        for team in self._teams:
            if team.epoch and not self._in_rounds and self.state.seconds > team.due_seconds:
                team.waiting = []
                self._close_if_complete(team)
        ready, living = set(idle), set(self._living)
        if not (self._in_rounds and (any(team.epoch for team in self._teams) or not living <= ready)):
            for team in self._teams:
                members = [index for index in team.islands if index in ready]
                if members and not team.epoch and not self.state.island_stop_reason(members[0]):
                    self._open(team, members)
        return {
            index: self._order_for(team, index)
            for team in self._teams
            for index in team.waiting
            if index in ready
        }

    def take(self, index: int, report: Report) -> Entry:
        team, island = self._team_of[index], self.state.islands[index]
        before = island.counts
        rows: tuple[MigrationRow, ...] = ()
        island.counts, island.epochs = (
            replace(before.plus(report.counts), steps=before.steps),
            island.epochs + 1,
        )
        self.state.busy_seconds += report.busy_seconds
        if index in team.waiting and team.epoch and report.district:
            rows = self._migrations(team, index, report)
            team.waiting.remove(index)
            team.results[index] = report.district
            team.due_seconds = min(team.due_seconds, self.state.seconds + LATE_SECONDS + report.busy_seconds)
            if index == team.members[0]:
                team.steps_taken, team.seconds_taken = report.counts.steps, report.busy_seconds
                team.emigrant, team.stagnated = report.emigrant, report.stagnated
            self._close_if_complete(team)
        return Entry(report.best, (), self._dated(report, before), rows)

    def rewind(self, index: int, best: Candidate | None) -> Snapshot:
        """Under a step limit the team waits for the island's replacement, and otherwise goes on."""
        if not self._in_rounds:
            self._leave(index)
        return self._working[index].snapshot

    def give_up(self, index: int) -> None:
        """From the next round on, the others share its district."""
        super().give_up(index)
        self._leave(index)

    def _leave(self, index: int) -> None:
        team = self._team_of[index]
        if index in team.waiting:
            team.waiting.remove(index)
            self._close_if_complete(team)

    def _open(self, team: TeamWork, members: list[int]) -> None:
        done, now, stop = team.steps_before + team.steps, self.state.seconds, self._stop
        steps: int | None = team.round_steps or FIRST_ROUND_STEPS
        seconds = None
        if stop.seconds is not None:
            seconds = stop.seconds - now
            if not self._in_rounds:
                usual = team.round_steps * team.seconds_per_step or FIRST_ROUND_SECONDS
                steps, seconds = None, min(usual, EPOCH_SECONDS, seconds)
            seconds = max(seconds, SHORTEST_EPOCH_SECONDS)
        if stop.steps is not None:
            steps = max(1, min(steps or stop.steps, stop.steps - done))
        share = self._share(done, now)
        migrants = tuple(team.inbox[source] for source in sorted(team.inbox))
        team.epoch = Epoch(steps, seconds, None if share is None else (share, share), migrants)
        team.members, team.waiting, team.inbox, team.due_seconds = members, [*members], {}, math.inf

    def _order_for(self, team: TeamWork, index: int) -> Order:
        assert team.epoch is not None
        now = Round(team.state, team.steps, team.members.index(index), len(team.members))
        return Order(replace(team.epoch, round=now), None, wants_snapshot=False)

    def _close_if_complete(self, team: TeamWork) -> None:
        """The first member's answer holds the steps on the whole map. Without it the round is void."""
        if team.waiting:
            return
        leader = team.results.get(team.members[0])
        if leader and leader.common:
            team.state = merged(leader.common, [team.results[index] for index in sorted(team.results)])
            before, team.steps, team.round_steps = (
                team.steps,
                team.steps + team.steps_taken,
                leader.round_steps,
            )
            team.seconds_per_step = team.seconds_taken / max(team.steps_taken, 1)
            for island in (self.state.islands[index] for index in team.islands):
                island.counts = replace(island.counts, steps=team.steps_before + team.steps)
                island.stagnated = team.stagnated
            gap = self._epoch_steps * self._settings.migration.every_legs
            if team.emigrant and before // gap != team.steps // gap:
                number = self._teams.index(team)
                for target in targets(self._topology, number, len(self._teams)):
                    self._teams[target].inbox[number] = team.emigrant
        team.epoch, team.results, team.emigrant = None, {}, None

    def _migrations(self, team: TeamWork, index: int, report: Report) -> tuple[MigrationRow, ...]:
        """The other teams' migrants, and a member's new best network, which passes to its team."""
        assert team.epoch is not None and report.district is not None
        now, leader, rows = self.state.seconds, team.members[0], []
        if index == leader:
            rows = [
                MigrationRow(now, migrant.island, index, migrant.score.cost, bool(accepted))
                for migrant, accepted in zip(team.epoch.migrants, report.accepted, strict=True)
            ]
        elif report.best.score.feasible and "best_rank" in report.district.found:
            rows = [MigrationRow(now, index, leader, report.best.score.cost, True)]
        return tuple(rows)
