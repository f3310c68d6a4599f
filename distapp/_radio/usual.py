"""About what a full cell and a full site carry, for the search to scale itself by. These are no bounds."""

from distapp._model.radio import Radio

_USUAL_BITS_PER_HZ = 1.0  # of a fully loaded network, as a harmonic mean over its demand


def usual_cell_traffic_micro(radio: Radio) -> int:
    return _usual(radio, max(map(radio.sector_capacity_micro, radio.types)))


def usual_site_traffic_micro(radio: Radio) -> int:
    return _usual(radio, radio.site_capacity_micro)


def _usual(radio: Radio, most_micro: int) -> int:
    share = min(_USUAL_BITS_PER_HZ / radio.carrier.max_bits_per_hz, 1) if radio.carrier else 1
    return max(round(share * most_micro), 1)
