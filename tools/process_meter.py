"""Samples the CPU time and the memory of a process and of all that it starts. Linux only."""

import time
from contextlib import suppress
from threading import Event, Thread

import numpy as np
import psutil

SAMPLE_SECONDS = 0.2
MEMORY_TIME_SHARE = 0.05  # of one core; the PSS of gigabytes is slow to read, and the run needs the cores


class Meter:
    """Samples from a thread, inside a `with` block. Moments are those of `time.monotonic`.

    Memory is the summed proportional set size (PSS), in which a shared page counts once.
    """

    def __init__(self, pid: int) -> None:
        self._root = psutil.Process(pid)
        self._cpu_s: dict[psutil.Process, float] = {}  # one that has ended keeps its last reading
        self._cpu_samples = [(time.monotonic(), 0.0)]
        self._memory_samples: list[tuple[float, int]] = []
        self._ended, self._thread = Event(), Thread(target=self._sample, daemon=True)

    def __enter__(self) -> "Meter":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()

    def cpu_seconds(self, until_s: float) -> float:
        return float(np.interp(until_s, *zip(*self._cpu_samples, strict=True)))

    def peak_bytes(self, until_s: float = np.inf) -> int:
        return max((size for at_s, size in self._memory_samples if at_s <= until_s), default=0)

    def _sample(self) -> None:
        memory_due_s = 0.0
        while not self._ended.wait(SAMPLE_SECONDS):
            now_s, tree = time.monotonic(), []
            with suppress(psutil.Error):
                tree = [self._root, *self._root.children(recursive=True)]
            for process in tree:
                with suppress(psutil.Error):
                    self._cpu_s[process] = sum(process.cpu_times()[:2])
            self._cpu_samples.append((now_s, sum(self._cpu_s.values())))
            if now_s >= memory_due_s:
                began_s = time.thread_time()
                self._memory_samples.append((now_s, sum(map(_pss_bytes, tree))))
                memory_due_s = now_s + (time.thread_time() - began_s) / MEMORY_TIME_SHARE


def _pss_bytes(process: psutil.Process) -> int:
    try:
        return process.memory_full_info().pss
    except psutil.Error:
        return 0
