"""From the `carriers` keys to a network's named carriers."""

import re
import warnings
from dataclasses import dataclass, field, fields, replace
from typing import Any

from distapp._model.carrier import MOST_CARRIERS, Carrier
from distapp._model.errors import InputError, InputWarning
from distapp._scenario.equipment.carrier import CarrierKeys, CarrierSpec, make_carrier
from distapp._scenario.propagation.spec import Correction

FREQUENCY_RANGE_MHZ = 30, 6000
_NAME = re.compile(r"\w[\w+-]{0,31}")
_RANGES = {
    "frequency_mhz": FREQUENCY_RANGE_MHZ,
    "extra_loss_db": (-20, 60),
    "preference": (1e-6, 1e6),
    "price": (0, 1e12),
}
_LIKE_FREQUENCY_RATIO = 1.3  # some 3 dB of path loss


@dataclass
class NamedCarrierSpec(CarrierSpec):
    enabled: bool = True
    technology: str | None = None
    frequency_mhz: float | None = None
    extra_loss_db: float | None = None
    preference: float | None = None
    price: float | None = None
    # In place of the scenario's own.
    correction: Correction | None = None
    predictions: str | None = None


@dataclass(kw_only=True)
class CarriersKeys(CarrierKeys):
    carriers: dict[str, NamedCarrierSpec] = field(default_factory=dict)

    @property
    def asked_technology(self) -> str | None:
        """To list carriers is to ask for 4G or 5G."""
        return self.technology or ("lte" if self.carriers else None)


def make_carriers(spec: CarriersKeys, base: tuple[Carrier, ...] = ()) -> tuple[Carrier, ...]:
    """`base`, changed as `spec` says. Named carriers replace one that has no name."""
    first = base[0] if base else None
    carriers = {carrier.name: carrier for carrier in base if carrier.name}
    if not (carriers or spec.carriers):
        carrier = make_carrier(spec, first)
        return (carrier,) if carrier else ()
    if spec.carrier != CarrierSpec():
        raise InputError("carrier: cannot be set where carriers have names. Set carriers.NAME.* instead.")
    new = Carrier(max_load=first.max_load, sinr_target_db=first.sinr_target_db) if first else Carrier()
    for name, own in (dict.fromkeys(carriers, NamedCarrierSpec()) | spec.carriers).items():
        _check_name(name, own, list(carriers))
        if own.enabled:
            carriers[name] = _named_carrier(name, own, spec, carriers.get(name, new))
        else:
            carriers.pop(name, None)
    if not carriers:
        raise InputError("carriers: every one has `enabled: false`. Keep at least one.")
    if len(carriers) > MOST_CARRIERS:
        raise InputError(f"carriers: there are {len(carriers)}. Keep {MOST_CARRIERS} at most.")
    return tuple(carriers.values())


def in_stored_bands(carriers: tuple[Carrier, ...], stored: tuple[Carrier, ...]) -> tuple[Carrier, ...]:
    """For an input whose losses are already worked out, for the carriers `stored`."""
    if not any(carrier.band for carrier in stored):
        if _losses(carriers).items() - _losses(stored).items():
            warn_of_one_loss(carriers, "the input", "the scenario itself")
        return carriers
    placed = []
    for carrier in carriers:
        alike = [each for each in stored if each.frequency_mhz == carrier.frequency_mhz]
        if not alike:
            held = ", ".join(dict.fromkeys(f"{each.frequency_mhz:g}" for each in stored))
            raise InputError(
                f"carriers.{carrier.name}.frequency_mhz: the instance has path losses for {held} MHz only. "
                "Build it again from its scenario with this carrier."
            )
        placed.append(replace(carrier, band=max(alike, key=lambda each: each.name == carrier.name).band))
    return tuple(placed)


def _losses(carriers: tuple[Carrier, ...]) -> dict[str, tuple[float | None, float]]:
    return {carrier.name: (carrier.frequency_mhz, carrier.extra_loss_db) for carrier in carriers}


def warn_of_one_loss(carriers: tuple[Carrier, ...], source: str, better: str) -> None:
    lowest = min(carriers, key=lambda carrier: carrier.frequency_mhz or 0)
    for carrier in carriers:
        is_far = (carrier.frequency_mhz or 0) > _LIKE_FREQUENCY_RATIO * (lowest.frequency_mhz or 0)
        if is_far and carrier.extra_loss_db == lowest.extra_loss_db:
            warnings.warn(
                f"carriers.{carrier.name}: {source} has one path loss, so this carrier loses no more than "
                f"{lowest.name} does. Set its `extra_loss_db`, or give {better}.",
                InputWarning,
                stacklevel=2,
            )


def _check_name(name: str, spec: NamedCarrierSpec, known: list[str]) -> None:
    """A name is part of keys and of files' names, and plans are read without regard to case."""
    if not _NAME.fullmatch(name):
        raise InputError(
            f"carriers: {name!r} cannot name a carrier. Use up to 32 letters, digits, _, + or -, as in L800."
        )
    for other in known:
        if other != name and other.casefold() == name.casefold():
            raise InputError(
                f"carriers.{name}: differs from {other} only in case. Write {other}, or rename it."
            )
    if spec == NamedCarrierSpec(enabled=False) and name not in known:
        raise InputError(f"carriers.{name}.enabled: there is no such carrier to drop. Check its name.")


def _named_carrier(name: str, own: NamedCarrierSpec, spec: CarriersKeys, base: Carrier) -> Carrier:
    key = f"carriers.{name}"
    for member, (low, high) in _RANGES.items():
        if (value := getattr(own, member)) is not None and not low <= value <= high:
            raise InputError(f"{key}.{member}: {value:g} is out of range. Give {low:g} to {high:g}.")
    if own.frequency_mhz is None and base.frequency_mhz is None:
        raise InputError(f"{key}: has no `frequency_mhz`. Give its downlink's, or check the carrier's name.")
    keys = CarrierKeys(
        technology=own.technology or (None if base.name else spec.technology),
        carrier=CarrierSpec(**{member.name: getattr(own, member.name) for member in fields(CarrierSpec)}),
        max_load=spec.max_load,
        sinr_target_db=spec.sinr_target_db,
    )
    try:
        carrier = make_carrier(keys, base)
    except InputError as error:
        raise InputError(re.sub(r"\bcarrier\.(?=\w)", f"{key}.", str(error))) from None
    if carrier is None:
        raise InputError(f"{key}.technology: must be lte or nr. Plan a GSM network apart, with no carriers.")
    stated: dict[str, Any] = {member: getattr(own, member) for member in _RANGES}
    stated["stated_preference"] = stated.pop("preference")
    return replace(carrier, name=name, **{member: v for member, v in stated.items() if v is not None})
