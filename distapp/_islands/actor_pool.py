"""Islands as Ray actors, which share one copy of the instance a node."""

import time
from collections import Counter
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from distapp._islands.island import Island
from distapp._islands.messages import Lost, News, Order, Ready, Report, Snapshot
from distapp._islands.session import answer_of
from distapp._islands.shared_problem import SharedProblem
from distapp._model.settings import Settings
from distapp._search.searcher import warm_up


class IslandActor:
    def prepare(
        self, shared: SharedProblem, settings: Settings, index: int, snapshot: Snapshot, finds: bool
    ) -> str:
        warm_up(settings)
        self._island = Island(shared.problem(), settings, index, snapshot, finds)
        return ray.get_runtime_context().get_node_id()

    def run(self, order: Order) -> Report:
        return self._island.run(order)


_RemoteIsland: Any = ray.remote(IslandActor)


def _free_cpus() -> int:
    """Ray's count lags, so CPUs that look taken get a second to come back from an earlier build or run."""
    deadline, total = time.monotonic() + 1, ray.cluster_resources().get("CPU", 0)
    while (free := ray.available_resources().get("CPU", 0)) < total and time.monotonic() < deadline:
        time.sleep(0.1)
    return int(free)


class RayActorPool:
    """Ray restarts no actor: only the driver knows the state that a replacement must start from."""

    def __init__(self, shared: SharedProblem, settings: Settings, wants_finds: bool) -> None:
        self._shared, self._settings, self._wants_finds = ray.put(shared), settings, wants_finds
        self.free_cpus = _free_cpus()
        self._actors: dict[int, Any] = {}
        self._nodes: dict[int, str] = {}
        self._due: dict[Any, int] = {}
        self._placed: set[int] = set()

    def now(self) -> float:
        return time.monotonic()

    def start(self, index: int, snapshot: Snapshot) -> None:
        actor = self._actors[index] = _RemoteIsland.options(**self._placement(index)).remote()
        self._due[actor.prepare.remote(self._shared, self._settings, index, snapshot, self._wants_finds)] = (
            index
        )

    def send(self, index: int, order: Order) -> None:
        self._due[self._actors[index].run.remote(order)] = index

    def news(self, timeout: float) -> list[tuple[int, News]]:
        ray.wait(list(self._due), timeout=timeout)
        answered, _ = ray.wait(list(self._due), num_returns=len(self._due), timeout=0)
        return [self._read(answer) for answer in answered]

    def dismiss(self, index: int) -> None:
        ray.kill(self._actors.pop(index))
        self._nodes.pop(index, None)
        self._due = {answer: owner for answer, owner in self._due.items() if owner != index}

    def close(self) -> None:
        for index in list(self._actors):
            self.dismiss(index)

    def _read(self, answer: Any) -> tuple[int, News]:
        index = self._due.pop(answer)
        try:
            value = answer_of(answer)
        except ray.exceptions.RayTaskError:
            raise  # a replacement would raise the same
        except ray.exceptions.RayError as error:
            return index, Lost(str(error))
        if isinstance(value, Report):
            return index, value
        self._nodes[index] = value
        return index, Ready()

    def _placement(self, index: int) -> dict[str, Any]:
        """An island reserves a CPU if one is free for it. The others and all replacements reserve none, so
        that they never wait for one, and go to the node with the fewest islands a CPU."""
        is_new = index not in self._placed
        self._placed.add(index)
        if is_new and index < self.free_cpus:
            return {"num_cpus": 1, "scheduling_strategy": "SPREAD"}
        cpus = {node["NodeID"]: node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]}
        load = Counter(self._nodes.values())
        node = self._nodes[index] = min(cpus, key=lambda node: (load[node] + 1) / (cpus[node] or 1e-9))
        return {"num_cpus": 0, "scheduling_strategy": NodeAffinitySchedulingStrategy(node, soft=True)}
