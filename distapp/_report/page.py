"""report.html: one file, with its library, styles, scripts and data inside."""

import json
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from xstatic.pkg import leaflet

from distapp._analysis.gap import bound_is_weak
from distapp._analysis.totals import CarrierFigures, Difference, by_carrier
from distapp._formats.atomic import replacing
from distapp._formats.site_ids import PROPOSED
from distapp._model.bill import BillItem, bill
from distapp._model.diagnosis import FINDING_KINDS, Finding
from distapp._model.outcome import Outcome
from distapp._model.score import Score
from distapp._report import charts, palette, payload, wording
from distapp._report.background import background_payload
from distapp._report.distributions import Distribution, distribution_svgs, distributions_of
from distapp._report.gain_chart import gain_svgs
from distapp._report.layers import layers_of
from distapp._report.places import Place, cells_at_risk, worst_places
from distapp._report.scene import Scene, before_scene, scene_of
from distapp._report.steps import steps_of

# Other plans and single carriers keep their signal layers until all the maps together take this much.
SIGNAL_BUDGET_BYTES = 15_000_000
FINDINGS_SHOWN = 10  # of each kind


@dataclass(frozen=True, eq=False)
class Choice:
    """One of the plans that the page can show."""

    name: str
    score: Score
    difference: Difference | None
    by_carrier: dict[str, CarrierFigures]
    bill: tuple[BillItem, ...]
    places: dict[str, list[Place]]
    payload: dict[str, Any]
    distributions: list[Distribution]
    charts: list[str]

    @classmethod
    def of(cls, name: str, scene: Scene, room_bytes: int, *, with_charts: bool = True) -> "Choice":
        packed = payload.plan_payload(scene, with_signal=room_bytes > 0)
        packed["carriers"] = []
        for carrier, own in scene.by_carrier.items():
            with_signal = len(json.dumps(packed)) < room_bytes
            packed["carriers"].append({"name": carrier, **payload.maps_payload(own, with_signal)})
        distributions = distributions_of(scene)
        return cls(
            name,
            scene.score,
            scene.difference,
            by_carrier(scene.problem, scene.plan, scene.coverage),
            bill(scene.problem, scene.plan),
            worst_places(scene),
            packed,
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
    layers, steps = layers_of(scene), steps_of(outcome.problem.instance, outcome.work_list)
    choices[shown].payload["findings"] = _marks(outcome)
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
        carriers=list(scene.by_carrier),
        steps=steps,
        gain_charts=gain_svgs(scene.before.score, steps) if scene.before and steps else [],
        findings=_findings(outcome),
        findings_shown=FINDINGS_SHOWN,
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
            "layer": layers[-1].name if outcome.problem.rules.retune and steps else "cells",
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
    before = before_scene(scene)
    name = f"Plan {shown + 1}" if shown < len(plans) else "After" if before else "plan.csv"
    choices = {shown: Choice.of(name, scene, SIGNAL_BUDGET_BYTES)}

    def room_bytes() -> int:
        return SIGNAL_BUDGET_BYTES - sum(choice.size_bytes for choice in choices.values())

    if before:
        choices[len(plans) + 1] = Choice.of("Before", before, room_bytes())
    for index, plan in enumerate(plans):
        if index != shown:
            drawn = replace(scene_of(outcome.problem, plan), before=scene.before)
            choices[index] = Choice.of(f"Plan {index + 1}", drawn, room_bytes(), with_charts=False)
    return [choices[index] for index in sorted(choices)], shown


def _findings(outcome: Outcome) -> dict[str, list[Finding]]:
    by_kind = {kind: [found for found in outcome.diagnosis if found.kind == kind] for kind in FINDING_KINDS}
    return {kind: found for kind, found in by_kind.items() if found}


def _marks(outcome: Outcome) -> list[dict[str, Any]]:
    """The findings for the map, in the order to draw them in."""
    shown = sorted(
        (found for found in outcome.diagnosis if found.rank <= FINDINGS_SHOWN), key=lambda f: -f.rank
    )
    return [
        {"kind": f.kind, "rank": f.rank, "carrier": f.carrier, "x": f.x_m, "y": f.y_m, "cells": f.cells[:1]}
        for f in shown
    ]


def _leaflet(name: str) -> str:
    text = Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=.*", "", text)
