"""One plan, scored and laid out on the grid: what every map and file is drawn from."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._analysis.actions import Action, actions_between
from distapp._analysis.totals import Difference, coverages_of, difference
from distapp._engine.scoring import evaluate
from distapp._formats.cells.angles import pattern_tilt_deg
from distapp._model.carrier import Carrier
from distapp._model.grid import Grid
from distapp._model.outcome import Change, Outcome
from distapp._model.plan import Plan, mount_of
from distapp._model.problem import Problem
from distapp._model.radio import AntennaType, Radio
from distapp._model.robustness import Draws
from distapp._model.score import UNCOVERED, Coverage, Score
from distapp._model.sectors import with_sector_names
from distapp._model.units import CDB_PER_DB, MICRO_PER_UNIT
from distapp._report.palette import colour_cells

UNREACHABLE = UNCOVERED - 1
OUTSIDE = UNCOVERED - 2
# Under a half, so that the sectors of neighbouring sites do not touch.
SECTOR_SHARE_OF_SPACING = 0.4
SECTOR_LIMIT_MESHES = 12
STATUS_OF_ACTION = {None: "kept", "add": "new", "change": "changed", "remove": "removed"}


@dataclass(frozen=True, eq=False)
class Scene:
    """Arrays by antenna are in plan order."""

    problem: Problem
    plan: Plan
    coverage: Coverage
    status: tuple[str, ...]  # by antenna: a key of STATUS_COLOURS
    draws: Draws | None = None
    before: Coverage | None = None  # of the network on air, to show the difference from
    work_list: Sequence[Change] = ()  # whose steps mark the sectors
    layer: int | None = None  # the carrier that `coverage` is of, among several

    @cached_property
    def by_carrier(self) -> dict[str, "Scene"]:
        """The same plan as each carrier's users meet it. Empty unless there are several."""
        return {
            self.radio.carrier_names[layer]: replace(
                self, coverage=own, before=self.before and self.before.layers[layer], layer=layer, draws=None
            )
            for layer, own in enumerate(self.coverage.by_carrier)
        }

    @cached_property
    def difference(self) -> Difference | None:
        return difference(self.problem, self.plan, self.before, self.coverage) if self.before else None

    @property
    def radio(self) -> Radio:
        return self.problem.instance.radio

    @property
    def carrier(self) -> Carrier | None:
        return self.radio.layers[self.layer or 0].carrier

    @property
    def short_traffic_unit(self) -> str:
        return "Mbit/s" if self.carrier else "Erl"

    @property
    def grid(self) -> Grid:
        return self.problem.instance.grid

    @property
    def score(self) -> Score:
        return self.coverage.score

    def raster(self, by_lane: NDArray[Any], fill: float = np.nan) -> NDArray[Any]:
        return self.problem.instance.points.scatter(self.grid, by_lane, fill)

    @cached_property
    def server(self) -> NDArray[np.int32]:
        """By grid point: an index into the plan, or UNCOVERED, UNREACHABLE or OUTSIDE."""
        server = self.coverage.server
        hopeless = (server == UNCOVERED) & ~self.problem.reachable
        return self.raster(np.where(hopeless, UNREACHABLE, server).astype(np.int32), OUTSIDE)

    @cached_property
    def traffic(self) -> NDArray[np.float64]:
        return self.raster(self.problem.traffic_micro / MICRO_PER_UNIT, 0)

    @cached_property
    def site(self) -> NDArray[np.intp]:
        index = self.problem.instance.sites.index
        return np.array([index[antenna.site] for antenna in self.plan], np.intp)

    @cached_property
    def height_m(self) -> NDArray[np.float64]:
        """NaN where the input does not say."""
        instance = self.problem.instance
        return instance.sites.mounts.height_m[[mount_of(instance, antenna) for antenna in self.plan]]

    @cached_property
    def kinds(self) -> list[AntennaType]:
        by_name = {kind.name: kind for kind in self.radio.types}
        return [by_name[antenna.type].on(antenna.carrier) for antenna in self.plan]

    @cached_property
    def sector(self) -> list[tuple[str, str]]:
        """The site and the sector's name."""
        named = with_sector_names(self.plan, self.problem.rules.existing or ())
        return [(cell.site, cell.sector) for cell in named]

    @cached_property
    def sector_cells(self) -> list[list[int]]:
        """All the cells of its sector. The first stands for them where the sector is drawn."""
        cells = defaultdict(list)
        for row, sector in enumerate(self.sector):
            cells[sector].append(row)
        return [cells[sector] for sector in self.sector]

    @cached_property
    def sector_status(self) -> list[str]:
        """That of its sector's cells, if they agree."""
        each = ({self.status[row] for row in cells} for cells in self.sector_cells)
        return [own.pop() if len(own) == 1 else "changed" for own in each]

    @cached_property
    def sector_steps(self) -> list[list[int]]:
        """The steps of the work list that touch its sector."""
        steps = defaultdict(set)
        for change in self.work_list:
            for cell in filter(None, (change.before, change.after)):
                steps[cell.site, cell.sector].add(change.step)
        return [sorted(steps[sector]) for sector in self.sector]

    @cached_property
    def xy_m(self) -> NDArray[np.float64]:
        sites = self.problem.instance.sites
        return np.column_stack([sites.x_m[self.site], sites.y_m[self.site]])

    @cached_property
    def azimuth_deg(self) -> NDArray[np.int64]:
        return np.array([antenna.azimuth_deg for antenna in self.plan], np.int64)

    @cached_property
    def colour(self) -> NDArray[np.intp]:
        """A sector's cells share one, on the maps of all carriers."""
        first = np.array(
            [*(cells[0] for cells in self.sector_cells), OUTSIDE, UNREACHABLE, UNCOVERED], np.int32
        )
        maps = first[np.vstack([own.server for own in (self, *self.by_carrier.values())])]
        colour = colour_cells(maps, 3 * self.site + self.azimuth_deg // 120)
        return colour[first[: len(self.plan)]]

    @cached_property
    def load_percent(self) -> NDArray[np.float64]:
        return 100 * self.coverage.cell_load

    @cached_property
    def sector_width_deg(self) -> NDArray[np.int64]:
        """The half-power beamwidth, kept within what reads as a wedge; 360 for a type without direction."""

        def width_deg(kind: AntennaType) -> int:
            in_beam = kind.horizontal_cdb <= kind.horizontal_cdb.min() + 3 * CDB_PER_DB
            return min(max(int(in_beam.sum()), 20), 110) if kind.directive else 360

        by_kind = {kind: width_deg(kind) for kind in set(self.kinds)}
        return np.array([by_kind[kind] for kind in self.kinds], np.int64)

    @cached_property
    def sector_radius_m(self) -> NDArray[np.float64]:
        """A size for each antenna's symbol that keeps clear of the next site. It is not a range."""
        spacing_m = KDTree(np.unique(self.xy_m, axis=0)).query(self.xy_m, k=2)[0][:, 1]
        mesh_m = self.grid.mesh_m
        return np.clip(SECTOR_SHARE_OF_SPACING * spacing_m, mesh_m / 4, SECTOR_LIMIT_MESHES * mesh_m)

    def sector_rings_m(self, radius_m: NDArray[np.float64]) -> list[NDArray[np.float64]]:
        """Each antenna's symbol as a closed, anticlockwise ring: a wedge along its azimuth, or a disc."""
        rings = []
        for xy_m, azimuth, width, radius in zip(
            self.xy_m, self.azimuth_deg, self.sector_width_deg, radius_m, strict=True
        ):
            angle = np.radians(azimuth + np.linspace(width / 2, -width / 2, width // 15 + 1))
            arc_m = radius * np.column_stack([np.sin(angle), np.cos(angle)])
            corners = [arc_m[:-1] / 2, arc_m[0] / 2] if width == 360 else [[0, 0], arc_m, [0, 0]]
            rings.append(xy_m + np.vstack(corners))
        return rings

    @cached_property
    def records(self) -> list[dict[str, Any]]:
        """Each antenna's settings and figures. `antenna` is its row in plan.csv, counted from 1."""
        coverage, any_named = self.coverage, any(antenna.name for antenna in self.plan)
        return [
            {
                "antenna": row + 1,
                "site": antenna.site,
                **({"cell": antenna.name} if any_named else {}),
                "sector": self.sector[row][1],
                **({"carrier": antenna.carrier} if antenna.carrier else {}),
                "height_m": None if np.isnan(self.height_m[row]) else float(self.height_m[row]),
                "type": antenna.type,
                "power_dbm": antenna.power_dbm,
                "azimuth_deg": antenna.azimuth_deg,
                "downtilt_deg": antenna.downtilt_deg,
                "mechanical_tilt_deg": antenna.mechanical_tilt_deg,
                "electrical_tilt_deg": antenna.electrical_tilt_deg + pattern_tilt_deg(self.kinds[row]),
                **self._loads(row),
                "points": int(coverage.cell_points[row]),
                "shape": round(float(coverage.cell_shape[row]), 3) if coverage.cell_points[row] else None,
                **({"status": self.status[row]} if self.status[row] else {}),
            }
            for row, antenna in enumerate(self.plan)
        ]

    def _loads(self, row: int) -> dict[str, float]:
        traffic = int(self.coverage.cell_traffic_micro[row]) / MICRO_PER_UNIT
        if self.carrier:
            loads = {"demand_mbps": traffic, "load": round(float(self.coverage.cell_load[row]), 6)}
            if rates := self.coverage.rates:
                loads["coupled_load"] = round(float(rates.coupled_load[row]), 6)
        else:
            loads = {"load_erl": traffic, "capacity_erl": self.kinds[row].capacity_uerl / MICRO_PER_UNIT}
        if self.draws:
            loads["overload_probability"] = float(self.draws.overload_probability[row])
        return loads


def scene_of(problem: Problem, plan: Plan, draws: Draws | None = None) -> Scene:
    return _scene(problem, plan, evaluate(problem, plan), draws)


def outcome_scene(outcome: Outcome) -> Scene:
    coverage, before = coverages_of(outcome)
    scene = _scene(outcome.problem, outcome.plan, coverage, outcome.draws)
    return replace(scene, before=before, work_list=outcome.work_list)


def changed_scene(problem: Problem, plan: Plan, coverage: Coverage, actions: list[Action]) -> Scene:
    """A plan, marked with the actions that led to it."""
    return Scene(
        problem, plan, coverage, _status(plan, {action.row_after: action.name for action in actions})
    )


def before_scene(scene: Scene) -> Scene | None:
    """The network on air, marked with what the scene's plan does to it."""
    existing = scene.problem.rules.existing
    if existing is None or scene.before is None:
        return None
    actions = {action.row_before: action.name for action in actions_between(existing, scene.plan)}
    return Scene(scene.problem, existing, scene.before, _status(existing, actions), work_list=scene.work_list)


def _scene(problem: Problem, plan: Plan, coverage: Coverage, draws: Draws | None) -> Scene:
    if (existing := problem.rules.existing) is None:
        return Scene(problem, plan, coverage, ("",) * len(plan), draws)
    return replace(changed_scene(problem, plan, coverage, actions_between(existing, plan)), draws=draws)


def _status(plan: Plan, action_by_row: dict[int | None, str]) -> tuple[str, ...]:
    return tuple(STATUS_OF_ACTION[action_by_row.get(row + 1)] for row in range(len(plan)))
