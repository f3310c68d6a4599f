"""The data that the page's scripts draw from. assets/data.js reads it."""

import base64
import io
import json
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from distapp._formats.site_ids import PROPOSED
from distapp._model.score import UNCOVERED
from distapp._report import palette
from distapp._report.columns import columns_of
from distapp._report.layers import Layer, layers_of
from distapp._report.relief import shaded_relief
from distapp._report.scene import OUTSIDE, UNREACHABLE, Scene
from distapp._report.sheet import grid_extent_m, view_extent_m

MOST_LOSSLESS_PIXELS = 1_000_000
STEPS_PER_UNIT = 10
ZLIB_LEVEL = 6
NO_VALUE, MOST_STEPS = np.iinfo(np.int16).min, np.iinfo(np.int16).max


def region_payload(scene: Scene, layers: list[Layer]) -> dict[str, Any]:
    """What all the plans of one page share."""
    grid, instance = scene.grid, scene.problem.instance
    sites = instance.sites
    return {
        "grid": asdict(grid),
        "extent": grid_extent_m(grid),
        "view": view_extent_m(grid, instance.points, scene.xy_m),
        "codes": {"uncovered": UNCOVERED, "unreachable": UNREACHABLE, "outside": OUTSIDE},
        "noValue": NO_VALUE,
        "proposedPrefix": PROPOSED,
        "trafficUnit": scene.short_traffic_unit,
        "columns": [asdict(column) for column in columns_of(scene)],
        "layers": {
            layer.name: {
                "scale": layer.scale and asdict(layer.scale),
                "unit": layer.unit,
                "readout": layer.readout,
                "byPoint": layer.by_lane is not None,
                "byCell": layer.by_antenna is not None,
            }
            for layer in layers
        },
        "colours": {
            "cells": palette.CELL_COLOURS,
            "status": palette.STATUS_COLOURS,
            "findings": palette.FINDING_COLOURS,
            "ink": palette.INK,
            "candidate": palette.CANDIDATE,
            "proposed": palette.PROPOSED_SITE,
            "served": palette.SERVED,
            "uncovered": palette.UNCOVERED_COLOUR,
            "unreachable": palette.UNREACHABLE_COLOUR,
        },
        "relief": _picture_url(shaded_relief(instance.terrain_m, grid.mesh_m)),
        "candidates": _pack_json(list(zip(sites.ids, sites.x_m.tolist(), sites.y_m.tolist(), strict=True))),
        "demand": pack(scene.traffic.astype("<f4").tobytes()),
    }


def plan_payload(
    scene: Scene, *, with_signal: bool, layers: list[Layer] | None = None, level: int = ZLIB_LEVEL
) -> dict[str, Any]:
    """The signal rasters are most of a plan's size, so that a large front has to do without.

    `level` is zlib's.
    """
    layers = layers or layers_of(scene)
    symbols: dict[str, NDArray[Any]] = {
        "x": scene.xy_m[:, 0].round(1),
        "y": scene.xy_m[:, 1].round(1),
        "radius_m": scene.sector_radius_m.round(1),
        "width_deg": scene.sector_width_deg,
        "colour": scene.colour,
        "overloaded": scene.coverage.cell_overloaded,
        # In the layers' own units, in place of the records' shares.
        **{layer.name: layer.by_antenna for layer in layers if layer.by_antenna is not None},
    }
    rows = zip(scene.records, *(values.tolist() for values in symbols.values()), strict=True)
    antennas = [record | dict(zip(symbols, values, strict=True)) for record, *values in rows]
    for antenna, cells, status, steps in zip(
        antennas, scene.sector_cells, scene.sector_status, scene.sector_steps, strict=True
    ):
        antenna |= {"cells": cells, "sector_status": status} if len(cells) > 1 else {}
        antenna |= {"steps": steps} if steps else {}
    return {"antennas": _pack_json(antennas, level), **maps_payload(scene, with_signal, layers, level)}


def maps_payload(
    scene: Scene, with_signal: bool, layers: list[Layer] | None = None, level: int = ZLIB_LEVEL
) -> dict[str, Any]:
    """The part of a plan that differs by carrier."""
    layers = [layer for layer in layers or layers_of(scene) if with_signal or layer.by_lane is None]
    return {
        "server": pack(scene.server.astype("<i4").tobytes(), level),
        "layers": [layer.name for layer in layers],
        "rasters": {
            layer.name: _pack_steps(scene.raster(layer.by_lane), level)
            for layer in layers
            if layer.by_lane is not None
        },
    }


def pack(data: bytes, level: int = ZLIB_LEVEL) -> str:
    return base64.b64encode(zlib.compress(data, level)).decode()


def _pack_json(value: object, level: int = ZLIB_LEVEL) -> str:
    return pack(json.dumps(value, separators=(",", ":"), allow_nan=False).encode(), level)


def _pack_steps(values: NDArray[np.floating], level: int) -> dict[str, Any]:
    """As 16-bit tenths, or in coarser steps where those would not reach."""
    peak = float(np.abs(values[np.isfinite(values)]).max(initial=1))
    steps_per_unit = min(STEPS_PER_UNIT, MOST_STEPS / peak)
    steps = np.nan_to_num(np.clip(np.rint(values * steps_per_unit), -MOST_STEPS, MOST_STEPS), nan=NO_VALUE)
    return {"stepsPerUnit": steps_per_unit, "steps": pack(steps.astype("<i2").tobytes(), level)}


def _picture_url(rgb: NDArray[np.float64]) -> str:
    """A small picture is shown much enlarged, which would show JPEG's blocks."""
    kind = "png" if rgb[..., 0].size <= MOST_LOSSLESS_PIXELS else "jpeg"
    picture = io.BytesIO()
    Image.fromarray((255 * rgb).astype(np.uint8)).save(picture, kind, quality=90, subsampling=0)
    return f"data:image/{kind};base64," + base64.b64encode(picture.getvalue()).decode()
