"""Which node an island that reserves no CPU should run on. `cpus` has the living nodes, by id."""

from collections import Counter
from collections.abc import Collection, Mapping


def least_crowded(cpus: Mapping[str, float], islands: Counter[str], suspects: Collection[str] = ()) -> str:
    """The node for one more island. One without CPUs comes last, and one that may be failing next to last."""

    def rank(node: str) -> tuple[bool, bool, float]:
        has_no_cpus, islands_a_cpu = _crowding(cpus[node], islands[node] + 1)
        return has_no_cpus, node in suspects, islands_a_cpu

    return min(cpus, key=rank)


def evening_moves(
    cpus: Mapping[str, float], islands: Counter[str], movable: dict[int, str]
) -> dict[int, str]:
    """The new node of each `movable` island that would be less crowded there, the most crowded first."""
    islands, moves = Counter(islands), {}
    waiting = {index: node for index, node in movable.items() if node in cpus}
    while waiting:
        index = max(waiting, key=lambda index: _crowding(cpus[waiting[index]], islands[waiting[index]]))
        source, target = waiting.pop(index), least_crowded(cpus, islands)
        if _crowding(cpus[target], islands[target] + 1) >= _crowding(cpus[source], islands[source]):
            break
        moves[index] = target
        islands.update({source: -1, target: 1})
    return moves


def _crowding(cpus: float, islands: int) -> tuple[bool, float]:
    return not cpus, islands / (cpus or 1)
