"""The jobs that study plans without a search: compare and outage."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, astuple, dataclass, fields, replace
from os import PathLike as OsPath
from pathlib import Path
from typing import Any

from distapp._analysis.difference import (
    GAINED,
    LOST,
    Patch,
    SiteOutage,
    change_by_lane,
    patches,
    rank_outages,
)
from distapp._analysis.edits import real_actions
from distapp._analysis.live import LiveNetwork
from distapp._api import run_folder
from distapp._api.display import Display
from distapp._api.given_plans import PlanLike, read_given
from distapp._api.inputs import Inputs, as_path, open_inputs
from distapp._api.result import counted
from distapp._api.summary import percent
from distapp._config.layers import Overrides, PathLike
from distapp._formats.spreadsheet import write_csv
from distapp._model.errors import InputError
from distapp._model.score import Score
from distapp._model.units import MICRO_PER_UNIT

FORMAT_VERSION = 1
COMPARISON_FILES = "comparison.json", "comparison.png"
OUTAGE_FILES = "outage.json", "outage.png", "outage.csv"
_PATCHES_KEPT, _PATCHES_SHOWN, _SITES_SHOWN = 20, 3, 10


@dataclass(frozen=True)
class Comparison:
    """Two plans. Points and demand count as gained or lost by their cover."""

    before: Score
    after: Score
    added: int  # antennas
    changed: int
    removed: int
    gained_points: int
    lost_points: int
    gained_demand: float
    lost_demand: float
    demand_unit: str
    patches: tuple[Patch, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            **vars(self),
            "before": _score_keys(self.before),
            "after": _score_keys(self.after),
            "patches": [asdict(patch) for patch in self.patches],
        }

    def summary(self) -> str:
        sides = _figures(self.before), _figures(self.after)
        lines = [f"{'':<14}{'before':>10}{'after':>10}"]
        lines += [f"{name:<14}{sides[0][name]:>10}{sides[1][name]:>10}" for name in sides[0]]
        lines.append(f"Antennas: {self.added:,} added, {self.changed:,} changed, {self.removed:,} removed")
        for gained, points, demand in (
            (False, self.lost_points, self.lost_demand),
            (True, self.gained_points, self.gained_demand),
        ):
            amount = f"{counted(points, 'point')}, {demand:,.2f} {self.demand_unit}"
            lines.append(f"Cover {'gained' if gained else 'lost'}: {amount}")
            lines += [
                f"  - {counted(patch.points, 'point')}, {patch.demand:,.2f} {self.demand_unit} near "
                f"{patch.nearest_site}, at x {patch.x_m:.0f} m, y {patch.y_m:.0f} m"
                for patch in [patch for patch in self.patches if patch.gained == gained][:_PATCHES_SHOWN]
            ]
        return "\n".join(lines)


@dataclass(frozen=True)
class Outages:
    """A plan's score, and its sites by the demand that is lost without each."""

    score: Score
    demand_unit: str
    sites: tuple[SiteOutage, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "score": _score_keys(self.score),
            "demand_unit": self.demand_unit,
            "sites": [asdict(site) for site in self.sites],
        }

    def summary(self) -> str:
        shown = self.sites[:_SITES_SHOWN]
        width = max([4, *(len(outage.site) for outage in shown)])
        lines = [
            f"With {counted(len(self.sites), 'site')}, traffic hold is {percent(self.score.traffic_hold)}. "
            f"Without each, in {self.demand_unit}:",
            f"{'site':<{width}}{'lost':>11}{'uncovered':>11}{'overloaded cells':>18}{'traffic hold':>14}",
        ]
        lines += [
            f"{outage.site:<{width}}{outage.lost_demand:>11,.2f}{outage.uncovered_demand:>11,.2f}"
            f"{outage.overloaded:>18,}{percent(outage.traffic_hold):>14}"
            for outage in shown
        ]
        more = len(self.sites) - len(shown)
        return "\n".join(lines + [f"and {more:,} more, which --out and --json list"] * (more > 0))


