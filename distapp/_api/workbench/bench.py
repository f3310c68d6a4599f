"""What the page can ask for. Nothing here knows of HTTP."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, StringConstraints, validate_call

from distapp._analysis.diagnosis import diagnose
from distapp._analysis.editor import Editor
from distapp._analysis.edits import edits_between
from distapp._analysis.live import LiveNetwork
from distapp._api.problems import with_focus
from distapp._api.workbench.downloads import Downloads
from distapp._api.workbench.saved import read_saved, write_saved
from distapp._api.workbench.search import Searches
from distapp._model.errors import InputError
from distapp._model.plan import Antenna, Plan
from distapp._model.score import Score
from distapp._model.settings import RETUNE_ACTIONS
from distapp._report.live_view import LiveView

MOST_VARIANTS = 50
FINDINGS_LISTED = 30  # of each kind
ACTIONS: dict[str, Callable[..., None]] = {}

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60)]
Setting = int | float | str | frozenset[str] | None


class Limits(BaseModel):
    """The main ones of `RetuneSettings`."""

    actions: Annotated[list[Literal[RETUNE_ACTIONS]], Field(min_length=1)]  # type: ignore[valid-type]
    most_sectors: Annotated[int, Field(ge=1, le=10**6)]
    most_tilt_deg: Annotated[int, Field(ge=0, le=90)]
    most_turn_deg: Annotated[int, Field(ge=0, le=180)]
    most_power_db: Annotated[int, Field(ge=0, le=100)]


def action(method: Callable[..., None]) -> Callable[..., None]:
    """A method that a request may call by name, with arguments of the types that it declares."""
    ACTIONS[method.__name__] = validate_call(method)
    return method


class Bench:
    """For one thread at a time."""

    def __init__(
        self,
        title: str,
        folder: Path,
        searches: Searches,
        downloads: Downloads,
        clashes: dict[str, Any] | None,
    ) -> None:
        self.title, self.folder, self.searches = title, folder, searches
        self._problem, self._downloads, self._clashes = downloads.problem, downloads, clashes
        self._network = network = LiveNetwork(self._problem, downloads.start)
        self._saved = read_saved(folder, self._problem.instance, network.plan, network.existing)
        self.drawing = LiveView(network, downloads.report)
        self._start_score = self._network.score()
        self._network.become(self._saved.plan())
        self._editor = Editor(self._network, self._saved.done, self._saved.undone)
        self._scores: dict[int, tuple[Plan, Score]] = {}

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
        texts = [settings.get(key, "") for key in ("site", "type", "name", "carrier", "sector")]
        if not all(isinstance(text, str) for text in texts):
            raise InputError("site, type, name, carrier and sector are text. Give them in quotes.")
        self._editor.change(index, settings, amend=amend)

    @action
    def add(self, antennas: list[Antenna]) -> None:
        self._editor.add(antennas)

    @action
    def remove(self, indices: list[int]) -> None:
        self._editor.remove(indices)

    @action
    def lock(
        self, locked: bool, indices: list[int] | None = None, whole: Literal["sector", "site"] | None = None
    ) -> None:
        """Given no indices, every cell."""
        self._editor.lock(range(len(self._network.plan)) if indices is None else indices, locked, whole)

    @action
    def set_focus(self, corners_m: list[tuple[FiniteFloat, FiniteFloat]]) -> None:
        """Given no corners, the whole map."""
        if 0 < len(corners_m) < 3:
            raise InputError("A focus area needs three corners. Click more of them.")
        if corners_m:
            with_focus(self._problem, [[np.array([*corners_m, corners_m[0]])]], "As drawn")
        self._saved.focus_m = corners_m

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
    def start_search(
        self, seconds: Annotated[float, Field(ge=1, le=86_400)], retune: Limits | None = None
    ) -> None:
        limits = replace(self.searches.limits, **retune.model_dump()) if retune else None
        self.searches.start(self._network.plan, seconds, limits, self._saved.focus_m)
        self._saved.rejected = []

    @action
    def stop_search(self) -> None:
        self.searches.stop()

    @action
    def decide(self, accept: bool, key: str | None = None) -> None:
        """On one proposed step, or on all that are open."""
        found, plan = self.searches.proposal(), self._network.plan
        if not found or self.searches.is_running():
            raise InputError("There is nothing to decide on until a search has ended. Stop it, or wait.")
        states = found.states(plan, self._saved.rejected)
        if key is not None and states.get(key) not in ("open", "rejected"):
            raise InputError("That change is no longer on offer. Choose from the list as it now stands.")
        keys = [key] if key else [key for key, state in states.items() if state == "open"]
        if accept:
            self._editor.do(found.accepting(keys, plan))
        else:
            self._saved.rejected = sorted({*self._saved.rejected, *keys})

    def status(self) -> dict[str, Any]:
        return {"revision": self.revision, "search": self.searches.status()}

    def page(self, nonce: str) -> str:
        more = {
            "limits": self.searches.limits,
            "actions": RETUNE_ACTIONS,
            "has_table": bool(self._downloads.table),
        }
        return self.drawing.page(nonce, self._clashes, title=self.title, folder=str(self.folder), **more)

    def view(self, layer: str, carrier: str, preview: bool, held: str) -> dict[str, Any]:
        """All that the page shows. With `preview`, the map and the figures are those of the proposal."""
        status, figures = self.status(), self.drawing.figures
        network = self._shown(preview)
        sides = [(None, self._start_score), *((n, self._score(p)) for n, p in self._saved.variants.items())]
        return {
            **status,
            **self.drawing.of(network, layer, carrier, held),
            "focus": self._saved.focus_m,
            "preview": network is not self._network,
            "canUndo": bool(self._editor.done),
            "canRedo": bool(self._editor.undone),
            "now": figures(self._network.score()),
            "variants": [{"name": name, "figures": figures(score)} for name, score in sides],
            "proposal": self._proposal(status["search"]["state"] in ("idle", "failed")),
        }

    def place(self, x_m: float, y_m: float, preview: bool) -> dict[str, Any]:
        return self.drawing.place(self._shown(preview), x_m, y_m)

    def diagnosis(self, preview: bool) -> list[dict[str, Any]]:
        """The worst of each kind, each with how many there are of it."""
        findings = diagnose(self._problem, self._shown(preview).plan)
        counts = {found.kind: found.rank for found in findings}
        return [
            asdict(found) | {"of": counts[found.kind]} for found in findings if found.rank <= FINDINGS_LISTED
        ]

    def download(self, name: str) -> tuple[str, bytes]:
        return self._downloads.file(name, self._network.plan)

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
        """Kept by the plan's identity, since equal plans whose sectors have other names differ in price."""
        if id(plan) not in self._scores:
            if len(self._scores) > 2 * MOST_VARIANTS:
                self._scores.clear()
            network = self._network if plan is self._network.plan else self._spare
            network.become(plan)
            self._scores[id(plan)] = plan, network.score()
        return self._scores[id(plan)][1]

    def _variant(self, name: str) -> Plan:
        if name not in self._saved.variants:
            raise InputError(f"There is no variant called {name}. Choose one from the list.")
        return self._saved.variants[name]

    def _proposal(self, has_ended: bool) -> dict[str, Any] | None:
        """Its steps take a while to put in order, so they wait for the search to end."""
        if (found := self.searches.proposal()) is None:
            return None
        states = found.states(self._network.plan, self._saved.rejected) if has_ended else {}
        steps = [
            {"key": key, "state": states[key], "site": step.site, "work": step.work}
            | {
                "tasks": list(map(str, step.tasks)),
                "mends": step.changes[0].mends,
                "price": step.changes[0].price,
            }
            for key, step in (found.steps if has_ended else {}).items()
        ]
        return {
            "figures": self.drawing.figures(self._score(found.plan)),
            "steps": steps if has_ended else None,
        }
