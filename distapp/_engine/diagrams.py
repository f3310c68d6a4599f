"""The antenna types as tables for kernels."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from distapp._jit.struct import Struct
from distapp._model.radio import MOST_MECHANICAL_TILT_DEG, Radio, mechanical_tilt_ddeg
from distapp._model.units import DDEG_PER_DEG

# A diagram is unrolled so that a link's low angle plus any offset needs no wrapping.
TABLE_LENGTH = 5120
VERTICAL_ZERO = 2400  # elevation and downtilt are within 90 degrees, and mechanical tilt takes off up to 60
HORIZONTAL_ZERO = 360
MECHANICAL_LENGTH = 1536

# Table k of a diagram holds the least loss within _SPANS[k] steps after each angle; table 0 is the diagram.
_SPANS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 256, 512, 2560)
TABLES = len(_SPANS)


class Kinds(Struct):
    """Arrays are by kind (see `Radio.kinds`), unless they say otherwise."""

    types: int
    type: NDArray[np.int64]
    layer: NDArray[np.int64]
    band: NDArray[np.int64]
    on_offer: NDArray[np.int64]  # whether the type can take the carrier
    directive: NDArray[np.int64]
    gain_cdb: NDArray[np.int64]  # from the power to the level before path loss
    least_diagram_cdb: NDArray[np.int64]  # horizontal plus vertical
    capacity: NDArray[np.int64]  # in the radio model's unit of load
    min_power_dbm: NDArray[np.int64]
    max_power_dbm: NDArray[np.int64]
    min_tilt_deg: NDArray[np.int64]
    max_tilt_deg: NDArray[np.int64]
    min_mechanical_deg: NDArray[np.int64]
    max_mechanical_deg: NDArray[np.int64]
    horizontal_cdb: NDArray[np.int16]  # (kinds, TABLES, TABLE_LENGTH)
    vertical_cdb: NDArray[np.int16]
    table_start: NDArray[np.int32]  # by span: where the table that bounds it starts
    # The tilt less that at the front, by mechanical tilt from the lowest, and then like a horizontal diagram.
    off_front_ddeg: NDArray[np.int16]


def make_kinds(radio: Radio, capacity: list[int]) -> Kinds:
    kinds, types = radio.kinds, len(radio.types)
    layer = np.arange(len(kinds)) // types
    offset_cdb = np.array([each.level_offset_cdb for each in radio.carriers] or [0])[layer]
    return Kinds(
        types=types,
        type=np.arange(len(kinds)) % types,
        layer=layer,
        band=np.array([carrier.band for carrier in radio.carriers] or [0])[layer],
        on_offer=[each.takes(name) for name in radio.carrier_names for each in radio.types],
        directive=[kind.directive for kind in kinds],
        gain_cdb=offset_cdb + [kind.net_gain_cdb for kind in kinds],
        least_diagram_cdb=[int(kind.horizontal_cdb.min()) + int(kind.vertical_cdb.min()) for kind in kinds],
        capacity=capacity,
        min_power_dbm=[kind.power_range_dbm[0] for kind in kinds],
        max_power_dbm=[kind.power_range_dbm[1] for kind in kinds],
        min_tilt_deg=[kind.downtilt_range_deg[0] for kind in kinds],
        max_tilt_deg=[kind.downtilt_range_deg[1] for kind in kinds],
        min_mechanical_deg=[kind.mechanical_range_deg[0] for kind in kinds],
        max_mechanical_deg=[kind.mechanical_range_deg[1] for kind in kinds],
        horizontal_cdb=[_tables(kind.horizontal_cdb, HORIZONTAL_ZERO) for kind in kinds],
        vertical_cdb=[_tables(kind.vertical_cdb, VERTICAL_ZERO) for kind in kinds],
        table_start=TABLE_LENGTH * np.searchsorted(_SPANS, np.arange(_SPANS[-1] + 1)),
        off_front_ddeg=_off_front_ddeg(),
    )


@cache
def _off_front_ddeg() -> NDArray[np.int16]:
    mechanical_deg = np.arange(-MOST_MECHANICAL_TILT_DEG, MOST_MECHANICAL_TILT_DEG + 1)[:, None]
    turned_deg = np.arange(MECHANICAL_LENGTH) - HORIZONTAL_ZERO
    tilt_ddeg = mechanical_tilt_ddeg(mechanical_deg, turned_deg)
    return (tilt_ddeg - DDEG_PER_DEG * mechanical_deg).astype(np.int16)


def _tables(diagram_cdb: NDArray[np.int16], zero: int) -> NDArray[np.int16]:
    least, covered, tables = diagram_cdb, 0, []
    for span in _SPANS:
        while covered < span:
            step = min(covered + 1, span - covered)
            least, covered = np.minimum(least, np.roll(least, -step)), covered + step
        tables.append(least[(np.arange(TABLE_LENGTH) - zero) % len(diagram_cdb)])
    return np.array(tables)
