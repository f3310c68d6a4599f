"""The tracker: a Ray actor that keeps the archive, and can be lost without losing any of it."""

from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from distapp._islands.archive import Archive, Entry

ANSWER_SECONDS = 0.5
MAX_SILENCES = 20
# A call for each report would cost the driver as much as the order does, while a team waits.
ENTRIES_A_CALL = 64


class TrackerActor:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    def record(self, entries: list[Entry]) -> None:
        for entry in entries:
            self._archive.record(entry)

    def archive(self) -> Archive:
        return self._archive


_RemoteTracker: Any = ray.remote(TrackerActor)


class RayTracker:
    """The driver's end. It keeps the actor's last answer and the entries since, which add up to the next."""

    def __init__(self, archive: Archive) -> None:
        self._known = archive
        self._since: list[Entry] = []
        self._unsent: list[Entry] = []
        self._start()

    def record(self, entry: Entry) -> None:
        self._since.append(entry)
        self._unsent.append(entry)
        if len(self._unsent) >= ENTRIES_A_CALL:
            self._send()

    def archive(self) -> Archive:
        self._send()
        try:
            self._known = self._ask()
        except ray.exceptions.RayError as error:
            self._known = self._known.copy()
            for entry in self._since:
                self._known.record(entry)
            self._silences += 1
            if self._silences > MAX_SILENCES or not isinstance(error, ray.exceptions.GetTimeoutError):
                self.close()
                self._start()
        self._since = []
        return self._known

    def close(self) -> None:
        ray.kill(self._actor)

    def _send(self) -> None:
        if self._unsent:
            self._actor.record.remote(self._unsent)
            self._unsent = []

    def _start(self) -> None:
        # On the driver's node, which outlives any worker.
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=True)
        self._actor = _RemoteTracker.options(num_cpus=0, scheduling_strategy=here).remote(self._known)
        self._unanswered, self._silences = self._actor.archive.remote(), 0

    def _ask(self) -> Archive:
        """Waits only for an actor that has answered its last question, so a hung one delays the run once."""
        if self._unanswered is not None:
            ray.get(self._unanswered, timeout=0)
        self._unanswered = self._actor.archive.remote()
        archive: Archive = ray.get(self._unanswered, timeout=ANSWER_SECONDS)
        self._unanswered, self._silences = None, 0
        return archive
