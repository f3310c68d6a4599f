"""What `solve`, `resume`, `tradeoff` and `evaluate` return."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from distapp._analysis.gap import WEAK_MEANING, bound_is_weak
from distapp._model.outcome import Obstacle, Outcome
from distapp._model.plan import Antenna
from distapp._model.robustness import Robustness
from distapp._model.score import Score

FORMAT_VERSION = 1
_OBSTACLES_SHOWN = 8
_RISKS_SHOWN = 3
_CARRIER_KEYS = ("highest_load", "highest_coupled_load", "sinr_db_5_50_95")
_STOP_WORDING = {
    "seconds": "the time limit was reached",
    "steps": "the step limit was reached",
    "stagnation": "the cost stopped falling",
    "interrupted": "interrupted",
}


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
            "before": self.score_before and self._score_keys(self.score_before),
            "adjusted": list(self.adjusted) if self.score_before or self.adjusted else None,
            "front_size": len(self.front) or None,
            "robustness": self.robustness and _with_lists(asdict(self.robustness)),
        }
        return {
            "format_version": FORMAT_VERSION,
            **self._score_keys(self.score),
            **_with_lists({key: value for key, value in keys.items() if value is not None}),
        }

    def summary(self) -> str:
        """The closing summary that the commands print."""
        score, before = self.score, self.score_before
        verdict = "Feasible" if score.feasible else "INFEASIBLE"
        bound = "no plan can have fewer than" if score.feasible else "a feasible plan needs at least"
        lines = [f"{verdict}: {counted(score.sites, 'site')}; {bound} {self.sites_lower_bound:,}"]
        if bound_is_weak(self.sites_lower_bound, score, before, self.front):
            lines.append(f"  that bound is weak: it {WEAK_MEANING}")
        lines += self._score_lines(score, self.rsrp_dbm_5_50_95, self.throughput_mbps_5_50_95)
        if score.unreachable:
            lines.append(f"  no site can reach {score.unreachable:,} of the {score.service_points:,} points")
        if self.robustness:
            lines += _robustness_lines(self.robustness)
        if before:
            state = "feasible" if before.feasible else "infeasible"
            lines += [
                f"{counted(score.changes, 'antenna')} added, changed or removed",
                f"Before ({state}): {counted(before.sites, 'site')}",
                *self._score_lines(before),
            ]
        if self.front:
            sites = [point.sites for _, point in self.front]
            plans = counted(len(self.front), "plan")
            lines.append(f"The trade-off has {plans}, with {min(sites)} to {max(sites)} sites")
        if self.obstacles:
            lines.append("What stands in the way:")
            lines += [f"  - {obstacle.message}" for obstacle in self.obstacles[:_OBSTACLES_SHOWN]]
            if len(self.obstacles) > _OBSTACLES_SHOWN:
                lines.append(f"  and {len(self.obstacles) - _OBSTACLES_SHOWN} more")
        if self.stop_reason:
            lines.append(
                f"Scored {self.evaluations:,} networks in {self.search_seconds:.1f} s; "
                + _STOP_WORDING.get(self.stop_reason, self.stop_reason)
            )
        return "\n".join(lines)

    def _score_keys(self, score: Score) -> dict[str, Any]:
        left_out = _CARRIER_KEYS if self.technology == "gsm" else ()
        return _with_lists({key: value for key, value in asdict(score).items() if key not in left_out})

    def _score_lines(
        self,
        score: Score,
        rsrp_dbm: tuple[float, ...] | None = None,
        throughput_mbps: tuple[float, ...] | None = None,
    ) -> list[str]:
        interference = f"interference {score.interference:.2f}"
        if self.technology != "gsm":
            interference = f"{score.interference:.2f}% of the points below the SINR target"
        lines = [
            f"  {counted(score.antennas, 'antenna')}, {interference}, "
            f"shape {score.shape:.2f}, cost {score.cost:.2f}",
            f"  cover {_percent(score.cover)} of the reachable points, "
            f"traffic hold {_percent(score.traffic_hold)}, {score.overloaded:,} overloaded",
        ]
        if score.highest_load is not None:
            lines.append(
                f"  highest load {score.highest_load:.1%} at the design point, "
                f"{score.highest_coupled_load:.1%} coupled"
            )
        spreads = (
            ("RSRP", rsrp_dbm, "dBm"),
            ("SINR", score.sinr_db_5_50_95, "dB"),
            ("throughput", throughput_mbps, "Mbit/s"),
        )
        return lines + [
            f"  median {name} {values[1]:.1f} {unit}; 5% to 95%: {values[0]:.1f} to {values[2]:.1f}"
            for name, values, unit in spreads
            if values
        ]


def result_of(outcome: Outcome, adjusted: tuple[str, ...], folder: Path | None) -> Result:
    log = outcome.log
    return Result(
        outcome.plan,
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
        outcome.problem.instance.radio.technology,
        outcome.draws.summary(outcome.plan) if outcome.draws else None,
        outcome.rsrp_dbm_5_50_95,
        outcome.throughput_mbps_5_50_95,
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _with_lists(keys: dict[str, Any]) -> dict[str, Any]:
    """As JSON reads back."""
    return {key: list(value) if isinstance(value, tuple) else value for key, value in keys.items()}


def _robustness_lines(found: Robustness) -> list[str]:
    lines = [
        f"Under {found.shadowing_db:g} dB of error in the path loss ({counted(found.draws, 'draw')}), expect",
        f"  cover {_percent(found.cover_mean)} and traffic hold {_percent(found.traffic_hold_mean)}; "
        f"5th percentiles {_percent(found.cover_p5)} and {_percent(found.traffic_hold_p5)}",
    ]
    if risks := found.cells_at_risk[:_RISKS_SHOWN]:
        likeliest = ", ".join(f"{r.antenna} on {r.site} ({r.overload_probability:.0%})" for r in risks)
        lines.append(f"  {found.overloaded_mean:.1f} overloaded; the likeliest: antenna {likeliest}")
    return lines


def _percent(share: float) -> str:
    # Nearly all must not read as all.
    return f"{share if share == 1 else min(share, 0.9999):.2%}"
