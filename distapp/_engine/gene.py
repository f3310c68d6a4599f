"""A cell's mount, kind, sector and settings packed in one int64: a *gene*."""

import numpy as np
from numpy.typing import NDArray

from distapp._jit.compiler import inlined
from distapp._model.plan import ANY_SECTOR, MOUNT, NO_MOUNT, Layout

EMPTY = -1
# These keep negative settings positive.
_POWER_BIAS, _TILT_BIAS, _MECHANICAL_BIAS = 32, 128, 32
_MOUNT_SHIFT, _SECTOR_SHIFT, _KIND_SHIFT, _MECHANICAL_SHIFT, _POWER_SHIFT, _AZIMUTH_SHIFT = (
    45,
    41,
    30,
    24,
    17,
    8,
)

SECTOR_BITS = ANY_SECTOR << _SECTOR_SHIFT
MECHANICAL_BITS = 0x3F << _MECHANICAL_SHIFT
BITS_OF = {
    "type": 0x7FF << _KIND_SHIFT,
    "power_dbm": 0x7F << _POWER_SHIFT,
    "azimuth_deg": 0x1FF << _AZIMUTH_SHIFT,
    "downtilt_deg": 0xFF | MECHANICAL_BITS,
}
# A change of any of these concerns all cells of the sector.
HARDWARE_BITS = BITS_OF["type"] | BITS_OF["azimuth_deg"] | MECHANICAL_BITS


@inlined
def pack(
    mount: int,
    kind: int,
    power_dbm: int,
    azimuth_deg: int,
    downtilt_deg: int,
    mechanical_deg: int,
    sector: int,
) -> int:
    placed = mount << _MOUNT_SHIFT | sector << _SECTOR_SHIFT | kind << _KIND_SHIFT
    aimed = (mechanical_deg + _MECHANICAL_BIAS) << _MECHANICAL_SHIFT | azimuth_deg << _AZIMUTH_SHIFT
    return placed | aimed | (power_dbm + _POWER_BIAS) << _POWER_SHIFT | (downtilt_deg + _TILT_BIAS)


@inlined
def mount_of(gene: int) -> int:
    """NO_MOUNT for EMPTY."""
    return gene >> _MOUNT_SHIFT


@inlined
def kind_of(gene: int) -> int:
    return gene >> _KIND_SHIFT & 0x7FF


@inlined
def power_of(gene: int) -> int:
    return (gene >> _POWER_SHIFT & 0x7F) - _POWER_BIAS


@inlined
def azimuth_of(gene: int) -> int:
    return gene >> _AZIMUTH_SHIFT & 0x1FF


@inlined
def tilt_of(gene: int) -> int:
    """The whole tilt at the front."""
    return (gene & 0xFF) - _TILT_BIAS


@inlined
def mechanical_of(gene: int) -> int:
    return (gene >> _MECHANICAL_SHIFT & 0x3F) - _MECHANICAL_BIAS


@inlined
def electrical_of(gene: int) -> int:
    return tilt_of(gene) - mechanical_of(gene)


@inlined
def sector_of(gene: int) -> int:
    return gene >> _SECTOR_SHIFT & ANY_SECTOR


@inlined
def at_mount(gene: int, mount: int) -> int:
    return gene & ((1 << _MOUNT_SHIFT) - 1) | mount << _MOUNT_SHIFT


@inlined
def in_sector(gene: int, sector: int, mechanical_deg: int) -> int:
    """Its whole tilt stays."""
    rest = gene & ~(SECTOR_BITS | MECHANICAL_BITS)
    return rest | sector << _SECTOR_SHIFT | (mechanical_deg + _MECHANICAL_BIAS) << _MECHANICAL_SHIFT


def to_genes(layout: Layout) -> NDArray[np.int64]:
    packed = pack.py_func(*layout.astype(np.int64).T)  # type: ignore[attr-defined]
    return np.where(layout[:, MOUNT] == NO_MOUNT, EMPTY, packed)


def from_genes(genes: NDArray[np.int64]) -> Layout:
    readers = mount_of, kind_of, power_of, azimuth_of, tilt_of, mechanical_of, sector_of
    layout = np.stack([read.py_func(genes) for read in readers], axis=1)  # type: ignore[attr-defined]
    layout[genes == EMPTY, MOUNT + 1 :] = 0
    return layout.astype(np.int32)
