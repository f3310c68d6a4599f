"""What `solve`, `resume`, `tradeoff` and `evaluate` return."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from distapp._analysis import totals
from distapp._analysis.totals import CarrierFigures, Difference, coverages_of
from distapp._api.summary import summary_of
from distapp._model.bill import BillItem, bill
from distapp._model.diagnosis import Finding
from distapp._model.outcome import Obstacle, Outcome
from distapp._model.plan import Antenna
from distapp._model.robustness import Robustness
from distapp._model.score import UNCOVERED, Score
from distapp._report.steps import steps_of

FORMAT_VERSION = 1
_CARRIER_KEYS = ("highest_load", "highest_coupled_load", "sinr_db_5_50_95")


@dataclass(frozen=True)
class Result:
    """A plan and its score. The fields about the search are None for a plan that was only evaluated."""

    plan: tuple[Antenna, ...]
    score: Score
    sites_lower_bound: int
    obstacles: tuple[Obstacle, ...] = ()
    score_before: Score | None = None
    adjusted: tuple[str, ...] = ()
    front: tuple[tuple[tuple[Antenna, ...], Score], ...] = ()
    search_seconds: float | None = None
    evaluations: int | None = None
    stop_reason: str | None = None
    folder: Path | None = None
    technology: str = "gsm"
    robustness: Robustness | None = None  # with `margins.shadowing_db`
    # Under 4G and 5G, over the covered points, like the score's SINR.
    rsrp_dbm_5_50_95: tuple[float, ...] | None = None
    throughput_mbps_5_50_95: tuple[float, ...] | None = None
    by_carrier: dict[str, CarrierFigures] = field(default_factory=dict, hash=False)  # with `carriers`
    bill: tuple[BillItem, ...] = ()  # with `prices`
    difference: Difference | None = None  # with `existing`
    diagnosis: tuple[Finding, ...] = ()
    steps: tuple[str, ...] = ()  # of the work list, in words

    @property
    def interrupted(self) -> bool:
        return self.stop_reason == "interrupted"

    def to_dict(self) -> dict[str, Any]:
        """The keys of `result.json` that apply to this result."""
        keys = {
            "rsrp_dbm_5_50_95": self.rsrp_dbm_5_50_95,
            "throughput_mbps_5_50_95": self.throughput_mbps_5_50_95,
            "technology": None if self.technology == "gsm" else self.technology,
            "sites_lower_bound": self.sites_lower_bound,
            "search_seconds": self.search_seconds,
            "evaluations": self.evaluations,
            "stop_reason": self.stop_reason,
            "obstacles": [asdict(obstacle) for obstacle in self.obstacles],
            "before": self.score_before and self._score_keys(self.score_before, "lost_share"),
            "adjusted": list(self.adjusted) if self.score_before or self.adjusted else None,
            "front_size": len(self.front) or None,
            "robustness": self.robustness and asdict(self.robustness),
            "by_carrier": {name: asdict(own) for name, own in self.by_carrier.items()} or None,
            "bill": None if self.score.price is None else [asdict(item) for item in self.bill],
            "diagnosis": list(map(_finding_keys, self.diagnosis)) or None,
            **(asdict(self.difference) if self.difference else {}),
        }
        keys = {key: value for key, value in keys.items() if value is not None}
        return _as_json({"format_version": FORMAT_VERSION, **self._score_keys(self.score), **keys})

    def summary(self) -> str:
        """The closing summary that the commands print."""
        return summary_of(self)

    def _score_keys(self, score: Score, *left_out: str) -> dict[str, Any]:
        left_out += _CARRIER_KEYS if self.technology == "gsm" else ()
        keys = {key: value for key, value in asdict(score).items() if key not in left_out}
        return {key: value for key, value in keys.items() if value is not None or key in _CARRIER_KEYS}


def result_of(outcome: Outcome, adjusted: tuple[str, ...], folder: Path | None) -> Result:
    problem, plan, log = outcome.problem, outcome.plan, outcome.log
    coverage, before = coverages_of(outcome)
    covered, rates = coverage.server != UNCOVERED, coverage.rates
    return Result(
        plan,
        outcome.score,
        outcome.sites_lower_bound,
        outcome.obstacles,
        outcome.score_before,
        adjusted,
        outcome.front,
        log.search_seconds if log else None,
        log.evaluations if log else None,
        log.stop_reason if log else None,
        folder,
        problem.instance.radio.technology,
        outcome.draws.summary(plan) if outcome.draws else None,
        totals.percentiles(coverage.level_dbm[covered]) if rates else None,
        totals.percentiles(rates.throughput_mbps[covered]) if rates else None,
        totals.by_carrier(problem, plan, coverage),
        bill(problem, plan),
        totals.difference(problem, plan, before, coverage) if before else None,
        outcome.diagnosis,
        tuple(map(str, steps_of(problem.instance, outcome.work_list))),
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _finding_keys(finding: Finding) -> dict[str, Any]:
    """In files, a cell is its row in the plan, from 1."""
    return asdict(finding) | {"cells": [index + 1 for index in finding.cells]}


def _as_json(value: Any) -> Any:
    """As JSON reads back."""
    if isinstance(value, dict):
        return {key: _as_json(each) for key, each in value.items()}
    return list(map(_as_json, value)) if isinstance(value, list | tuple) else value
