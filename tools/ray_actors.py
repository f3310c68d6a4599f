"""Finds the processes of a run's actors, for tools and tests that measure or end them."""

from contextlib import suppress

import psutil


def actors(kind: str, below: int | None = None) -> list[psutil.Process]:
    """The "Island" or "Tracker" actors that descend from a process, by default this one."""
    found = []
    for process in psutil.Process(below).children(recursive=True):
        with suppress(psutil.Error):
            if " ".join(process.cmdline()).startswith(f"ray::{kind}Actor"):
                found.append(process)
    return found


def private_bytes(process: psutil.Process) -> int:
    """The memory that is neither a file's nor the object store's. Linux only."""
    return sum(region.anonymous for region in process.memory_maps())
