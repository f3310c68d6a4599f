"""How many CPUs a run may use, and whether it got them."""

import os
import time
import warnings
from dataclasses import dataclass

import ray

from distapp._islands.ray_internals import container_cpus

NICENESS = "RAY_worker_niceness"  # at Ray's default of 15, any busy program starves an island
# Beside one busy program for each CPU an island gets half, which is its fair share.
STARVED_SHARE = 0.4


def allowed_cpus() -> int:
    """The least of this machine's CPUs, a container's quota, the affinity mask and a Slurm job's share."""
    limits = [container_cpus()]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    # Slurm sets a mask only where it is configured to.
    if (granted := os.environ.get("SLURM_CPUS_ON_NODE", "")).isdecimal():
        limits.append(int(granted))
    return max(1, min(limits))


def free_cpus() -> int:
    """Ray's count lags, so CPUs that look taken get a second to come back from an earlier build or run."""
    deadline, total = time.monotonic() + 1, ray.cluster_resources().get("CPU", 0)
    while (free := ray.available_resources().get("CPU", 0)) < total and time.monotonic() < deadline:
        time.sleep(0.1)
    return int(free)


def default_islands(free: int, on_cluster: bool) -> int:
    """A Ray that the caller started on this machine has counted CPUs that the process may not use."""
    is_local = not on_cluster and len(ray.nodes()) == 1
    if is_local and allowed_cpus() < container_cpus():
        free = min(free, allowed_cpus())
    return max(1, free)


@dataclass
class CpuUse:
    """Of islands while they search."""

    cpu_seconds: float = 0.0
    seconds: float = 0.0

    def add(self, other: "CpuUse") -> None:
        self.cpu_seconds += other.cpu_seconds
        self.seconds += other.seconds

    def warn_if_starved(self) -> None:
        if self.cpu_seconds < STARVED_SHARE * self.seconds:
            warnings.warn(
                f"the islands were starved: each got {self.cpu_seconds / self.seconds:.0%} of a CPU, so the "
                "plan may be poorer than the time limit allows. Stop other programs, use fewer islands, "
                "resume with a longer limit, or limit the run by stop.steps.",
                RuntimeWarning,
                stacklevel=2,
            )
