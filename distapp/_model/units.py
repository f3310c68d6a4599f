"""Fixed-point units. Whatever decides a cell or a constraint is rounded once, on input.

Suffixes: `_cdb` is 0.01 dB (or dBm), `_ddeg` is 0.1 degree and `_uerl` is 0.000001 Erlang.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

CDB_PER_DB = 100
DDEG_PER_DEG = 10
UERL_PER_ERL = 1_000_000


def fixed(values: ArrayLike, scale: int) -> NDArray[np.int64]:
    """Scale, then round half to even."""
    return np.rint(np.asarray(values, np.float64) * scale).astype(np.int64)
