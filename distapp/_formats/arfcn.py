"""Channel numbers and the names of bands, as downlink frequencies."""

import math
import re
from bisect import bisect
from typing import NamedTuple

# 3GPP TS 36.101, table 5.7.3-1. By band: its lowest frequency in MHz, and its first and last EARFCN.
_LTE_BANDS = {
    1: (2110, 0, 599),
    2: (1930, 600, 1199),
    3: (1805, 1200, 1949),
    4: (2110, 1950, 2399),
    5: (869, 2400, 2649),
    7: (2620, 2750, 3449),
    8: (925, 3450, 3799),
    11: (1475.9, 4750, 4949),
    12: (729, 5010, 5179),
    13: (746, 5180, 5279),
    14: (758, 5280, 5379),
    17: (734, 5730, 5849),
    18: (860, 5850, 5999),
    19: (875, 6000, 6149),
    20: (791, 6150, 6449),
    21: (1495.9, 6450, 6599),
    25: (1930, 8040, 8689),
    26: (859, 8690, 9039),
    28: (758, 9210, 9659),
    29: (717, 9660, 9769),
    30: (2350, 9770, 9869),
    31: (462.5, 9870, 9919),
    32: (1452, 9920, 10359),
    34: (2010, 36200, 36349),
    38: (2570, 37750, 38249),
    39: (1880, 38250, 38649),
    40: (2300, 38650, 39649),
    41: (2496, 39650, 41589),
    42: (3400, 41590, 43589),
    43: (3600, 43590, 45589),
    46: (5150, 46790, 54539),
    48: (3550, 55240, 56739),
    66: (2110, 66436, 67335),
    71: (617, 68586, 68935),
    72: (461, 68936, 68985),
}
_LOWEST_MHZ = {band: row[0] for band, row in _LTE_BANDS.items()} | {77: 3300, 78: 3300, 79: 4400}
# What parts the bands that planners call 450, 600, 700, 800, 850, 900, 1500, 1800, 1900, 2100, 2300, 2600,
# 3500 and 4700. Each name lies between the same edges as its downlink.
_EDGES_MHZ = (520, 680, 790, 840, 895, 1200, 1600, 1880, 2050, 2250, 2450, 3000, 4300)
_SAME_CARRIER_RATIO = 1.01
_LEAST_NAMED_MHZ = 300  # a lower number in a band's name is the band's own


class Tuning(NamedTuple):
    mhz: float
    band: int  # which of the spans between `_EDGES_MHZ`

    def shares_band(self, other: "Tuning") -> bool:
        return self.band == other.band or ratio(self.mhz, other.mhz) < _SAME_CARRIER_RATIO


def ratio(one_mhz: float, other_mhz: float) -> float:
    return max(one_mhz / other_mhz, other_mhz / one_mhz)


def at_mhz(mhz: float) -> Tuning:
    return Tuning(mhz, bisect(_EDGES_MHZ, mhz))


def of_channel(channel: float, technology: str, planned_mhz: float) -> Tuning | None:
    """None for what is no channel. `planned_mhz` tells GSM 1900 from GSM 1800, which share their numbers."""
    if technology == "nr" and 90_000 <= channel < 2_016_667:  # TS 38.104, table 5.4.2.1-1
        return at_mhz(0.005 * channel if channel < 600_000 else 3000 + 0.015 * (channel - 600_000))
    if technology == "lte":
        for low_mhz, first, last in _LTE_BANDS.values():
            if first <= channel <= last:
                return Tuning(low_mhz + 0.1 * (channel - first), at_mhz(low_mhz).band)
    if technology == "gsm":  # TS 45.005, clause 2
        high_mhz = 1930.2 if at_mhz(planned_mhz).band in (at_mhz(850).band, at_mhz(1900).band) else 1805.2
        for low_mhz, first, last in (
            (935, 0, 124),
            (869.2, 128, 251),
            (high_mhz, 512, 885),
            (921.2, 955, 1023),
        ):
            if first <= channel <= last:
                return at_mhz(low_mhz + 0.2 * (channel - first))
    return None


def of_band(name: str) -> Tuning | None:
    """Such as L800, 3.5 GHz, B20 or n78."""
    scale = 1000 if "ghz" in name.casefold() else 1
    texts = re.findall(r"\d+(?:[.,]\d+)?", re.sub(r"(?i)\b[2-5]G(?![a-z])", "", name[:60]))
    numbers = [scale * float(text.replace(",", ".")) for text in texts]
    if numbers and int(numbers[0]) == numbers[0] and (low_mhz := _LOWEST_MHZ.get(int(numbers[0]))):
        return at_mhz(low_mhz)
    return next((at_mhz(mhz) for mhz in numbers if mhz >= _LEAST_NAMED_MHZ), None)


def are_channels(values: set[float], technology: str, planned_mhz: float) -> bool:
    """Whether frequencies of no stated unit reach the planned band only if they are channel numbers."""
    planned = at_mhz(planned_mhz)
    tunings = [of_channel(value, technology, planned_mhz) for value in values if math.isfinite(value)]
    return (
        all(value.is_integer() or math.isnan(value) for value in values)
        and any(tuning and tuning.shares_band(planned) for tuning in tunings)
        and not any(value > 0 and at_mhz(value).shares_band(planned) for value in values)
    )
