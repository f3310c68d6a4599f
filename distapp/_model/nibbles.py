"""Rows of 64 small numbers, four bits of each to a *plane* of 32 bytes.

Byte `i` of a plane holds lane `i` in its low half and lane `32 + i` in its high half. A row's first plane has
its lowest four bits, and it has only as many planes as its largest number needs.
"""

import numpy as np
from numpy.typing import NDArray

from distapp._model.grid import LANES

PLANE_BYTES = LANES // 2
BITS = 4
NIBBLE = 2**BITS - 1
MOST_PLANES = 3
_PLANES_FOR = np.array([-(-n.bit_length() // BITS) for n in range(1 << BITS * MOST_PLANES)], np.int8)


def planes_for(largest: NDArray[np.int16]) -> NDArray[np.int8]:
    return _PLANES_FOR.take(largest, mode="clip")


def put_rows(
    planes: NDArray[np.uint8], first: NDArray[np.int64], counts: NDArray[np.int8], rows: NDArray[np.integer]
) -> None:
    """Row `i` goes to the `counts[i]` planes from `first[i]`."""
    for plane in range(MOST_PLANES):
        own = np.flatnonzero(counts > plane)
        nibbles = (rows[own] >> BITS * plane).astype(np.uint8) & NIBBLE
        planes[first[own] + plane] = nibbles[:, :PLANE_BYTES] | nibbles[:, PLANE_BYTES:] << BITS


def get_rows(
    planes: NDArray[np.uint8], first: NDArray[np.int64], counts: NDArray[np.int8]
) -> NDArray[np.int16]:
    """The inverse of `put_rows`."""
    rows = np.zeros((len(first), LANES), np.int16)
    for plane in range(counts.max(initial=0)):
        own = np.flatnonzero(counts > plane)
        pairs = planes.take(first[own] + plane, axis=0)
        nibbles = np.concatenate([pairs & NIBBLE, pairs >> BITS], axis=1)
        if plane:
            rows[own] |= nibbles.astype(np.int16) << BITS * plane
        else:
            rows[own] = nibbles
    return rows
