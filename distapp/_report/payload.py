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

from distapp._model.score import UNCOVERED
from distapp._report import palette
from distapp._report.relief import shaded_relief
from distapp._report.scene import OUTSIDE, UNREACHABLE, Scene
from distapp._report.sheet import grid_extent_m, view_extent_m

MOST_LOSSLESS_PIXELS = 1_000_000
STEPS_PER_DB = 10
NO_VALUE = np.iinfo(np.int16).min


def scales(scene: Scene) -> dict[str, palette.Scale]:
    return {
        "level": palette.LEVEL_DBM,
        "interference": palette.INTERFERENCE_DB,
        "demand": palette.demand_scale(scene.traffic_erl),
        "load": palette.LOAD_PERCENT,
    }


def region_payload(scene: Scene) -> dict[str, Any]:
    """What all the plans of one page share."""
    grid, instance = scene.grid, scene.problem.instance
    sites = instance.sites
    return {
        "grid": asdict(grid),
        "extent": grid_extent_m(grid),
        "view": view_extent_m(grid, instance.points, scene.xy_m),
        "codes": {"uncovered": UNCOVERED, "unreachable": UNREACHABLE, "outside": OUTSIDE},
        "stepsPerDb": STEPS_PER_DB,
        "noValue": NO_VALUE,
        "scales": {name: asdict(scale) for name, scale in scales(scene).items()},
        "colours": {
            "cells": palette.CELL_COLOURS,
            "status": palette.STATUS_COLOURS,
            "ink": palette.INK,
            "candidate": palette.CANDIDATE,
            "served": palette.SERVED,
            "uncovered": palette.UNCOVERED_COLOUR,
            "unreachable": palette.UNREACHABLE_COLOUR,
        },
        "relief": _picture_url(shaded_relief(instance.terrain_m, grid.mesh_m)),
        "candidates": _pack_json(list(zip(sites.ids, sites.x_m.tolist(), sites.y_m.tolist(), strict=True))),
        "demand": _pack(scene.traffic_erl.astype("<f4").tobytes()),
    }


def plan_payload(scene: Scene, *, with_signal: bool) -> dict[str, str]:
    """The signal rasters are most of a plan's size, so that a large front has to do without."""
    symbols = {
        "x": scene.xy_m[:, 0].round(1),
        "y": scene.xy_m[:, 1].round(1),
        "radius_m": scene.sector_radius_m.round(1),
        "width_deg": scene.sector_width_deg,
        "colour": scene.colour,
    }
    antennas = [
        {**record, **{name: values[row].item() for name, values in symbols.items()}}
        for row, record in enumerate(scene.records)
    ]
    payload = {"antennas": _pack_json(antennas), "server": _pack(scene.server.astype("<i4").tobytes())}
    if with_signal:
        payload["level"] = _pack_db(scene.raster(scene.coverage.level_dbm))
        payload["interference"] = _pack_db(scene.raster(scene.coverage.interference_db))
    return payload


def _pack(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()


def _pack_json(value: object) -> str:
    return _pack(json.dumps(value, separators=(",", ":"), allow_nan=False).encode())


def _pack_db(values_db: NDArray[np.float32]) -> str:
    steps = np.minimum(np.rint(values_db * STEPS_PER_DB), np.iinfo(np.int16).max)
    return _pack(np.nan_to_num(steps, nan=NO_VALUE).astype("<i2").tobytes())


def _picture_url(rgb: NDArray[np.float64]) -> str:
    """A small picture is shown much enlarged, which would show JPEG's blocks."""
    kind = "png" if rgb[..., 0].size <= MOST_LOSSLESS_PIXELS else "jpeg"
    picture = io.BytesIO()
    Image.fromarray((255 * rgb).astype(np.uint8)).save(picture, kind, quality=90, subsampling=0)
    return f"data:image/{kind};base64," + base64.b64encode(picture.getvalue()).decode()
