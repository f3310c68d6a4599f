"""Giving each row of a drive test to one cell, by what it states and, for a PCI, by its place."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from distapp._formats import arfcn
from distapp._formats.cell_identity import Identity
from distapp._formats.measured_values import Reading
from distapp._formats.measurements import Measurements
from distapp._model.instance import Instance
from distapp._scenario.calibration.directory import Directory, Way
from distapp._scenario.calibration.pci import NEARNESS_POWER, Rivalry, likeliest
from distapp._scenario.calibration.samples import Transmitter
from distapp._scenario.propagation.model import Floats

# Why a row has no cell.
UNKNOWN, SHARED, OTHER_BAND = "unknown name", "shared name", "other band"
NEIGHBOUR, FAR_PCI = "neighbour", "far from its PCI"
# A PCI recurs, so one that is heard this far away, past a far nearer site, is a cell's that the table lacks.
SURE_PCI_M, SURE_PCI_RATIO = 5000, 3

Match = tuple[Transmitter | None, str]  # and how it was found, or why not


def match_cells(
    measured: Measurements,
    reading: Reading,
    xy_m: Floats,
    cells: Sequence[Transmitter],
    identities: Sequence[Identity],
    instance: Instance,
    planned_mhz: float,
) -> list[Match]:
    """By row. A cell that is heard outside the planned band has its frequency."""
    planned = arfcn.at_mhz(planned_mhz)
    drops_names = measured.is_named_by_pci and any(cell.pci is not None for cell in identities)
    rows_of = defaultdict(list)
    for row, identity in enumerate(measured.identities):
        rows_of[identity._replace(names=()) if drops_names else identity].append(row)
    in_mhz = bool(np.isfinite(measured.frequency_mhz).any())
    directory = Directory(identities, rows_of, measured.technology, planned, has_frequencies=in_mhz)
    rivalries = []
    found, how = np.full(len(xy_m), -1), np.full(len(xy_m), UNKNOWN, object)
    for identity, rows in rows_of.items():
        way, candidates, is_off_band = directory.find(identity)
        distinct = list({cells[index]: index for index in candidates}.values())
        if way is Way.PCI:
            rivalries.append(Rivalry(rows, distinct, _is_one_cell(identity)))
        elif len(distinct) == 1:
            found[rows] = distinct[0]
        how[rows] = way.value if way else OTHER_BAND if is_off_band else UNKNOWN

    if (by_pci := how == Way.PCI.value).any():
        found[by_pci] = likeliest(rivalries, cells, xy_m, reading, instance)[by_pci]
        places_m = np.array([(cell.x_m, cell.y_m) for cell in cells])
        distance_m, nearest_m = np.hypot(*(xy_m - places_m[found]).T), KDTree(places_m).query(xy_m)[0]
        is_far = by_pci & (found >= 0) & (distance_m > np.maximum(SURE_PCI_M, SURE_PCI_RATIO * nearest_m))
        is_far[_outbid(rows_of, np.where(by_pci, found, -1), distance_m)] = True
        found[is_far], how[is_far] = -1, FAR_PCI
    how[(found < 0) & np.isin(how, [way.value for way in Way])] = SHARED
    if not measured.is_neighbour.all():  # a neighbour has only a PCI, and is often not the nearest with it
        unsure = measured.is_neighbour & (by_pci | (found < 0))
        found[unsure], how[unsure] = -1, NEIGHBOUR

    @cache
    def tuned(index: int, heard: arfcn.Tuning | None) -> Transmitter:
        cell, tuning = cells[index], heard or identities[index].tuning or planned
        return cell if tuning.shares_band(planned) else replace(cell, frequency_mhz=tuning.mhz)

    return [
        (tuned(index, own.tuning) if index >= 0 else None, why)
        for index, own, why in zip(found.tolist(), measured.identities, how, strict=True)
    ]


def _is_one_cell(identity: Identity) -> bool:
    """Rows that state the same whole identity go to one cell, wherever each lies."""
    return identity.number(0) is not None


def _outbid(rows_of: dict[Identity, list[int]], found: NDArray[np.intp], distance_m: Floats) -> list[int]:
    """Where several whole identities share a cell's PCI, the rows of all but the likeliest."""
    claims: dict[int, dict[object, list[int]]] = defaultdict(lambda: defaultdict(list))
    for own, rows in rows_of.items():
        if _is_one_cell(own) and found[rows[0]] >= 0:
            claims[found[rows[0]]][own.node, own.local, own.whole] += rows

    def unlikeliness(rows: list[int]) -> float:
        """A few rows at a handover may pair one cell's identity with the next one's PCI."""
        return float(np.median(distance_m[rows])) ** NEARNESS_POWER / len(rows)

    return [
        row for own in claims.values() for rows in sorted(own.values(), key=unlikeliness)[1:] for row in rows
    ]
