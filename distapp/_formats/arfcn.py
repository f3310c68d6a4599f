"""Channel numbers and the names of bands, as downlink frequencies."""

import math
import re
from bisect import bisect
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import nrarfcn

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


@lru_cache(maxsize=4096)
def of_channel(channel: float, technology: str, planned_mhz: float) -> Tuning | None:
    """None for what is no channel. `planned_mhz` tells GSM 1900 from GSM 1800, which share their numbers."""
    if technology == "nr" and 90_000 <= channel < 2_016_667:  # the bands below 24 GHz
        return at_mhz(nrarfcn.get_frequency(int(channel)))
    if technology == "lte":
        with suppress(ValueError):
            first, last = nrarfcn.get_lte_earfcn_range(nrarfcn.get_band_by_lte_earfcn(int(channel)))
            if first <= channel <= last:  # and not of the uplink
                low_mhz, mhz = map(nrarfcn.get_frequency_by_lte_earfcn, (first, int(channel)))
                return Tuning(mhz, at_mhz(low_mhz).band)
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
    if numbers and int(numbers[0]) == numbers[0] and (low_mhz := _lowest_mhz(int(numbers[0]))):
        return at_mhz(low_mhz)
    return next((at_mhz(mhz) for mhz in numbers if mhz >= _LEAST_NAMED_MHZ), None)


@lru_cache(maxsize=512)
def _lowest_mhz(band: int) -> float | None:
    """4G and 5G give a band the same number."""
    for prefix in "Bn":
        with suppress(ValueError, TypeError):
            return float(nrarfcn.get_frequency_range(f"{prefix}{band}", "dl")[0])
    return None


def are_channels(values: set[float], technology: str, planned_mhz: float) -> bool:
    """Whether frequencies of no stated unit reach the planned band only if they are channel numbers."""
    planned = at_mhz(planned_mhz)
    tunings = [of_channel(value, technology, planned_mhz) for value in values if math.isfinite(value)]
    return (
        all(value.is_integer() or math.isnan(value) for value in values)
        and any(tuning and tuning.shares_band(planned) for tuning in tunings)
        and not any(value > 0 and at_mhz(value).shares_band(planned) for value in values)
    )
