"""About what a full site carries, for the search to scale itself by. It is no bound."""

import math

from distapp._model.radio import Radio

_USUAL_BITS_PER_HZ = 1.0  # of a fully loaded network, as a harmonic mean over its demand


def usual_site_traffic_micro(radio: Radio) -> int:
    """Of several carriers, between their sum and the least, which must carry what only it covers."""
    by_layer = [
        own.site_capacity_micro
        * (min(_USUAL_BITS_PER_HZ / own.carrier.max_bits_per_hz, 1) if own.carrier else 1)
        for own in radio.layers
    ]
    return max(round(math.sqrt(sum(by_layer) * min(by_layer))), 1)
