"""Antenna types and the receiver's constants."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from distapp._model.carrier import Carrier
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG, MICRO_PER_UNIT, UERL_PER_ERL, fixed

FULL_TURN_DDEG = 360 * DDEG_PER_DEG
HORIZONTAL_FLOOR_DB = 25.0
VERTICAL_FLOOR_DB = 20.0
# The built-in types' feeder loss, and their power under 4G and 5G.
GSM_LOSS_CDB, LTE_LOSS_CDB = 700, 200
LTE_POWER_RANGE_DBM = 26, 49
MOST_MECHANICAL_TILT_DEG = 30  # either way
MOST_KINDS = 2048  # types times carriers


@dataclass(frozen=True, eq=False)
class AntennaType:
    """One type of antenna. A type that is not directive stands alone on its site, unturned and untilted."""

    name: str
    directive: bool
    net_gain_cdb: int  # gain less loss
    horizontal_cdb: NDArray[np.int16]  # loss at (bearing - azimuth) % 360; zeros unless directive
    vertical_cdb: NDArray[np.int16]  # loss at (elevation_ddeg + 10 * downtilt) % 3600; up is positive
    capacity_uerl: int = 43 * UERL_PER_ERL
    power_range_dbm: tuple[int, int] = (26, 55)
    downtilt_range_deg: tuple[int, int] = (0, 15)  # (0, 0) unless directive
    mechanical_range_deg: tuple[int, int] = (0, 0)  # what a search may choose; a plan may have any
    pattern_tilt_deg: int = 0  # the electrical tilt that its pattern holds, to which a downtilt adds
    # The carriers that it can take, by name, and how it radiates on each. None: all, and as above.
    by_carrier: "dict[str, AntennaType] | None" = None

    def takes(self, carrier: str) -> bool:
        return self.by_carrier is None or carrier in self.by_carrier

    def on(self, carrier: str) -> "AntennaType":
        """Its gain, diagrams and ranges on that carrier."""
        return (self.by_carrier or {}).get(carrier, self)

    def diagram_cdb(
        self, elevation_ddeg: ArrayLike, turned_deg: ArrayLike, downtilt_deg: int, mechanical_deg: int = 0
    ) -> NDArray[np.int64]:
        """`V(elevation + tilt) + H(turned)`, toward points that lie `turned_deg` clockwise of the azimuth."""
        tilt_ddeg = DDEG_PER_DEG * (downtilt_deg - mechanical_deg) + mechanical_tilt_ddeg(
            mechanical_deg, turned_deg
        )
        vertical_cdb = self.vertical_cdb[(tilt_ddeg + np.asarray(elevation_ddeg)) % FULL_TURN_DDEG].astype(
            np.int64
        )
        return vertical_cdb + self.horizontal_cdb[np.asarray(turned_deg) % 360]

    def best_level_cdb(self) -> NDArray[np.int64]:
        """The highest field before path loss that any setting gives, by `elevation_ddeg % 3600`."""
        low, high = self.downtilt_range_deg
        tilted = [np.roll(self.vertical_cdb, -DDEG_PER_DEG * tilt) for tilt in range(low, high + 1)]
        peak_cdb = CDB_PER_DB * self.power_range_dbm[1] + self.net_gain_cdb - int(self.horizontal_cdb.min())
        return peak_cdb - np.min(tilted, axis=0).astype(np.int64)


def mechanical_tilt_ddeg(mechanical_deg: ArrayLike, turned_deg: ArrayLike) -> NDArray[np.int64]:
    """`mechanical * cos(bearing - azimuth)`: a tilted antenna's back points up."""
    off_axis_deg = (np.asarray(turned_deg) + 180) % 360 - 180
    return fixed(np.multiply(mechanical_deg, np.cos(np.radians(off_axis_deg))), DDEG_PER_DEG)


