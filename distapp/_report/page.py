"""report.html: one file, with its library, styles, scripts and data inside."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from xstatic.pkg import leaflet

from distapp._analysis.gap import bound_is_weak
from distapp._formats.atomic import replacing
from distapp._formats.north import true_azimuths_deg
from distapp._formats.site_ids import PROPOSED
from distapp._model.outcome import Outcome
from distapp._model.plan import Antenna
from distapp._model.score import Score
from distapp._report import charts, palette, payload, wording
from distapp._report.background import background_payload
from distapp._report.distributions import Distribution, distribution_svgs, distributions_of
from distapp._report.layers import layers_of
from distapp._report.places import Place, cells_at_risk, worst_places
from distapp._report.scene import Scene, before_scene, scene_of

# Plans of a front keep their signal layers until all the plans together take this much.
SIGNAL_BUDGET_BYTES = 15_000_000


@dataclass(frozen=True, eq=False)
class Choice:
    """One of the plans that the page can show."""

    name: str
    score: Score
    places: dict[str, list[Place]]
    payload: dict[str, Any]
    distributions: list[Distribution]
    charts: list[str]

    @classmethod
    def of(cls, name: str, scene: Scene, *, with_signal: bool = True, with_charts: bool = True) -> "Choice":
        distributions = distributions_of(scene)
        return cls(
            name,
            scene.score,
            worst_places(scene),
            payload.plan_payload(scene, with_signal=with_signal),
            distributions,
            distribution_svgs(scene, distributions) if with_charts else [],
        )

    @cached_property
    def size_bytes(self) -> int:
        return len(json.dumps(self.payload))


def write_page(outcome: Outcome, scene: Scene, path: Path, clashes: dict[str, Any] | None = None) -> None:
    choices, shown = _choices(outcome, scene)
    log, background = outcome.log, background_payload(scene, outcome.report)
    front_scores = [score for _, score in outcome.front]
    layers = layers_of(scene)
    text = render(
        "page.html",
        outcome=outcome,
        choices=choices,
        shown=shown,
        clashes=clashes,
        bound_is_weak=bound_is_weak(
            outcome.sites_lower_bound, outcome.score, outcome.score_before, outcome.front
        ),
        layers=layers,
        background=background,
        true_azimuths=_true_azimuths_deg(outcome),
        any_proposed=any(site.startswith(PROPOSED) for site in outcome.problem.instance.sites.ids),
        robustness=scene.draws and scene.draws.summary(scene.plan),
        cells_at_risk=cells_at_risk(scene),
        front_charts=charts.front_svgs(front_scores, scene.radio) if outcome.front else [],
        history_chart=charts.history_svg(log) if log and log.history else None,
        data={
            **payload.region_payload(scene, layers),
            "plans": [c.payload for c in choices],
            "shown": shown,
            "clashes": clashes,
            "background": background,
        },
    )
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def render(template: str, **values: Any) -> str:
    """A page of `assets/`."""
    templates = Environment(
        loader=PackageLoader("distapp._report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    leaflet_parts = {f"leaflet_{kind}": _leaflet(f"leaflet.{kind}") for kind in ("css", "js")}
    return templates.get_template(template).render(
        wording=wording, palette=palette, **leaflet_parts, **values
    )


def _choices(outcome: Outcome, scene: Scene) -> tuple[list[Choice], int]:
    """The front in its order, the outcome's plan unless it is among them, then any existing network.

    Also gives the index of the outcome's plan.
    """
    plans = [plan for plan, _ in outcome.front]
    shown = plans.index(scene.plan) if scene.plan in plans else len(plans)
    choices: list[Choice] = []
    for index, plan in enumerate(plans):
        with_signal = index == shown or sum(choice.size_bytes for choice in choices) < SIGNAL_BUDGET_BYTES
        drawn = scene if index == shown else scene_of(outcome.problem, plan)
        choices.append(
            Choice.of(f"Plan {index + 1}", drawn, with_signal=with_signal, with_charts=index == shown)
        )
    before = before_scene(outcome)
    if shown == len(plans):
        choices.append(Choice.of("After" if before else "plan.csv", scene))
    if before:
        choices.append(Choice.of("Before", before))
    return choices, shown


def _true_azimuths_deg(outcome: Outcome) -> dict[Antenna, float]:
    """Of the work list's directive antennas. Empty without a CRS."""
    instance = outcome.problem.instance
    directive = {kind.name for kind in instance.radio.types if kind.directive}
    states = [antenna for change in outcome.work_list for antenna in (change.before, change.after)]
    antennas = [antenna for antenna in states if antenna and antenna.type in directive]
    found = true_azimuths_deg(instance, antennas) if antennas else None
    return dict(zip(antennas, found, strict=True)) if found else {}


def _leaflet(name: str) -> str:
    text = Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=.*", "", text)
