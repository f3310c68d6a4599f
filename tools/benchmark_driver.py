#!/usr/bin/env python3
"""How many islands the driver keeps busy, measured with stand-ins that only wait.

The driver, the schedule, the tracker, the checkpoint and Ray's calls are real. A stand-in waits as long as a
member takes over a round of this input, and answers with a real member's report. Many share one process, so
that a small machine holds hundreds. Example:

    tools/benchmark_driver.py zurich.npz --islands 32 128 512
    tools/benchmark_driver.py zurich.npz --islands 16 32 64 --round-ms 33
"""

import argparse
import asyncio
import statistics
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

import in_process
import ray
from quality_instances import problem_of

from distapp._formats.checkpoint import FILE_NAME
from distapp._islands import actor_pool
from distapp._islands.coordinator import Coordinator
from distapp._islands.cpus import CpuUse
from distapp._islands.island import Member
from distapp._islands.island_actor import Answer, packed
from distapp._islands.messages import MemberOrder, MemberReport, Snapshot, SubRun
from distapp._islands.saver import Saver
from distapp._islands.session import ray_session
from distapp._islands.state import new_state
from distapp._islands.team_schedule import LONGEST_ROUND_SECONDS, make_schedule
from distapp._islands.tracker import RayTracker
from distapp._model.problem import Problem
from distapp._model.settings import Settings, Stop
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.team import Team
from distapp._search.anneal.team_state import TeamState
from distapp._search.sizing import team_sizes

PROCESSES = 4
STEPS_A_SECOND = 100_000  # about; it only sets which cycle of a run the round is taken from


def one_round(
    problem: Problem, settings: Settings, state: TeamState, members: int, islands: int
) -> tuple[list[MemberOrder], list[MemberReport]]:
    """One island plays every member, since a member keeps nothing that a round depends on."""
    team = Team(problem, AnnealParams(), settings.seed, 0, replace(state), islands)
    member = Member(problem, Snapshot(SubRun(problem.weights, settings.seed, 0, 1)), AnnealParams())
    orders = [MemberOrder(task, team.round_steps(members), 3600) for task in team.tasks(members, None)]
    member.run(replace(orders[0], steps=1))
    return orders, [member.run(order) for order in orders]


class StandIns:
    async def prepare(self) -> str:
        return ray.get_runtime_context().get_node_id()

    async def hold(self, answers: list[bytes], seconds: float) -> None:
        self._answers, self._seconds = answers, seconds

    async def run(self, member: int, packed_order: bytes) -> bytes:
        await asyncio.sleep(self._seconds)
        return self._answers[member]


class StandInPool(actor_pool.RayActorPool):
    def __init__(self, settings: Settings, hosts: list[Any], members: list[int]) -> None:
        super().__init__(None, settings, wants_finds=False)
        self._hosts, self._place = hosts, members

    def _new_member(self, index: int, node: str | None, snapshot: Snapshot | None) -> Any:
        host = self._hosts[index % PROCESSES]
        run = SimpleNamespace(remote=lambda order, *_: host.run.remote(self._place[index], order))
        return actor_pool._Member(SimpleNamespace(run=run), node, True, host.prepare.remote())


def measure(
    problem: Problem, settings: Settings, state: TeamState, hosts: list[Any], round_seconds: float | None
) -> None:
    islands, seconds = settings.islands, settings.stop.seconds
    sizes = team_sizes(problem, settings, islands)
    # As in the last cycle of a minute's run.
    steps = 45 * STEPS_A_SECOND
    cycle = replace(state.cycle, steps=steps, steps_per_antenna=steps * max(sizes) / state.cycle.antennas)
    state = replace(state, cycle=replace(cycle, elapsed=0.3, first_step=state.steps, pass_ends=1.0))
    _, reports = one_round(problem, settings, state, max(sizes), islands)
    real_seconds = min(statistics.median(report.busy_seconds for report in reports), LONGEST_ROUND_SECONDS)
    wait = round_seconds or real_seconds
    answers = [packed(Answer(replace(report, busy_seconds=wait), CpuUse(), None)) for report in reports]
    ray.get([host.hold.remote(answers, wait) for host in hosts])

    run = new_state(problem, settings, tradeoff=False)
    schedule = make_schedule(problem, settings, run, islands)
    for work in run.working:
        if work.team:
            work.team.state = state
    pool = StandInPool(settings, hosts, [member for size in sizes for member in range(size)])
    with TemporaryDirectory() as scratch, closing(RayTracker(run.archive)) as tracker:
        began = time.thread_time()
        Coordinator(schedule, pool, tracker, Saver(Path(scratch) / FILE_NAME, None), None).run(lambda: False)
        order_ms = 1e3 * (time.thread_time() - began) / sum(island.epochs for island in run.islands)
    busy = run.busy_seconds / (islands * max(run.seconds, seconds))
    print(f"| {islands} | {len(sizes)} | {wait * 1e3:,.0f} | {order_ms:.2f} | {busy:.0%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("input", type=Path)
    parser.add_argument("--islands", nargs="+", type=int, default=[32, 128, 512])
    parser.add_argument("--seconds", type=float, default=15.0)
    parser.add_argument("--round-ms", type=float, help="default: what a round takes with so many islands")
    options = parser.parse_args()
    problem, settings = problem_of(options.input, ["islands=2", "stop.steps=100000"])
    *_, schedule = in_process.epochs(problem, settings)
    if not (work := schedule.state.working[0].team):
        parser.error("the map is too small for a team")
    print(
        "| islands | teams | a round, ms | the driver's CPU time, ms an order | busy |\n|---|---|---|---|---|"
    )
    with ray_session(None):
        hosts = [ray.remote(StandIns).options(num_cpus=0).remote() for _ in range(PROCESSES)]
        for islands in options.islands:
            timed = replace(settings, islands=islands, stop=Stop(options.seconds))
            measure(problem, timed, work.state, hosts, options.round_ms and options.round_ms / 1e3)


if __name__ == "__main__":
    main()
