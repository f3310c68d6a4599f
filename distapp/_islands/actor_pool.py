"""The islands' actors: where they run, and how one moves to another node between two epochs."""

import pickle
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from distapp._islands.cpus import CpuUse, free_cpus
from distapp._islands.island_actor import Answer, new_actor, packed
from distapp._islands.messages import Lost, MemberOrder, News, Order, Ready, Snapshot
from distapp._islands.placement import evening_moves, least_crowded
from distapp._islands.session import answer_of
from distapp._islands.shared_problem import SharedProblem
from distapp._model.settings import Settings

LOOK_AT_NODES_SECONDS = 2.0
# Ray takes about this long to notice that a node is cut off, and lists it as alive until then.
SUSPECT_SECONDS = 60.0


@dataclass(eq=False)
class _Member:
    actor: Any
    node: str | None  # None until an actor that Ray places has answered
    reserves_cpu: bool
    prepared: Any  # the call that gives its node
    successor: "_Member | None" = None  # gets ready on another node while this one goes on searching
    taken_over: Snapshot | None = None  # from its predecessor, to go with its first order


class RayActorPool:
    """Ray restarts no actor: only the driver knows the state that a replacement must start from."""

    def __init__(self, shared: SharedProblem, settings: Settings, wants_finds: bool) -> None:
        self._shared, self._settings, self._wants_finds = ray.put(shared), settings, wants_finds
        self.free_cpus, self.cpu_use = free_cpus(), CpuUse()
        self._members: dict[int, _Member] = {}
        self._due: dict[Any, int] = {}
        self._started: set[int] = set()
        self._suspect_until: dict[str | None, float] = {}
        self._next_look = 0.0

    def now(self) -> float:
        return time.monotonic()

    def start(self, index: int, snapshot: Snapshot) -> None:
        """An island reserves a CPU if one is free for it. The others and all replacements reserve none, so
        that they never wait for one."""
        node = None
        if index in self._started or index >= self.free_cpus:
            suspects = [node for node, until in self._suspect_until.items() if node and until > self.now()]
            node = least_crowded(_cpus_by_node(), self._islands_by_node(), suspects)
        self._started.add(index)
        member = self._members[index] = self._new_member(index, node, snapshot)
        self._due[member.prepared] = index

    def send(self, index: int, order: Order | MemberOrder) -> None:
        member = self._members[index]
        call = member.actor.run.remote(packed(order), member.taken_over, self._can_hand_over(member))
        self._due[call], member.taken_over = index, None

    def news(self, timeout: float) -> list[tuple[int, News]]:
        self._spread_out()
        ray.wait(list(self._due), timeout=timeout)
        answered, _ = ray.wait(list(self._due), num_returns=len(self._due), timeout=0)
        return [self._read(call) for call in answered]

    def dismiss(self, index: int) -> None:
        member = self._members.pop(index)
        ray.kill(member.actor)
        if member.successor:
            ray.kill(member.successor.actor)
        self._suspect_until[member.node] = self.now() + SUSPECT_SECONDS
        self._due = {call: owner for call, owner in self._due.items() if owner != index}

    def close(self) -> None:
        for index in list(self._members):
            self.dismiss(index)

    def _new_member(self, index: int, node: str | None, snapshot: Snapshot | None) -> _Member:
        if node is None:
            actor = new_actor(num_cpus=1, scheduling_strategy="SPREAD")
        else:
            # If the node is gone the actor fails, where a soft affinity would put it on any other.
            actor = new_actor(
                num_cpus=0, scheduling_strategy=NodeAffinitySchedulingStrategy(node, soft=False)
            )
        prepared = actor.prepare.remote(self._shared, self._settings, index, self._wants_finds, snapshot)
        return _Member(actor, node, node is None, prepared)

    def _read(self, call: Any) -> tuple[int, News]:
        index = self._due.pop(call)
        member = self._members[index]
        try:
            content = answer_of(call)
        except ray.exceptions.RayTaskError:
            raise  # a replacement would raise the same
        except ray.exceptions.RayError as error:
            return index, Lost(str(error))
        if isinstance(content, str):
            member.node = content
            return index, Ready()
        answer: Answer = pickle.loads(content)
        self.cpu_use.add(answer.cpu_use)
        if answer.handed_over and member.successor:
            ray.kill(member.actor)
            self._members[index] = member.successor
            member.successor.taken_over = answer.handed_over
        return index, answer.report

    def _can_hand_over(self, member: _Member) -> bool:
        if member.successor is None:
            return False
        try:
            ray.get(member.successor.prepared, timeout=0)
        except ray.exceptions.GetTimeoutError:
            return False
        except ray.exceptions.RayError:
            ray.kill(member.successor.actor)
            member.successor, self._next_look = None, self.now() + SUSPECT_SECONDS
            return False
        return True

    def _spread_out(self) -> None:
        """Islands that reserve no CPU move to nodes that have joined or have more room."""
        if self.now() < self._next_look:
            return
        self._next_look = self.now() + LOOK_AT_NODES_SECONDS
        movable = {
            index: member.node
            for index, member in self._members.items()
            if member.node and not member.reserves_cpu and not member.successor
        }
        if movable and all(member.node for member in self._members.values()):
            for index, node in evening_moves(_cpus_by_node(), self._islands_by_node(), movable).items():
                self._members[index].successor = self._new_member(index, node, None)

    def _islands_by_node(self) -> Counter[str]:
        """An island that is moving counts where it is going."""
        nodes = ((member.successor or member).node for member in self._members.values())
        return Counter(filter(None, nodes))


def _cpus_by_node() -> dict[str, float]:
    return {node["NodeID"]: node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]}
