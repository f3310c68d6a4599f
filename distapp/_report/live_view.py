"""The workbench's page, and what it draws a network from after each edit."""

from collections.abc import Iterable
from dataclasses import asdict, fields, replace
from operator import attrgetter
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from distapp._analysis.actions import identity
from distapp._analysis.live import LiveNetwork
from distapp._formats.cells.angles import pattern_tilt_deg
from distapp._formats.site_ids import PROPOSED
from distapp._model.diagnosis import FINDING_KINDS
from distapp._model.plan import LOCKABLE, Antenna, Plan, mount_of
from distapp._model.radio import MOST_MECHANICAL_TILT_DEG, AntennaType
from distapp._model.score import Score
from distapp._model.settings import ReportSettings
from distapp._model.units import MICRO_PER_UNIT
from distapp._report import palette, payload, wording
from distapp._report.background import background_payload
from distapp._report.layers import Layer, layers_of, value_layers
from distapp._report.live_maps import LiveMaps
from distapp._report.page import render
from distapp._report.scene import Scene

# These take a pass over every signal, so they are worked out only while they are on show.
SLOW_LAYERS = "interference", "coupled_load"
RATE_LAYERS = "sinr", "throughput", "rate_change"
CHANGE_LAYERS = "change", "rate_change"
_MEMBERS = [member.name for member in fields(Antenna) if member.name != "locked"]
PROFILE_SAMPLES = 120
RADIO_EARTH_RADIUS_M = 4 / 3 * 6_371_000
HANDSET_M = 1.5


class LiveView:
    """Differences count from the plan that the network holds when this is made."""

    def __init__(self, network: LiveNetwork, settings: ReportSettings) -> None:
        self._start = start = Scene(
            network.problem, network.plan, network.coverage(), ("",) * len(network.plan)
        )
        self._at_start = {identity(cell): cell for cell in start.plan}
        self._colours = dict(zip(start.sector, start.colour.tolist(), strict=True))
        self._maps, self._background = LiveMaps(network.problem), background_payload(start, settings)
        self.tiles_origin = self._background["origin"] if self._background else ""

    def page(self, nonce: str, clashes: dict[str, Any] | None, **values: Any) -> str:
        """`values` are for the template."""
        scene, sites = self._start, self._start.problem.instance.sites
        layers = [
            replace(layer, title=layer.title.replace("the network on air", "the start"))
            for layer in layers_of(replace(scene, before=scene.coverage))
        ]
        heights_m = {
            site: sorted(sites.mounts.height_m[mounts].tolist())
            for site, mounts in zip(sites.ids, sites.mounts_of, strict=True)
            if not np.isnan(sites.mounts.height_m[mounts[0]])
        }
        data = {
            **payload.region_payload(scene, layers),
            "background": self._background,
            "clashes": clashes,
            "heights": list(heights_m.items()),
            "maxSectors": scene.radio.max_sectors,
            "mostMechanicalDeg": MOST_MECHANICAL_TILT_DEG,
            "lockable": LOCKABLE,
            "carriers": scene.radio.carrier_names,
            "types": [self._type(kind) for kind in scene.radio.types],
        }
        return render(
            "workbench.html",
            nonce=nonce,
            layers=layers,
            carriers=list(scene.by_carrier),
            finding_kinds=FINDING_KINDS,
            background=self._background,
            any_proposed=any(site.startswith(PROPOSED) for site in sites.ids),
            data=data,
            **values,
        )

    def _type(self, kind: AntennaType) -> dict[str, Any]:
        owns = [(name, kind.on(name)) for name in self._start.radio.carrier_names if kind.takes(name)]
        on = [
            (
                name,
                {
                    "power": own.power_range_dbm,
                    "tilt": own.downtilt_range_deg,
                    "patternTilt": pattern_tilt_deg(own),
                },
            )
            for name, own in owns
        ]
        return {"name": kind.name, "directive": kind.directive, "on": on}

    def of(self, network: LiveNetwork, layer: str, carrier: str, held: str) -> dict[str, Any]:
        """With the map of `layer` alone, as far as it differs from the maps that the page has `held`."""
        plan, coverage = (
            network.plan,
            network.coverage() if layer in SLOW_LAYERS else network.quick_coverage(layer in RATE_LAYERS),
        )
        before = self._start.coverage if layer in CHANGE_LAYERS else None
        scene = Scene(network.problem, plan, coverage, (), before=before)
        scene = scene.by_carrier.get(carrier, scene)
        layers, removed = {own.name: own for own in value_layers(scene)}, dict(self._at_start)
        origins = [removed.pop(identity(cell), None) for cell in plan]
        status = [
            "new" if was is None else "kept" if was is cell or was == cell else "changed"
            for was, cell in zip(origins, plan, strict=True)
        ]
        return {
            "cells": {
                **self._columns(scene, (own for own in layers.values() if own.name in (layer, "load"))),
                "status": status,
            },
            "maps": self._maps.patch(
                scene.coverage.server, layers[layer].by_lane if layer in layers else None, held
            ),
            "layer": layer,
            "carrier": carrier,
            "removed": [{**asdict(cell), "locked": []} for cell in removed.values()],
            "changes": len(plan) - status.count("kept") + len(removed),
            "feasible": coverage.score.feasible,
            "explanation": wording.explanation(network.problem, coverage.score),
            "figures": self.figures(coverage.score),
        }

    def _columns(self, scene: Scene, layers: Iterable[Layer]) -> dict[str, list[Any]]:
        """By cell."""
        arrays = {
            "radius_m": scene.sector_radius_m.round().astype(int),
            "width_deg": scene.sector_width_deg,
            "overloaded": scene.coverage.cell_overloaded,
            "traffic": (scene.coverage.cell_traffic_micro / MICRO_PER_UNIT).round(1),
            **{layer.name: layer.by_antenna.round(3) for layer in layers if layer.by_antenna is not None},
        }
        return {
            **{name: list(map(attrgetter(name), scene.plan)) for name in _MEMBERS},
            **{name: values.tolist() for name, values in arrays.items()},
            "locked": [sorted(cell.locked) for cell in scene.plan],
            "colour": self._colour(scene),
        }

    def _colour(self, scene: Scene) -> list[int]:
        """A sector keeps its colour through every edit. A new one gets that whose nearest use is farthest."""
        colours = [self._colours.get((cell.site, cell.sector), palette.NO_COLOUR) for cell in scene.plan]
        for row in [row for row, colour in enumerate(colours) if colour == palette.NO_COLOUR]:
            nearest_m = np.full(len(palette.CELL_COLOURS) + 1, np.inf)  # the last is NO_COLOUR's
            np.minimum.at(nearest_m, colours, np.hypot(*(scene.xy_m - scene.xy_m[row]).T))
            sector = scene.plan[row].site, scene.plan[row].sector
            colours[row] = self._colours.setdefault(sector, int(nearest_m[:-1].argmax()))
        return colours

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
        if score.price is not None:
            rows.append(("Price", "price", wording.money(score.price), 1, 2, -1))
        figures = []
        for name, key, text, scale, decimals, good_sign in rows:
            rise = round(scale * (getattr(score, key) - getattr(start, key)), decimals)
            change = f"{rise:+,.{decimals}f}".removesuffix(".00") if rise else ""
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
