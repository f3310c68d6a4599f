"""An antenna's mount, kind, power, azimuth and downtilt packed in one int64: a *gene*."""

import numpy as np
from numpy.typing import NDArray

from distapp._jit.compiler import inlined
from distapp._model.plan import MOUNT, NO_MOUNT, Layout

EMPTY = -1
_BIAS = 128  # keeps negative powers and downtilts positive
_MOUNT_SHIFT, _KIND_SHIFT, _POWER_SHIFT, _AZIMUTH_SHIFT = 36, 25, 17, 8

BITS_OF = {
    "type": 0x7FF << _KIND_SHIFT,
    "power_dbm": 0xFF << _POWER_SHIFT,
    "azimuth_deg": 0x1FF << _AZIMUTH_SHIFT,
    "downtilt_deg": 0xFF,
}


@inlined
def pack(mount: int, kind: int, power_dbm: int, azimuth_deg: int, downtilt_deg: int) -> int:
    placed = mount << _MOUNT_SHIFT | kind << _KIND_SHIFT
    return (
        placed | (power_dbm + _BIAS) << _POWER_SHIFT | azimuth_deg << _AZIMUTH_SHIFT | (downtilt_deg + _BIAS)
    )


@inlined
def mount_of(gene: int) -> int:
    """NO_MOUNT for EMPTY."""
    return gene >> _MOUNT_SHIFT


@inlined
def kind_of(gene: int) -> int:
    return gene >> _KIND_SHIFT & 0x7FF


@inlined
def power_of(gene: int) -> int:
    return (gene >> _POWER_SHIFT & 0xFF) - _BIAS


@inlined
def azimuth_of(gene: int) -> int:
    return gene >> _AZIMUTH_SHIFT & 0x1FF


@inlined
def tilt_of(gene: int) -> int:
    return (gene & 0xFF) - _BIAS


@inlined
def at_mount(gene: int, mount: int) -> int:
    return gene & ((1 << _MOUNT_SHIFT) - 1) | mount << _MOUNT_SHIFT


def to_genes(layout: Layout) -> NDArray[np.int64]:
    packed = pack.py_func(*layout[:, :5].astype(np.int64).T)  # type: ignore[attr-defined]
    return np.where(layout[:, MOUNT] == NO_MOUNT, EMPTY, packed)


def from_genes(genes: NDArray[np.int64]) -> Layout:
    readers = mount_of, kind_of, power_of, azimuth_of, tilt_of
    layout = np.stack([read.py_func(genes) for read in readers], axis=1)  # type: ignore[attr-defined]
    layout[genes == EMPTY, MOUNT + 1 :] = 0
    return layout.astype(np.int32)
