"""What the page can ask for. Nothing here knows of HTTP."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from pydantic import Field, StringConstraints, validate_call

from distapp._analysis.bound import sites_lower_bound
from distapp._analysis.editor import Editor
from distapp._analysis.edits import Edit, edits_between
from distapp._analysis.live import LiveNetwork
from distapp._analysis.work_list import work_list
from distapp._api import run_folder
from distapp._api.evaluation import explained, judged
from distapp._api.given_plans import GivenPlans
from distapp._api.workbench import proposals
from distapp._api.workbench.saved import read_saved, write_saved
from distapp._api.workbench.search import Searches
from distapp._formats.changes_csv import write_changes
from distapp._formats.plan_csv import with_heights, write_plan
from distapp._model.errors import InputError
from distapp._model.plan import LOCKABLE, Antenna, Plan
from distapp._model.score import Score
from distapp._model.settings import ReportSettings
from distapp._report.live_view import LiveView
from distapp._report.page import write_page
from distapp._report.scene import outcome_scene
from distapp._report.wording import antenna_settings

DOWNLOADS = run_folder.PLAN, run_folder.CHANGES, run_folder.PAGE
MOST_VARIANTS = 50
ACTIONS: dict[str, Callable[..., None]] = {}

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60)]
Setting = int | float | str | frozenset[str] | None


def action(method: Callable[..., None]) -> Callable[..., None]:
    """A method that a request may call by name, with arguments of the types that it declares."""
    ACTIONS[method.__name__] = validate_call(method)
    return method


class Bench:
    """For one thread at a time."""

    def __init__(
        self,
        title: str,
        given: GivenPlans,
        start: Plan,
        folder: Path,
        searches: Searches,
        report: ReportSettings,
    ) -> None:
        self.title, self.folder, self.searches, self._report = title, folder, searches, report
        self._problem, self._states_heights = given.problem, given.states_heights
        self._saved = read_saved(folder, self._problem.instance, start)
        self._network = LiveNetwork(self._problem, start)
        self.drawing = LiveView(self._network, report)
        self._start_score = self._network.score()
        self._network.become(self._saved.plan())
        self._editor = Editor(self._network, self._saved.done, self._saved.undone)
        self._scores: dict[Plan, Score] = {}

    @property
    def revision(self) -> int:
        return self._saved.revision

    def act(self, name: str, arguments: dict[str, Any]) -> None:
        """It is on the disk when this returns. If it cannot be written, it is taken back."""
        kept = self._saved
        self._saved = replace(kept, variants=dict(kept.variants), revision=kept.revision + 1)
        try:
            ACTIONS[name](self, **arguments)
            self._saved.done, self._saved.undone = list(self._editor.done), list(self._editor.undone)
            write_saved(self.folder, self._saved)
        except Exception:
            self._saved, self._editor = kept, Editor(self._network, kept.done, kept.undone)
            self._network.become(kept.plan())
            raise

    @action
    def change(self, index: int, settings: dict[str, Setting], amend: bool = False) -> None:
        texts = [settings.get(key, "") for key in ("site", "type", "name")]
        if not all(isinstance(text, str) for text in texts):
            raise InputError("site, type and name are text. Give them in quotes.")
        self._editor.change(index, settings, amend=amend)

    @action
    def add(self, antennas: list[Antenna]) -> None:
        self._editor.add(antennas)

    @action
    def remove(self, indices: list[int]) -> None:
        self._editor.remove(indices)

    @action
    def lock(self, locked: bool, site: str | None = None) -> None:
        """Every antenna, or those of one site."""
        locks = frozenset(LOCKABLE if locked else ())
        self._editor.do(
            tuple(
                Edit(index, antenna, replace(antenna, locked=locks))
                for index, antenna in enumerate(self._network.plan)
                if site in (None, antenna.site) and antenna.locked != locks
            ),
            check=False,
        )

    @action
    def undo(self) -> None:
        self._editor.undo()

    @action
    def redo(self) -> None:
        self._editor.redo()

    @action
    def keep_variant(self, name: Name) -> None:
        if name in self._saved.variants:
            raise InputError(f"There is already a variant called {name}. Choose another name, or delete it.")
        if len(self._saved.variants) >= MOST_VARIANTS:
            raise InputError(f"A workbench keeps at most {MOST_VARIANTS} variants. Delete one first.")
        self._saved.variants[name] = self._network.plan

    @action
    def open_variant(self, name: str | None) -> None:
        """Given None, the start."""
        plan = self._saved.start if name is None else self._variant(name)
        self._editor.do(edits_between(self._network.plan, plan), check=False)

    @action
    def delete_variant(self, name: str) -> None:
        self._variant(name)
        del self._saved.variants[name]

    @action
    def start_search(self, seconds: Annotated[float, Field(ge=1, le=86_400)]) -> None:
        self.searches.start(self._network.plan, seconds)
        self._saved.rejected = []

    @action
    def stop_search(self) -> None:
        self.searches.stop()

    @action
    def decide(self, accept: bool, key: str | None = None) -> None:
        """On one proposed change, or on all that are open."""
        found, plan = self.searches.proposal(), self._network.plan
        actions = proposals.keyed_actions(found) if found else {}
        states = dict(proposals.states(actions, plan, self._saved.rejected))
        if key is not None and states.get(key) not in ("open", "rejected"):
            raise InputError("That change is no longer on offer. Choose from the list as it now stands.")
        keys = [key] if key else [key for key, state in states.items() if state == "open"]
        if accept:
            self._editor.do(proposals.accepting((actions[key] for key in keys), plan))
        else:
            self._saved.rejected = sorted({*self._saved.rejected, *keys})

    def status(self) -> dict[str, Any]:
        return {"revision": self.revision, "search": self.searches.status()}

    def view(self, layer: str, preview: bool) -> dict[str, Any]:
        """All that the page shows. With `preview`, the map and the figures are those of the proposal."""
        status, figures = self.status(), self.drawing.figures
        network = self._shown(preview)
        sides = [(None, self._start_score), *((n, self._score(p)) for n, p in self._saved.variants.items())]
        return {
            **status,
            **self.drawing.of(network, layer),
            "preview": network is not self._network,
            "canUndo": bool(self._editor.done),
            "canRedo": bool(self._editor.undone),
            "now": figures(self._network.score()),
            "variants": [{"name": name, "figures": figures(score)} for name, score in sides],
            "proposal": self._proposal(),
        }

    def place(self, x_m: float, y_m: float, preview: bool) -> dict[str, Any]:
        return self.drawing.place(self._shown(preview), x_m, y_m)

    def download(self, name: str) -> bytes:
        """One of DOWNLOADS. The work list and the report count from the start."""
        plan, start, problem = self._network.plan, self._saved.start, self._problem
        if name == run_folder.CHANGES or plan != start:
            problem = replace(problem, rules=replace(problem.rules, existing=start))
        with TemporaryDirectory() as scratch:
            path = Path(scratch, name)
            if name == run_folder.PLAN:
                stated = with_heights(problem.instance, plan) if self._states_heights else plan
                write_plan(path, stated, names_sectors=bool(problem.prices and problem.rules.existing))
            elif name == run_folder.CHANGES:
                write_changes(path, work_list(problem, plan), problem.instance)
            else:
                outcome = explained(judged(problem, plan, sites_lower_bound(problem, 0)))
                write_page(replace(outcome, report=self._report), outcome_scene(outcome), path)
            return path.read_bytes()

    @cached_property
    def _spare(self) -> LiveNetwork:
        """For the plans that are only looked at."""
        return LiveNetwork(self._problem, ())

    def _shown(self, preview: bool) -> LiveNetwork:
        if preview and (found := self.searches.proposal()):
            self._spare.become(found.plan)
            return self._spare
        return self._network

    def _score(self, plan: Plan) -> Score:
        if plan not in self._scores:
            if len(self._scores) > 2 * MOST_VARIANTS:
                self._scores.clear()
            network = self._network if plan == self._network.plan else self._spare
            if network is not self._network:
                network.become(plan)
            self._scores[plan] = network.score()
        return self._scores[plan]

    def _variant(self, name: str) -> Plan:
        if name not in self._saved.variants:
            raise InputError(f"There is no variant called {name}. Choose one from the list.")
        return self._saved.variants[name]

    def _proposal(self) -> dict[str, Any] | None:
        found = self.searches.proposal()
        if found is None:
            return None
        actions = proposals.keyed_actions(found)
        changes = [
            {
                "key": key,
                "state": state,
                "action": actions[key].name,
                "site": actions[key].site,
                "before": antenna_settings(actions[key].before, None),
                "after": antenna_settings(actions[key].after, None),
            }
            for key, state in proposals.states(actions, self._network.plan, self._saved.rejected)
        ]
        return {"figures": self.drawing.figures(self._score(found.plan)), "changes": changes}
