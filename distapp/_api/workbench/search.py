"""A search in a process of its own, and the plan that it, or a run started elsewhere, has found so far."""

import json
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from distapp._api import run_folder
from distapp._api.inputs import stored_config
from distapp._api.problems import with_focus
from distapp._api.workbench.proposals import Proposal
from distapp._config.merge import Config
from distapp._formats.atomic import replacing
from distapp._formats.focus import read_focus
from distapp._formats.locks import LOCK_NAME
from distapp._formats.plan_csv import read_plan, write_plan
from distapp._model.errors import InputError
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._model.sectors import with_sector_names
from distapp._model.settings import RETUNE_LOST_SHARE, RetuneSettings, Stop

RUN, START, SETTINGS, _LOG = "search", "search-start.csv", "search.yaml", ".search.log"
FOCUS = "search-focus.geojson"
_ENDED_WELL = 0, 3, 130  # feasible, infeasible, stopped
_STOP_SECONDS = 30


class Searches:
    """Watches the workbench's last search or, before there is one, the run that was opened."""

    def __init__(
        self, problem: Problem, built: Path, config: Config, folder: Path, run: Path | None, start: Plan
    ) -> None:
        self._problem, self._built, self._config, self._folder = problem, built, config, folder
        self._instance, self.limits = problem.instance, config.settings.retune
        self._watched, self._start, self._since_ns = run, start, 0
        self._child: subprocess.Popen[bytes] | None = None
        self._is_stopping = False
        self._read: tuple[int, Proposal | None] = 0, None
        if (folder / START).exists() and not (run and _is_held(run)):
            self._watch_own(with_sector_names(read_plan(folder / START, self._instance)))

    def start(
        self, plan: Plan, seconds: float, retune: RetuneSettings | None, focus_m: list[tuple[float, float]]
    ) -> None:
        """A re-tune within those limits, or else a solve."""
        if self.is_running():
            raise InputError("A search is still running. Stop it, or wait for it.")
        if retune and not plan:
            raise InputError("A re-tune needs cells on air. Open a site, or start a solve.")
        folder = self._folder.absolute()
        write_plan(folder / START, plan, azimuth_column="grid_azimuth_deg")
        existing = str(folder / START) if plan else None
        settings = replace(self._config.settings, existing=existing, stop=Stop(seconds))
        if retune or settings.search.strategy == "retune":
            settings.search = replace(settings.search, strategy="retune" if retune else "anneal")
        settings.retune = retune or replace(self.limits, focus=None)
        if retune and focus_m:
            area = {"type": "Polygon", "coordinates": [focus_m], "crs": self._instance.grid.crs or None}
            with replacing(folder / FOCUS) as draft:
                draft.write_text(json.dumps(area))
            settings.retune = replace(retune, focus=str(folder / FOCUS))
        with replacing(folder / SETTINGS) as draft:
            draft.write_text(replace(self._config, settings=settings).to_yaml(), encoding="utf-8")
        command = [
            sys.executable,
            "-m",
            "distapp",
            "retune" if retune else "solve",
            str(self._built.absolute()),
        ]
        command += [str(folder / START)] * bool(retune)
        command += ["--overwrite", "--out", str(folder / RUN), "--config", str(folder / SETTINGS)]
        (folder / _LOG).unlink(missing_ok=True)
        with (folder / _LOG).open("xb") as log:
            # In a session of its own, so that Ctrl-C in the terminal reaches it once, through `close`.
            self._child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,
            )
        self._is_stopping = False
        self._watch_own(plan)

    def stop(self) -> None:
        """The search writes its best plan before it ends."""
        if self._child and not self._is_stopping:
            self._child.terminate()
            self._is_stopping = True

    def close(self) -> None:
        if self._child:
            self.stop()
            try:
                self._child.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                self._child.kill()

    def is_running(self) -> bool:
        return self._is_own_running() or bool(self._watched and _is_held(self._watched))

    def status(self) -> dict[str, object]:
        """`stamp` changes with the proposal."""
        state, message = "idle", ""
        if self._is_own_running():
            state, message = ("stopping", "Stopping") if self._is_stopping else ("running", self._last_line())
        elif self.is_running():
            state, message = "watching", f"A run that was started elsewhere is working in {self._watched}"
        elif self._child and self._child.returncode not in _ENDED_WELL and not self._is_stopping:
            state, message = "failed", f"The search failed. {self._last_line()} See {self._folder / _LOG}."
        return {"state": state, "message": message, "stamp": str(self._stamp_ns())}

    def proposal(self) -> Proposal | None:
        stamp_ns = self._stamp_ns()
        if not (stamp_ns and self._watched):
            return None
        if stamp_ns != self._read[0]:
            found = None
            with suppress(InputError):  # the run may have been replaced by one of another input
                found = Proposal(
                    self._searched(),
                    with_sector_names(
                        read_plan(self._watched / run_folder.PLAN, self._instance), self._start
                    ),
                )
            if found and found.plan == self._start and self._watched != self._folder / RUN:
                found = None  # the run that was opened has nothing new
            self._read = stamp_ns, found
        return self._read[1]

    def _searched(self) -> Problem:
        """The problem as the search has it, so that its steps come in the order of its own work list."""
        problem = replace(self._problem, rules=replace(self._problem.rules, existing=self._start))
        if self._watched != self._folder / RUN:
            return problem
        settings = stored_config(self._folder / SETTINGS).settings
        if settings.search.strategy != "retune":
            return problem
        share, focus = settings.retune.most_lost_share, settings.retune.focus
        share = RETUNE_LOST_SHARE if share is None else share
        problem = replace(
            problem, rules=replace(problem.rules, retune=settings.retune, most_lost_share=share)
        )
        return with_focus(problem, read_focus(focus, self._instance.grid), focus) if focus else problem

    def _is_own_running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    def _watch_own(self, start: Plan) -> None:
        self._watched, self._start = self._folder / RUN, start
        self._since_ns = (self._folder / START).stat().st_mtime_ns

    def _stamp_ns(self) -> int:
        """0 while there is no plan, or only that of the search before."""
        try:
            stamp_ns = (self._watched / run_folder.PLAN).stat().st_mtime_ns if self._watched else 0
        except OSError:
            return 0
        return stamp_ns if stamp_ns > self._since_ns else 0

    def _last_line(self) -> str:
        with suppress(OSError, IndexError):
            line = (self._folder / _LOG).read_text(errors="replace").splitlines()[-1]
            if " | " in line:  # its cost is an expansion's, and would not match the page's
                return f"Searching: {line.rpartition(' | ')[2]}"
            return "Reading the network" if line.startswith("Reading ") else line
        return "Starting"


def _is_held(folder: Path) -> bool:
    """A killed run leaves its lock's file behind, but not the lock."""
    if not (folder / LOCK_NAME).exists():
        return False
    try:
        with FileLock(folder / LOCK_NAME, blocking=False):
            return False
    except (Timeout, PermissionError):
        return True
