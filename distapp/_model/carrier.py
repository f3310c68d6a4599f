"""A carrier of a 4G or 5G network, and how its cells are judged."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from distapp._model.units import CDB_PER_DB

SUBCARRIERS_PER_BLOCK = 12
THERMAL_NOISE_DBM_PER_HZ = -174
# The attenuated Shannon bound of 3GPP TR 36.942, annex A.
SHANNON_SHARE = 0.6
LEAST_SINR = 0.1
AUDIBLE_BELOW_NOISE_CDB = 1000  # a signal this far below the noise, or farther, is left out
MOST_CARRIERS = 12


@dataclass(frozen=True)
class Carrier:
    technology: str = "lte"  # or "nr"
    bandwidth_mhz: float = 20.0
    resource_blocks: int = 100
    subcarrier_khz: float = 15.0
    downlink_share: float = 1.0
    mimo_gain: float = 1.0
    noise_figure_db: float = 9.0
    max_bits_per_hz: float = 4.4
    max_load: float = 0.8  # this and the next are the same on all of a network's carriers
    sinr_target_db: float = 0.0

    # Only the carriers that are listed under `carriers` have these.
    name: str = ""
    frequency_mhz: float | None = None
    extra_loss_db: float = 0.0
    stated_preference: float | None = None
    price: float = 0.0  # of a new cell
    band: int = 0  # which of the links' losses is its own

    @property
    def preference(self) -> float:
        """A point's demand is shared by this times the rate. By default it is `(frequency in GHz)^2`."""
        if self.stated_preference is not None:
            return self.stated_preference
        return ((self.frequency_mhz or 1000) / 1000) ** 2

    @property
    def level_offset_cdb(self) -> int:
        """Turns a field before `extra_loss_db` into an RSRP."""
        return self.rsrp_offset_cdb - round(self.extra_loss_db * CDB_PER_DB)

    @property
    def subcarriers(self) -> int:
        return SUBCARRIERS_PER_BLOCK * self.resource_blocks

    @property
    def rsrp_offset_cdb(self) -> int:
        """RSRP less the field over the whole carrier: `-10 log10(subcarriers)`."""
        return -round(10 * math.log10(self.subcarriers) * CDB_PER_DB)

    @property
    def noise_cdb(self) -> int:
        """In one subcarrier: `-174 + 10 log10(its width in Hz) + noise figure`."""
        width_db = 10 * math.log10(1000 * self.subcarrier_khz)
        return round((THERMAL_NOISE_DBM_PER_HZ + width_db + self.noise_figure_db) * CDB_PER_DB)

    @property
    def inaudible_cdb(self) -> int:
        """The highest RSRP that is left out."""
        return self.noise_cdb - AUDIBLE_BELOW_NOISE_CDB

    @property
    def usable_mhz(self) -> float:
        """Turns bits/Hz into the Mbit/s of a whole cell."""
        return self.subcarriers * self.subcarrier_khz / 1000 * self.downlink_share * self.mimo_gain

    def bits_per_hz(self, sinr: ArrayLike) -> NDArray[np.float64]:
        """`min(0.6 log2(1 + max(SINR, 0.1)), max_bits_per_hz)`, for an SINR as a ratio."""
        return np.minimum(SHANNON_SHARE * np.log2(1 + np.maximum(sinr, LEAST_SINR)), self.max_bits_per_hz)
