"""What `solve`, `resume`, `tradeoff` and `evaluate` return."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from distapp._model.outcome import Obstacle, Outcome
from distapp._model.plan import Antenna
from distapp._model.score import Score

FORMAT_VERSION = 1
_OBSTACLES_SHOWN = 8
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

    @property
    def interrupted(self) -> bool:
        return self.stop_reason == "interrupted"

    def to_dict(self) -> dict[str, Any]:
        """The keys of `result.json` that apply to this result."""
        keys = {
            "format_version": FORMAT_VERSION,
            **asdict(self.score),
            "sites_lower_bound": self.sites_lower_bound,
            "search_seconds": self.search_seconds,
            "evaluations": self.evaluations,
            "stop_reason": self.stop_reason,
            "obstacles": [asdict(obstacle) for obstacle in self.obstacles],
            "before": self.score_before and asdict(self.score_before),
            "adjusted": list(self.adjusted) if self.score_before else None,
            "front_size": len(self.front) or None,
        }
        return {key: value for key, value in keys.items() if value is not None}

    def summary(self) -> str:
        """The closing summary that the commands print."""
        score, before = self.score, self.score_before
        verdict = "Feasible" if score.feasible else "INFEASIBLE"
        bound = "no plan can have fewer than" if score.feasible else "a feasible plan needs at least"
        lines = [
            f"{verdict}: {counted(score.sites, 'site')}; {bound} {self.sites_lower_bound:,}",
            f"  {_objectives(score)}",
            f"  {_constraints(score)}",
        ]
        if score.unreachable:
            lines.append(f"  no site can reach {score.unreachable:,} of the {score.service_points:,} points")
        if before:
            state = "feasible" if before.feasible else "infeasible"
            lines += [
                f"{counted(score.changes, 'antenna')} added, changed or removed",
                f"Before ({state}): {counted(before.sites, 'site')}",
                f"  {_objectives(before)}",
                f"  {_constraints(before)}",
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
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _objectives(score: Score) -> str:
    return (
        f"{counted(score.antennas, 'antenna')}, interference {score.interference:.2f}, "
        f"shape {score.shape:.2f}, cost {score.cost:.2f}"
    )


def _constraints(score: Score) -> str:
    return (
        f"cover {_percent(score.cover)} of the reachable points, "
        f"traffic hold {_percent(score.traffic_hold)}, {score.overloaded:,} overloaded"
    )


def _percent(share: float) -> str:
    # Nearly all must not read as all.
    return f"{share if share == 1 else min(share, 0.9999):.2%}"