def compare(
    source: PathLike | None,
    before: PlanLike,
    after: PlanLike,
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = False,
) -> Comparison:
    """What is gained and lost from one plan to another, and where. With `out`, also draw it there."""
    with Display(progress) as display:
        inputs = open_inputs(source, config, overrides, display)
        with _writing(as_path(out), COMPARISON_FILES, inputs, [before, after], overwrite) as paths:
            given = read_given(inputs, [before, after])
            problem, (old, new) = given.problem, given.plans
            network = LiveNetwork(problem, old)
            was = network.coverage()
            network.become(new)
            now = network.coverage()
            change, actions = change_by_lane(was, now), [action.name for action in real_actions(old, new)]
            found = Comparison(
                was.score,
                now.score,
                added=actions.count("add"),
                changed=actions.count("change"),
                removed=actions.count("remove"),
                gained_points=int((change == GAINED).sum()),
                lost_points=int((change == LOST).sum()),
                gained_demand=int(problem.traffic_micro[change == GAINED].sum()) / MICRO_PER_UNIT,
                lost_demand=int(problem.traffic_micro[change == LOST].sum()) / MICRO_PER_UNIT,
                demand_unit=problem.instance.radio.traffic_unit,
                patches=tuple(patches(problem, change, _PATCHES_KEPT)),
            )
            if paths:
                from distapp._report.study_maps import draw_comparison  # plotting takes a second to load

                draw_comparison(problem, (old, new), now, change, paths[1])
                run_folder.write_json(paths[0], found.to_dict())
            return found


def outage(
    source: PathLike | None,
    plan: PlanLike,
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = False,
) -> Outages:
    """Rank a plan's sites by the demand that is lost without each. With `out`, also draw them there."""
    with Display(progress) as display:
        inputs = open_inputs(source, config, overrides, display)
        with _writing(as_path(out), OUTAGE_FILES, inputs, [plan], overwrite) as paths:
            given = read_given(inputs, [plan])
            network = LiveNetwork(given.problem, given.plans[0])
            display.stage("Switching each site off in turn")
            unit = given.problem.instance.radio.traffic_unit
            found = Outages(network.coverage().score, unit, tuple(rank_outages(network)))
            if paths:
                from distapp._report.study_maps import draw_outages

                draw_outages(given.problem, found.sites, paths[1])
                write_csv(paths[2], [field.name for field in fields(SiteOutage)], map(astuple, found.sites))
                run_folder.write_json(paths[0], found.to_dict())
            return found


@contextmanager
def _writing(
    folder: Path | None, names: Sequence[str], inputs: Inputs, plans: Sequence[PlanLike], overwrite: bool
) -> Iterator[list[Path]]:
    """The paths to write, under the folder's lock and ledger; none without a folder."""
    if folder is None:
        yield []
        return
    files = [as_path(plan) for plan in plans if isinstance(plan, str | OsPath)]
    read = [path for file in (None, *files) for path in replace(inputs, plan=file).paths()]
    with run_folder.locked(folder) as ledger, ledger.in_charge_of(names):
        for path in filter(Path.exists, (folder / name for name in names)):
            if any(map(path.samefile, read)):
                raise InputError(f"{path}: is an input, and would be replaced. Choose another folder.")
            if not overwrite:
                raise InputError(f"{folder}: holds {path.name}. Choose another folder, or add --overwrite.")
        yield [folder / name for name in names]


def _score_keys(score: Score) -> dict[str, Any]:
    """As in `result.json`."""
    known = ((key, value) for key, value in asdict(score).items() if value is not None)
    return {key: list(value) if isinstance(value, tuple) else value for key, value in known}


def _figures(score: Score) -> dict[str, str]:
    return {
        "feasible": "yes" if score.feasible else "no",
        "sites": f"{score.sites:,}",
        "antennas": f"{score.antennas:,}",
        "cover": percent(score.cover),
        "traffic hold": percent(score.traffic_hold),
        "overloaded": f"{score.overloaded:,}",
        "interference": f"{score.interference:.2f}",
        "cost": f"{score.cost:,.2f}",
    } | ({} if score.price is None else {"price": f"{score.price:,.10g}"})
