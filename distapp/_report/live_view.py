"""The workbench's page, and what it draws a network from after each edit."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from distapp._analysis.actions import Action, actions_between
from distapp._analysis.difference import change_by_lane
from distapp._analysis.edits import same_antennas
from distapp._analysis.live import LiveNetwork
from distapp._formats.site_ids import PROPOSED
from distapp._model.plan import LOCKABLE, Plan, mount_of
from distapp._model.score import Coverage, Score
from distapp._model.settings import ReportSettings
from distapp._report import palette, payload, wording
from distapp._report.background import background_payload
from distapp._report.layers import Layer, layers_of
from distapp._report.page import render
from distapp._report.scene import changed_scene

# These take a pass over every signal, so they are worked out only while they are on show.
SLOW_LAYERS = "interference", "sinr", "throughput", "coupled_load"
PROFILE_SAMPLES = 120
RADIO_EARTH_RADIUS_M = 4 / 3 * 6_371_000
HANDSET_M = 1.5


class LiveView:
    """Differences count from the plan that the network holds when this is made."""

    def __init__(self, network: LiveNetwork, settings: ReportSettings) -> None:
        self._start = changed_scene(network.problem, network.plan, network.coverage(), [])
        self._background = background_payload(self._start, settings)
        self.tiles_origin = self._background["origin"] if self._background else ""

    def page(self, title: str, folder: str, nonce: str) -> str:
        scene, instance = self._start, self._start.problem.instance
        layers, sites = [*layers_of(scene), self._change_layer(scene.coverage)], instance.sites
        heights_m = {
            site: sorted(sites.mounts.height_m[mounts].tolist())
            for site, mounts in zip(sites.ids, sites.mounts_of, strict=True)
            if len(mounts) > 1
        }
        data = {
            **payload.region_payload(scene, layers),
            "background": self._background,
            "heights": list(heights_m.items()),
            "maxSectors": scene.radio.max_sectors,
            "lockable": LOCKABLE,
            "types": [
                {
                    "name": k.name,
                    "directive": k.directive,
                    "power": k.power_range_dbm,
                    "tilt": k.downtilt_range_deg,
                }
                for k in scene.radio.types
            ],
        }
        return render(
            "workbench.html",
            title=title,
            folder=folder,
            nonce=nonce,
            layers=layers,
            background=self._background,
            any_proposed=any(site.startswith(PROPOSED) for site in sites.ids),
            data=data,
        )

    def of(self, network: LiveNetwork, layer: str) -> dict[str, Any]:
        """With the raster of `layer` alone."""
        plan, coverage = (
            network.plan,
            network.coverage() if layer in SLOW_LAYERS else network.quick_coverage(),
        )
        actions = actions_between(self._start.plan, plan)
        scene = changed_scene(network.problem, plan, coverage, actions)
        scene = replace(scene, kept_colour=self._kept_colours(plan, actions))
        layers = [shown for shown in layers_of(scene) if shown.name == layer or shown.by_lane is None]
        layers += [self._change_layer(coverage)] if layer == "change" else []
        return {
            "plan": payload.plan_payload(scene, with_signal=True, layers=layers, level=1),
            "layer": layer,
            "locks": [sorted(antenna.locked) for antenna in plan],
            "removed": [
                {"site": action.site, "antenna": {**asdict(action.before), "locked": []}}
                for action in actions
                if action.before and not action.after
            ],
            "changes": len(actions),
            "feasible": coverage.score.feasible,
            "explanation": wording.explanation(network.problem, coverage.score),
            "figures": self.figures(coverage.score),
        }

    def figures(self, score: Score) -> list[dict[str, Any]]:
        """Each with its change from the start, and whether that is for the better."""
        start, is_gsm = self._start.score, self._start.carrier is None
        rows = [
            ("Sites", "sites", f"{score.sites:,}", 1, 0, -1),
            ("Cover", "cover", wording.percent(score.cover), 100, 2, 1),
            ("Traffic hold", "traffic_hold", wording.percent(score.traffic_hold), 100, 2, 1),
            ("Overloaded", "overloaded", f"{score.overloaded:,}", 1, 0, -1),
            (
                "Interference" if is_gsm else "Low SINR",
                "interference",
                f"{score.interference:.2f}{' dB' if is_gsm else '%'}",
                *(1, 2, -1),
            ),
            ("Cost", "cost", f"{score.cost:,.1f}", 1, 1, -1),
        ]
        figures = []
        for name, key, text, scale, decimals, good_sign in rows:
            rise = round(scale * (getattr(score, key) - getattr(start, key)), decimals)
            change = f"{rise:+,.{decimals}f}" if rise else ""
            figures.append({"name": name, "value": text, "change": change, "better": rise * good_sign > 0})
        return figures

    def place(self, network: LiveNetwork, x_m: float, y_m: float) -> dict[str, Any]:
        """The antennas that are heard there, and the path from the strongest."""
        heard = network.heard_at(x_m, y_m)
        return {
            "heard": heard,
            "profile": self._profile(network.plan, heard[0][0], x_m, y_m) if heard else None,
        }

    def _profile(self, plan: Plan, index: int, x_m: float, y_m: float) -> dict[str, Any] | None:
        instance = self._start.problem.instance
        sites, grid, site = instance.sites, instance.grid, instance.sites.index[plan[index].site]
        mast_m = float(sites.mounts.height_m[mount_of(instance, plan[index])])
        if instance.terrain_m is None or np.isnan(mast_m):
            return None
        path_m = np.linspace((sites.x_m[site], sites.y_m[site]), (x_m, y_m), PROFILE_SAMPLES)
        along_m = np.hypot(*(path_m - path_m[0]).T)
        row_col = np.array([grid.north_m - path_m[:, 1], path_m[:, 0] - grid.west_m]) / grid.mesh_m - 0.5
        ground_m = np.nan_to_num(map_coordinates(instance.terrain_m, row_col, order=1, mode="nearest"))
        ground_m = ground_m + along_m * along_m[::-1] / (2 * RADIO_EARTH_RADIUS_M)
        return {
            "length_m": along_m[-1],
            "ground_m": ground_m.round(1).tolist(),
            "ray_m": [ground_m[0] + mast_m, ground_m[-1] + HANDSET_M],
        }

    def _change_layer(self, coverage: Coverage) -> Layer:
        change = change_by_lane(self._start.coverage, coverage)
        return Layer("change", "Difference", "The best signal, against the start", palette.CHANGE, "", change)

    def _kept_colours(self, plan: Plan, actions: list[Action]) -> NDArray[np.intp]:
        """A cell keeps its colour through every edit."""
        origins = same_antennas(self._start.plan, plan)
        origins |= {a.row_after - 1: a.row_before - 1 for a in actions if a.row_before and a.row_after}
        colour = np.full(len(plan), palette.NO_COLOUR)
        colour[list(origins)] = self._start.colour[list(origins.values())]
        return colour
