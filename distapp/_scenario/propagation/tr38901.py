"""The models of 3GPP TR 38.901, for short paths and the bands of 5G: UMa, UMi (street canyon) and RMa.

Table 7.4.1-1 gives a loss in sight and one out of sight, and table 7.4.2-1 the probability of sight:

    median = P(LOS) * PL_LOS + (1 - P(LOS)) * max(PL_LOS, PL'_NLOS)

Weighing the two in dB leaves no step, as taking the likelier one would.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distapp._scenario.propagation.model import Floats, LevelGroundModel, Paths

LIGHT_M_GHZ = 0.3  # as the report rounds it
ENVIRONMENT_HEIGHT_M = 1.0  # hE
LEAST_EFFECTIVE_HEIGHT_M = 0.1  # keeps the breakpoint defined for an end below hE
BUILDING_M, STREET_M = 5.0, 20.0  # RMa's defaults for h and W
ALWAYS_IN_SIGHT_M = 18.0  # in town


class Losses(NamedTuple):
    los_db: Floats
    nlos_db: Floats  # PL'_NLOS, which near the mast may lie below `los_db`
    los_probability: Floats


def uma(distance_m: Floats, mast_m: float, receiver_m: float, ghz: float) -> Losses:
    log_d = np.log10(np.hypot(distance_m, mast_m - receiver_m))
    high_receiver = (np.clip(receiver_m - 13, 0, 10) / 10) ** 1.5  # C'(hUT)
    above_roofs = 1 + high_receiver * 1.25 * (distance_m / 100) ** 3 * np.exp(-distance_m / 150)
    return Losses(
        28
        + 22 * log_d
        + 20 * math.log10(ghz)
        + 18 * _decades_past_breakpoint(log_d, mast_m, receiver_m, ghz),
        13.54 + 39.08 * log_d + 20 * math.log10(ghz) - 0.6 * (receiver_m - 1.5),
        np.minimum(_sight_in_town(distance_m, 63) * above_roofs, 1),
    )


def umi(distance_m: Floats, mast_m: float, receiver_m: float, ghz: float) -> Losses:
    log_d = np.log10(np.hypot(distance_m, mast_m - receiver_m))
    past = _decades_past_breakpoint(log_d, mast_m, receiver_m, ghz)
    return Losses(
        32.4 + 21 * log_d + 20 * math.log10(ghz) + 19 * past,
        22.4 + 35.3 * log_d + 21.3 * math.log10(ghz) - 0.3 * (receiver_m - 1.5),
        _sight_in_town(distance_m, 36),
    )


def rma(distance_m: Floats, mast_m: float, receiver_m: float, ghz: float) -> Losses:
    slant_m = np.hypot(distance_m, mast_m - receiver_m)
    near_m = np.minimum(slant_m, 2 * math.pi * mast_m * receiver_m * ghz / LIGHT_M_GHZ)  # up to dBP
    los_db = (
        20 * np.log10(40 * math.pi * near_m * ghz / 3)
        + min(0.03 * BUILDING_M**1.72, 10) * np.log10(near_m)
        - min(0.044 * BUILDING_M**1.72, 14.77)
        + 0.002 * math.log10(BUILDING_M) * near_m
        + 40 * np.log10(slant_m / near_m)
    )
    at_1_km_db = (
        161.04
        - 7.1 * math.log10(STREET_M)
        + 7.5 * math.log10(BUILDING_M)
        - (24.37 - 3.7 * (BUILDING_M / mast_m) ** 2) * math.log10(mast_m)
        + 20 * math.log10(ghz)
        - (3.2 * math.log10(11.75 * receiver_m) ** 2 - 4.97)
    )
    nlos_db = at_1_km_db + (43.42 - 3.1 * math.log10(mast_m)) * np.log10(slant_m / 1000)
    return Losses(los_db, nlos_db, np.exp(-np.maximum(distance_m - 10, 0) / 1000))


def _decades_past_breakpoint(log_d: Floats, mast_m: float, receiver_m: float, ghz: float) -> Floats:
    """Of the slant distance. From d'BP = 4 h'BS h'UT f / c on, the loss in sight rises by 40 dB a decade."""
    high_m, low_m = (max(m - ENVIRONMENT_HEIGHT_M, LEAST_EFFECTIVE_HEIGHT_M) for m in (mast_m, receiver_m))
    breakpoint_m = 4 * high_m * low_m * ghz / LIGHT_M_GHZ
    return np.maximum(log_d - math.log10(math.hypot(breakpoint_m, mast_m - receiver_m)), 0)


def _sight_in_town(distance_m: Floats, decay_m: float) -> Floats:
    near = np.minimum(ALWAYS_IN_SIGHT_M / distance_m, 1)
    return near + np.exp(-distance_m / decay_m) * (1 - near)


class Deployment(NamedTuple):
    name: str
    losses: Callable[[Floats, float, float, float], Losses]
    valid_receiver_m: tuple[float, float]


# By `propagation.model`.
DEPLOYMENTS = {
    "uma": Deployment("UMa", uma, (1.5, 22.5)),
    "umi": Deployment("UMi", umi, (1.5, 22.5)),
    "rma": Deployment("RMa", rma, (1, 10)),
}
LOWEST_FREQUENCY_MHZ = 500
VALID_DISTANCE_M = 5000


@dataclass(frozen=True)
class TR38901(LevelGroundModel):
    deployment: Deployment

    @property
    def name(self) -> str:
        return f"3GPP TR 38.901 {self.deployment.name}"

    @property
    def description(self) -> str:
        return f"{self.name}, {self.frequency_mhz:g} MHz"

    def median_db(self, fan: Paths) -> Floats:
        los_db, nlos_db, los_probability = self.deployment.losses(
            fan.distance_m, fan.mast.height_m, fan.mast.receiver_m, self.frequency_mhz / 1000
        )
        return los_db + (1 - los_probability) * np.maximum(nlos_db - los_db, 0)

    def faults(self, receiver_m: float, cell_m: float) -> list[str]:
        """Where a region, whose cells must reach `cell_m`, lies outside the report's ranges."""
        low_m, high_m = self.deployment.valid_receiver_m
        faults = {
            f"frequency_mhz is below {LOWEST_FREQUENCY_MHZ} MHz": self.frequency_mhz < LOWEST_FREQUENCY_MHZ,
            f"receiver_height_m is outside {low_m:g} to {high_m:g} m": not low_m <= receiver_m <= high_m,
            f"cells must reach beyond {VALID_DISTANCE_M // 1000} km": cell_m > VALID_DISTANCE_M,
        }
        return [fault for fault, holds in faults.items() if holds]
