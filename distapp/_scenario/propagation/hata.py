"""The median path loss over level ground: Okumura-Hata up to 1500 MHz, and COST-231 Hata above."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from distapp._scenario.propagation.model import Floats, LevelGroundModel, Paths

HATA_TOP_MHZ = 1500
VALID_FREQUENCY_MHZ = (150, 2000)
VALID_MAST_M = (30, 200)
VALID_RECEIVER_M = (1, 10)
VALID_DISTANCE_M = 20_000
# What each tenfold of the mast's height takes off the loss at 1 km, and off its rise with distance.
HEIGHT_GAIN_DB, HEIGHT_SLOPE_DB = 13.82, 6.55
SUBURBAN_TOP_MHZ = 2000


@dataclass(frozen=True)
class Hata(LevelGroundModel):
    environment: str
    receiver_m: float
    effective_height: bool = False

    @property
    def name(self) -> str:
        return "Okumura-Hata" if self.frequency_mhz <= HATA_TOP_MHZ else "COST-231 Hata"

    @property
    def description(self) -> str:
        heights = ", with effective mast heights" * self.effective_height
        return f"{self.name}, {self.environment}, {self.frequency_mhz:g} MHz{heights}"

    def median_db(self, fan: Paths) -> Floats:
        at_1_km_db, per_decade_db = replace(self, receiver_m=fan.mast.receiver_m).line(fan.mast.height_m)
        median_db = at_1_km_db + per_decade_db * fan.log_km
        if self.effective_height:
            median_db -= fan.log_height_ratio * (HEIGHT_GAIN_DB + HEIGHT_SLOPE_DB * fan.log_km)
        return median_db

    def line(self, mast_m: float) -> tuple[float, float]:
        """The loss at 1 km, and its rise with each tenfold of distance, in dB."""
        log_f, log_mast = math.log10(self.frequency_mhz), math.log10(mast_m)
        is_hata = self.frequency_mhz <= HATA_TOP_MHZ
        at_1_km_db = 69.55 + 26.16 * log_f if is_hata else 46.3 + 33.9 * log_f
        at_1_km_db -= HEIGHT_GAIN_DB * log_mast
        receiver_gain_db = (1.1 * log_f - 0.7) * self.receiver_m - (1.56 * log_f - 0.8)
        match self.environment, is_hata:
            case "dense_urban", True if self.frequency_mhz < 300:
                receiver_gain_db = 8.29 * math.log10(1.54 * self.receiver_m) ** 2 - 1.1
            case "dense_urban", True:
                receiver_gain_db = 3.2 * math.log10(11.75 * self.receiver_m) ** 2 - 4.97
            case "dense_urban", False:
                at_1_km_db += 3
            case "suburban", _:  # above 1500 MHz, as in the extended Hata of Report ITU-R SM.2028
                at_1_km_db -= 2 * math.log10(min(self.frequency_mhz, SUBURBAN_TOP_MHZ) / 28) ** 2 + 5.4
            case "open", _:  # COST-231 has no open-area term of its own
                at_1_km_db -= 4.78 * log_f**2 - 18.33 * log_f + 40.94
        return at_1_km_db - receiver_gain_db, 44.9 - HEIGHT_SLOPE_DB * log_mast

    def range_m(self, mast_m: float, loss_db: float) -> float:
        """The distance at which the loss is `loss_db`."""
        at_1_km_db, per_decade_db = self.line(mast_m)
        return 1000 * 10 ** ((loss_db - at_1_km_db) / per_decade_db)

    def faults(self, masts_m: NDArray[np.float64], cover_db: float, extent_m: float) -> list[str]:
        """Where a region lies outside the formula's ranges. No point is served through over `cover_db`."""
        faults = []
        for what, values, (low, high), unit in (
            ("frequency_mhz", np.array([self.frequency_mhz]), VALID_FREQUENCY_MHZ, "MHz"),
            ("receiver_height_m", np.array([self.receiver_m]), VALID_RECEIVER_M, "m"),
            ("the height of {:,} masts", masts_m, VALID_MAST_M, "m"),
        ):
            if count := np.count_nonzero((values < low) | (values > high)):
                faults.append(f"{what.format(count)} is outside {low} to {high} {unit}")
        if min(self.range_m(masts_m.max(), cover_db), extent_m) > VALID_DISTANCE_M:
            faults.append(f"cells can reach beyond {VALID_DISTANCE_M // 1000} km")
        return faults