def parabolic_diagram_cdb(steps: int, beamwidth_deg: float, floor_db: float) -> NDArray[np.int16]:
    """The loss `12 * (off_axis / beamwidth)^2`, capped, at `steps` even angles round the circle."""
    off_axis_deg = ((np.arange(steps) + steps // 2) % steps - steps // 2) / (steps // 360)
    return fixed(np.minimum(12 * (off_axis_deg / beamwidth_deg) ** 2, floor_db), CDB_PER_DB).astype(np.int16)


def default_types() -> tuple[AntennaType, ...]:
    """The paper's omnidirectional, large directive and small directive antennas."""

    def horizontal(beamwidth_deg: float) -> NDArray[np.int16]:
        return parabolic_diagram_cdb(360, beamwidth_deg, HORIZONTAL_FLOOR_DB)

    def vertical(beamwidth_deg: float) -> NDArray[np.int16]:
        return parabolic_diagram_cdb(FULL_TURN_DDEG, beamwidth_deg, VERTICAL_FLOOR_DB)

    return (
        AntennaType("OD", False, 415, np.zeros(360, np.int16), vertical(14), downtilt_range_deg=(0, 0)),
        AntennaType("LD", True, 865, horizontal(90), vertical(10)),
        AntennaType("SD", True, 1015, horizontal(65), vertical(10)),
    )


@dataclass(frozen=True, eq=False)
class Radio:
    """The antenna types on offer, and how their signals are judged.

    The evaluator's 16-bit arithmetic is exact for powers of -20 to 80 dBm, net gains of -30 to 40 dB,
    diagram losses of -20 to 100 dB, downtilts of -90 to 90 degrees and levels of -150 to 0 dBm.
    """

    types: tuple[AntennaType, ...] = default_types()
    sensitivity_cdb: int = -9900
    handover_signals: int = 4  # at least 1
    max_sectors: int = 3  # 1 to 12
    # With none it is the paper's model. Otherwise `handover_signals` and the types' capacities have no
    # meaning, and `sensitivity_cdb` must be the carriers' least `inaudible_cdb`.
    carriers: tuple[Carrier, ...] = ()

    @classmethod
    def on_carrier(cls, *carriers: Carrier) -> "Radio":
        """The built-in types under 4G or 5G."""
        more_cdb = GSM_LOSS_CDB - LTE_LOSS_CDB
        types = tuple(
            replace(kind, net_gain_cdb=kind.net_gain_cdb + more_cdb, power_range_dbm=LTE_POWER_RANGE_DBM)
            for kind in default_types()
        )
        return cls(types).with_carriers(carriers)

    def with_carriers(self, carriers: tuple[Carrier, ...]) -> "Radio":
        return replace(self, carriers=carriers, sensitivity_cdb=min(c.inaudible_cdb for c in carriers))

    @property
    def carrier(self) -> Carrier | None:
        """The first, which tells the radio model and has the `max_load` and the SINR target of all."""
        return self.carriers[0] if self.carriers else None

    @property
    def carrier_names(self) -> tuple[str, ...]:
        """By *layer*: a layer is a carrier, or all of a GSM network. A name is empty unless it was given."""
        return tuple(carrier.name for carrier in self.carriers) or ("",)

    @cached_property
    def layers(self) -> tuple["Radio", ...]:
        """Each carrier as a radio of its own, with the types that can take it, as they radiate there."""
        return tuple(
            replace(self, types=tuple(t.on(c.name) for t in self.types if t.takes(c.name))).with_carriers(
                (c,)
            )
            for c in self.carriers
        ) or (self,)

    @cached_property
    def kinds(self) -> tuple[AntennaType, ...]:
        """A *kind* is a type on a layer, and its number is `layer * len(types) + type`."""
        return tuple(each.on(name) for name in self.carrier_names for each in self.types)

    @property
    def technology(self) -> str:
        return self.carrier.technology if self.carrier else "gsm"

    @property
    def traffic_unit(self) -> str:
        return "Mbit/s" if self.carrier else "Erlang"

    @property
    def level_offset_cdb(self) -> int:
        """Turns a field into the *level* that thresholds are set in, which under 4G and 5G is the RSRP.

        With several carriers it is the highest of theirs.
        """
        return max((carrier.level_offset_cdb for carrier in self.carriers), default=0)

    def best_level_cdb(self) -> NDArray[np.int64]:
        """The highest level before path loss that any antenna gives, by `elevation_ddeg % 3600`."""
        levels = [kind.best_level_cdb() + own.level_offset_cdb for own in self.layers for kind in own.types]
        return np.max(levels, axis=0)

    @property
    def site_capacity_micro(self) -> int:
        """The most traffic that one site can carry."""
        return max(
            self.sector_capacity_micro(kind) * (self.max_sectors if kind.directive else 1)
            for kind in self.types
        )

    def sector_capacity_micro(self, kind: AntennaType) -> int:
        """The most traffic that one sector can carry: on every carrier, with each point at the best rate."""
        if not self.carriers:
            return kind.capacity_uerl
        return sum(
            math.ceil(each.max_load * each.usable_mhz * each.max_bits_per_hz * MICRO_PER_UNIT)
            for each in self.carriers
            if kind.takes(each.name)
        )
