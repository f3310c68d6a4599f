"""Building an instance as Ray tasks."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import ray

from distapp._islands.session import answer_of, ray_session

TASKS_A_CPU = 2  # under way at once; it bounds the results that wait in memory for their turn


@ray.remote(num_cpus=1, scheduling_strategy="SPREAD")
def _build_task(function: Callable[[Any, Any], Any], shared: Any, job: Any) -> Any:
    return function(shared, job)


def _map_tasks(function: Callable[[Any, Any], Any], shared: Any, jobs: Iterable[Any]) -> Iterator[Any]:
    stored = ray.put(shared)
    window = TASKS_A_CPU * max(1, int(ray.cluster_resources().get("CPU", 0)))
    under_way: deque[Any] = deque()
    try:
        for job in jobs:
            under_way.append(_build_task.remote(function, stored, job))
            if len(under_way) >= window:
                yield answer_of(under_way.popleft())
        while under_way:
            yield answer_of(under_way.popleft())
    finally:
        if ray.is_initialized():
            for task in under_way:
                ray.cancel(task)


@contextmanager
def cluster_mapper(address: str | None) -> Iterator[Callable[..., Iterator[Any]]]:
    """Gives `map_tasks(function, shared, jobs)`, which yields `function(shared, job)` in the jobs' order.

    `shared` crosses the network once a node, and Ray runs a task again if its node dies.
    """
    with ray_session(address):
        yield _map_tasks
