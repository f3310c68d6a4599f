"""An island as a Ray actor."""

import os
import pickle
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

import ray

from distapp._islands.cpus import NICENESS, CpuUse
from distapp._islands.island import make_island
from distapp._islands.messages import MemberReport, Report, Snapshot
from distapp._islands.shared_problem import SharedProblem
from distapp._model.settings import Settings
from distapp._search.searcher import warm_up


@dataclass(frozen=True, eq=False)
class Answer:
    report: Report | MemberReport
    cpu_use: CpuUse
    handed_over: Snapshot | None  # for the actor that takes this one's place


class IslandActor:
    def prepare(
        self, shared: SharedProblem, settings: Settings, index: int, finds: bool, snapshot: Snapshot | None
    ) -> str:
        """Gives the node's id. Without a snapshot, the first order must bring one."""
        warm_up(settings)
        self._island_from = partial(make_island, shared.problem(), settings, index, wants_finds=finds)
        if snapshot:
            self._island = self._island_from(snapshot)
        return ray.get_runtime_context().get_node_id()

    def run(self, packed_order: bytes, taken_over: Snapshot | None, hands_over: bool) -> bytes:
        """Gives a packed `Answer`."""
        order = pickle.loads(packed_order)
        if taken_over:
            self._island = self._island_from(taken_over)
        cpu_began, began = time.process_time(), time.perf_counter()
        report = self._island.run(order)
        cpu_use = CpuUse(time.process_time() - cpu_began, time.perf_counter() - began)
        return packed(Answer(report, cpu_use, self._island.snapshot() if hands_over else None))


def packed(message: object) -> bytes:
    """Ray's own pickler takes several times as long over small dataclasses and arrays."""
    return pickle.dumps(message, pickle.HIGHEST_PROTOCOL)


_RemoteIsland: Any = ray.remote(IslandActor)


def new_actor(**placement: Any) -> Any:
    """It runs at ordinary priority. Where the variable is set, as for a private Ray, the nodes have it."""
    if NICENESS not in os.environ:
        placement["runtime_env"] = {"env_vars": {NICENESS: "0"}}
    return _RemoteIsland.options(**placement).remote()
