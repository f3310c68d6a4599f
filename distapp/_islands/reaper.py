"""Ends a private Ray's processes. As a script, it waits to do so until the driver has died.

Most of them die with the driver by themselves, but Ray's agents linger, trying to report that.
"""

import os
import select
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress

import psutil


def ray_processes(driver: psutil.Process, folder: str) -> set[psutil.Process]:
    """The driver's children that were given Ray's folder, and all below them."""
    found = set()
    with suppress(psutil.Error):
        for child in driver.children():
            with suppress(psutil.Error):
                if child.pid != os.getpid() and any(folder in argument for argument in child.cmdline()):
                    found |= {child, *child.children(recursive=True)}
    return found


def kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _watch(driver: psutil.Process, folder: str) -> None:
    """The driver writes a line to standard input once Ray is up, and the pipe closes when it dies."""
    seen: set[psutil.Process] = set()
    is_up = False
    while not is_up:
        is_up = bool(select.select([sys.stdin], [], [], 0.2)[0])
        seen |= ray_processes(driver, folder)
    sys.stdin.read()
    kill(seen)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(psutil.Process(os.getppid()), sys.argv[1])
