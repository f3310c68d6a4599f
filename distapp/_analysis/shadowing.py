"""Seeded draws of spatially correlated error in the path loss.

The error from site s to point p is `common(p) + own(s, p)`: two independent Gaussian fields, each with the
correlation `exp(-distance / correlation_m)`. The common one gives two sites' errors their correlation.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from distapp._model.instance import Instance
from distapp._model.settings import Margins
from distapp._model.units import CDB_PER_DB

SITE_CORRELATION = 0.5  # what stands round a point is in the way of all its paths
# The fields lie on a lattice with at least this many nodes to a correlation distance, or else on the mesh.
NODES_A_CORRELATION = 4
# A periodic field needs this many correlation distances between the map's opposite edges.
PADDING_CORRELATIONS = 5
# All sites read their own error from one periodic field of this side, each at a random shift.
OWN_SIDE = 256


@dataclass(frozen=True, eq=False)
class Error:
    """One draw. A site's loss rises by `common_cdb[lane] + own_cdb[node[lane] + shift[site]]`."""

    common_cdb: NDArray[np.int16]
    own_cdb: NDArray[np.int16]
    node: NDArray[np.int32]
    shift: NDArray[np.int32]


def draw_errors(instance: Instance, margins: Margins, seed: int) -> Iterator[Error]:
    """They depend on no plan, so that two plans of one instance meet the same errors."""
    grid, points, rng = instance.grid, instance.points, np.random.default_rng(seed)
    meshes_a_node = max(1, int(margins.correlation_m / grid.mesh_m / NODES_A_CORRELATION))
    correlation_nodes = margins.correlation_m / grid.mesh_m / meshes_a_node
    row, col = points.row // meshes_a_node, points.col // meshes_a_node
    row, col = row - row.min(), col - col.min()
    padding = math.ceil(PADDING_CORRELATIONS * correlation_nodes)
    rows, cols = (fft.next_fast_len(int(index.max()) + 1 + padding, real=True) for index in (row, col))
    deviation_cdb = margins.shadowing_db * CDB_PER_DB
    common = _Field((rows, cols), correlation_nodes, deviation_cdb * math.sqrt(SITE_CORRELATION))
    own = _Field((OWN_SIDE, OWN_SIDE), correlation_nodes, deviation_cdb * math.sqrt(1 - SITE_CORRELATION))
    # Two periods each way, so that a shift is one addition.
    node = (row % OWN_SIDE * 2 * OWN_SIDE + col % OWN_SIDE).astype(np.int32)
    for _ in range(margins.draws):
        down, across = rng.integers(OWN_SIDE, size=(2, len(instance.sites)), dtype=np.int32)
        own_cdb = np.tile(own.draw(rng), (2, 2)).ravel()
        yield Error(common.draw(rng)[row, col], own_cdb, node, down * 2 * OWN_SIDE + across)


class _Field:
    """White noise, filtered on a torus by the root of the correlation's spectrum (circulant embedding)."""

    def __init__(self, shape: tuple[int, int], correlation_nodes: float, deviation: float) -> None:
        down, across = (np.minimum(np.arange(side), side - np.arange(side)) for side in shape)
        spectrum = fft.rfft2(np.exp(-np.hypot(down[:, None], across) / correlation_nodes)).real
        self._gain = (deviation * np.sqrt(np.maximum(spectrum, 0))).astype(np.float32)
        self._shape = shape

    def draw(self, rng: np.random.Generator) -> NDArray[np.int16]:
        noise = rng.standard_normal(self._shape, np.float32)
        return np.rint(fft.irfft2(fft.rfft2(noise) * self._gain, self._shape)).astype(np.int16)
