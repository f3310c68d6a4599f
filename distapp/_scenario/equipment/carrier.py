"""From a scenario's 4G and 5G keys to a `Carrier`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from distapp._model.carrier import SUBCARRIERS_PER_BLOCK, Carrier
from distapp._model.errors import InputError

CARRIER_TECHNOLOGIES = ("lte", "nr")
TECHNOLOGIES = ("gsm", *CARRIER_TECHNOLOGIES)
_GENERATIONS = {"2g": "gsm", "4g": "lte", "5g": "nr"}
MAX_BITS_PER_HZ = {"lte": 4.4, "nr": 5.98}  # 3GPP TR 36.942, annex A, and TR 38.921

# By technology and subcarrier spacing in kHz, then by bandwidth in MHz: 3GPP TS 36.101, table 5.6-1,
# and TS 38.104, table 5.3.2-1.
# fmt: off
RESOURCE_BLOCKS: dict[tuple[str, float], dict[float, int]] = {
    ("lte", 15): {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100},
    ("nr", 15): {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242, 50: 270},
    ("nr", 30): {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133,
                 60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
    ("nr", 60): {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 35: 44, 40: 51, 45: 58, 50: 65,
                 60: 79, 70: 93, 80: 107, 90: 121, 100: 135},
}
# fmt: on

CARRIER_RANGES = {
    "carrier.bandwidth_mhz": (0.18, 400),
    "carrier.resource_blocks": (1, 2000),
    "carrier.subcarrier_khz": (15, 60),
    "carrier.downlink_share": (0.01, 1),
    "carrier.mimo_gain": (0.1, 16),
    "carrier.noise_figure_db": (0, 30),
    "carrier.max_bits_per_hz": (0.1, 12),
    "max_load": (0.01, 1),
    "sinr_target_db": (-20, 40),
}


@dataclass
class CarrierSpec:
    """What is left out stays as in the instance, or at its default."""

    bandwidth_mhz: float | None = None
    resource_blocks: int | None = None  # for a bandwidth that the standards do not list
    subcarrier_khz: float | None = None
    downlink_share: float | None = None
    mimo_gain: float | None = None
    noise_figure_db: float | None = None
    max_bits_per_hz: float | None = None


@dataclass(kw_only=True)
class CarrierKeys:
    technology: str | None = None  # None is the instance's own, and otherwise gsm
    carrier: CarrierSpec = field(default_factory=CarrierSpec)
    max_load: float | None = None
    sinr_target_db: float | None = None


def technology_named(name: str) -> str:
    """`lte` for `LTE` or `4G`, and so on."""
    name = name.strip().lower()
    return _GENERATIONS.get(name, name)


def stated_carrier(technology: str, numbers: Mapping[str, float]) -> Carrier | None:
    """From some of a `Carrier`'s numbers, by name."""
    own: dict[str, Any] = dict(numbers)
    judged = {name: own.pop(name, None) for name in ("max_load", "sinr_target_db")}
    if "resource_blocks" in own:
        if not float(own["resource_blocks"]).is_integer():
            raise InputError("carrier.resource_blocks: is not a whole number. Give one.")
        own["resource_blocks"] = int(own["resource_blocks"])
    return make_carrier(CarrierKeys(technology=technology, carrier=CarrierSpec(**own), **judged))


def make_carrier(spec: CarrierKeys, base: Carrier | None = None) -> Carrier | None:
    """`base`, changed as `spec` says. None is the paper's model."""
    technology = spec.technology or (base.technology if base else "gsm")
    if technology == "gsm":
        return None
    base = base or Carrier()
    keys = asdict(spec.carrier) | {"max_load": spec.max_load, "sinr_target_db": spec.sinr_target_db}
    given: dict[str, Any] = {name: value for name, value in keys.items() if value is not None}
    if base.max_bits_per_hz == MAX_BITS_PER_HZ.get(base.technology):
        given.setdefault("max_bits_per_hz", MAX_BITS_PER_HZ.get(technology))
    carrier = _checked(replace(base, technology=technology, **given))
    if spec.carrier.resource_blocks is not None:
        _check_blocks_fit(carrier)
    elif _channel(carrier) != _channel(base):
        carrier = replace(carrier, resource_blocks=_standard_blocks(carrier))
    return carrier


def _checked(carrier: Carrier) -> Carrier:
    if carrier.technology not in CARRIER_TECHNOLOGIES:
        raise InputError(f"technology: {carrier.technology!r} is not known. Write gsm, lte or nr.")
    for key, (low, high) in CARRIER_RANGES.items():
        if not low <= (value := getattr(carrier, key.removeprefix("carrier."))) <= high:
            kind = "a share (80% is 0.8)" if high == 1 else "a value"
            raise InputError(f"{key}: {value:g} is out of range. Give {kind} from {low:g} to {high:g}.")
    if (carrier.technology, carrier.subcarrier_khz) not in RESOURCE_BLOCKS:
        raise InputError(
            f"carrier.subcarrier_khz: {carrier.technology.upper()} has no subcarriers of "
            f"{carrier.subcarrier_khz:g} kHz. Write 15, or 30 or 60 with `technology: nr`."
        )
    return carrier


def _channel(carrier: Carrier) -> tuple[str, float, float]:
    return carrier.technology, carrier.subcarrier_khz, carrier.bandwidth_mhz


def _standard_blocks(carrier: Carrier) -> int:
    technology, subcarrier_khz, bandwidth_mhz = _channel(carrier)
    listed = RESOURCE_BLOCKS[technology, subcarrier_khz]
    if bandwidth_mhz in listed:
        return listed[bandwidth_mhz]
    others = [
        f"`technology: {other}` with `carrier.subcarrier_khz: {khz:g}`"
        for (other, khz), blocks in RESOURCE_BLOCKS.items()
        if bandwidth_mhz in blocks
    ]
    raise InputError(
        f"carrier.bandwidth_mhz: {technology.upper()} at {subcarrier_khz:g} kHz has no carrier of "
        f"{bandwidth_mhz:g} MHz. Choose from {_listing(listed)}, or give `carrier.resource_blocks` too."
        + (f" {others[0]} has one." if others else "")
    )


def _listing(blocks: Mapping[float, int]) -> str:
    return ", ".join(f"{bandwidth_mhz:g}" for bandwidth_mhz in blocks)


def _check_blocks_fit(carrier: Carrier) -> None:
    needed_mhz = carrier.resource_blocks * SUBCARRIERS_PER_BLOCK * carrier.subcarrier_khz / 1000
    if needed_mhz > carrier.bandwidth_mhz:
        raise InputError(
            f"carrier.resource_blocks: {carrier.resource_blocks} blocks at {carrier.subcarrier_khz:g} kHz "
            f"take {needed_mhz:g} MHz, and the carrier has {carrier.bandwidth_mhz:g}. "
            "Set `carrier.bandwidth_mhz`, or give fewer."
        )
