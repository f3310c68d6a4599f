"""Fixed-point units. Whatever decides a cell or a constraint is rounded once, on input.

Suffixes: `_cdb` is 0.01 dB (or dBm), `_ddeg` is 0.1 degree and `_uerl` is 0.000001 Erlang.
`_micro` is 0.000001 of the radio model's unit of traffic, which is the Erlang or the Mbit/s.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

CDB_PER_DB = 100
DDEG_PER_DEG = 10
MICRO_PER_UNIT = 1_000_000
UERL_PER_ERL = MICRO_PER_UNIT


def fixed(values: ArrayLike, scale: int) -> NDArray[np.int64]:
    """Scale, then round half to even."""
    return np.rint(np.asarray(values, np.float64) * scale).astype(np.int64)
