"""The clashes that an assignment leaves, as lines between cells. assets/clashes.js draws them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from distapp._assign.audit import cost_of
from distapp._model.assignment import Clash
from distapp._report import palette
from distapp._report.scene import Scene


class Pair(NamedTuple):
    cells: tuple[str, ...]  # only one, for a rule that a cell breaks by itself
    weight: float  # both ways
    broken: list[str]  # the kinds of rule


def worst_pairs(clashes: Sequence[Clash]) -> list[Pair]:
    """Those that break a rule, and then the heaviest first."""
    by_cells = defaultdict[tuple[str, ...], list[Clash]](list)
    for clash in clashes:
        by_cells[tuple(sorted({clash.cell, clash.other or clash.cell}))].append(clash)
    pairs = (
        Pair(cells, cost_of(own), sorted({clash.kind for clash in own if clash.is_broken}))
        for cells, own in by_cells.items()
    )
    return sorted(pairs, key=lambda pair: (not pair.broken, -pair.weight, pair.cells))


def clash_layer(
    scene: Scene, values: Mapping[str, tuple[int, ...]], clashes: Sequence[Clash], summary: str
) -> dict[str, Any]:
    """Plain JSON. The scene has the names in `values`, and a pair's `cells` are rows of its plan."""
    azimuth = np.radians(scene.azimuth_deg)
    # Lines end in front of the mast, so that they tell its sectors apart.
    ahead_m = scene.sector_radius_m / 2 * (scene.sector_width_deg < 360)
    ends_m = scene.xy_m + ahead_m[:, None] * np.c_[np.sin(azimuth), np.cos(azimuth)]
    row_of = {cell.name: row for row, cell in enumerate(scene.plan)}
    return {
        "summary": summary,
        "unit": scene.short_traffic_unit,
        "colours": {"clash": palette.INK, "broken": palette.UNCOVERED_COLOUR},
        "cells": [
            {"name": cell.name, "site": cell.site, "carrier": cell.carrier, "azimuth_deg": cell.azimuth_deg}
            | {"values": list(values[cell.name]), "x": x, "y": y}
            for cell, (x, y) in zip(scene.plan, ends_m.round(1).tolist(), strict=True)
        ],
        "pairs": [
            {"cells": [row_of[name] for name in cells], "weight": round(weight, 6), "broken": broken}
            for cells, weight, broken in worst_pairs(clashes)
        ],
    }
