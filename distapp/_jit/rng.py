"""Random numbers for kernels (SplitMix64). The whole state is one integer, so a search resumes exactly."""

import numpy as np

from distapp._jit.compiler import inlined
from distapp._jit.struct import Struct

_STEP, _MIX_1, _MIX_2 = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


class Rng(Struct):
    state: int


def seeded(*keys: int) -> Rng:
    return Rng(state=int(np.random.SeedSequence(keys).generate_state(1, np.uint64).view(np.int64)[0]))


@inlined
def uniform(rng: Rng) -> float:
    """At least 0 and below 1."""
    bits = np.uint64(rng.state) + _STEP
    rng.state = np.int64(bits)  # type: ignore[assignment]
    bits = (bits ^ bits >> np.uint64(30)) * _MIX_1
    bits = (bits ^ bits >> np.uint64(27)) * _MIX_2
    return float(np.int64((bits ^ bits >> np.uint64(31)) >> np.uint64(11))) * 2.0**-53


@inlined
def below(rng: Rng, limit: int) -> int:
    return int(uniform(rng) * limit)


@inlined
def between(rng: Rng, low: int, high: int) -> int:
    """Both ends included."""
    return low + below(rng, high - low + 1)
