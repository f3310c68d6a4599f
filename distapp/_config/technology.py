"""The keys that belong to one radio model, and their refusal under the other."""

import warnings
from collections.abc import Sequence
from fnmatch import fnmatchcase

from distapp._config.schema import Entry
from distapp._model.errors import InputWarning
from distapp._scenario.equipment.carrier import CARRIER_TECHNOLOGIES, technology_named

_NO_FIXED_CAPACITY = "Remove it: what a cell carries follows from `carrier.*`, `max_load` and the SINR."
_GSM_KEYS = {
    "demand.erlang_per_unit": "Put `demand.mbps_per_unit` in its place: the busy-hour Mbit/s of one unit.",
    "sensitivity_dbm": "Remove it: signals count down to the noise, which `carrier.noise_figure_db` sets.",
    "handover_signals": "Remove it: all other cells interfere, and `sinr_target_db` says what is too much.",
    "antennas.*.capacity_erl": _NO_FIXED_CAPACITY,
    "antennas.*.channels": _NO_FIXED_CAPACITY,
    "antennas.*.blocking": _NO_FIXED_CAPACITY,
}
_CARRIER_KEYS = {
    "demand.mbps_per_unit": "put `demand.erlang_per_unit` in its place, in Erlang",
    "carrier.*": "remove it",
    "carriers.*": "remove it",
    "max_load": "remove it: an antenna type's `capacity_erl` limits a GSM cell",
    "sinr_target_db": "remove it: `sensitivity_dbm` and `handover_signals` say what interferes in GSM",
}
_PER_UNIT = {("demand", "erlang_per_unit"), ("demand", "mbps_per_unit")}


def without_replaced_rate(inherited: Sequence[Entry], asked: Sequence[Entry]) -> list[Entry]:
    """One model's traffic for each unit of demand, if asked for, replaces the other's in the scenario."""
    replaced = _PER_UNIT if any(entry.key in _PER_UNIT for entry in asked) else set()
    return [entry for entry in inherited if entry.key not in replaced]


def without_replaced_carrier(*layers: Sequence[Entry]) -> list[list[Entry]]:
    """`carriers` replaces the `carrier` and the frequency of earlier layers, and of no others."""
    lists = [any(entry.key[0] == "carriers" for entry in layer) for layer in layers]
    first = lists.index(True) if any(lists) else None
    if first is None:
        return [list(layer) for layer in layers]
    for entry in (entry for layer in layers[first:] for entry in layer):
        if entry.key[0] == "carrier" and entry.value is not None:
            raise entry.error(f"cannot go with `carriers`. Move it to carriers.NAME.{entry.key[-1]}.")
        if entry.key == ("frequency_mhz",):
            message = f"{entry.place}: frequency_mhz has no effect with `carriers`, which have their own."
            warnings.warn(message, InputWarning, stacklevel=2)
    return [[e for e in layer if e.key[0] not in ("carrier", "frequency_mhz")] for layer in layers]


def refuse_other_model(given: Sequence[Entry], technology: str, is_fixed: bool) -> None:
    """`is_fixed` says that the input is a bundle or built, and so has its kind of traffic for good."""
    has_carrier = technology in CARRIER_TECHNOLOGIES
    for entry in given:
        for pattern, mend in (_GSM_KEYS if has_carrier else _CARRIER_KEYS).items():
            if entry.value is None or not fnmatchcase(".".join(entry.key), pattern):
                continue
            if has_carrier:
                raise entry.error(f"is for GSM, and `technology` is {technology}. {mend}")
            switch = "Give an instance for 4G or 5G" if is_fixed else "Set `technology` to lte or nr"
            raise entry.error(f"is for 4G and 5G, and `technology` is gsm. {switch}, or {mend}.")


def warn_of_kept_threshold(inherited: Sequence[Entry], given: Sequence[Entry], technology: str) -> None:
    """A GSM threshold is a field over the whole channel, and an RSRP is some 30 dB less."""
    usual = "lte" if any(entry.key[0] == "carriers" for entry in inherited) else "gsm"
    own = next((str(entry.value) for entry in inherited if entry.key == ("technology",)), usual)
    if (technology_named(own) in CARRIER_TECHNOLOGIES) == (technology in CARRIER_TECHNOLOGIES):
        return
    places = {entry.place for entry in inherited}
    for entry in given:
        if entry.key == ("threshold_dbm",) and entry.place in places:
            meaning = "an RSRP, usually about -110" if technology != "gsm" else "a field, usually about -90"
            warnings.warn(
                f"{entry.place}: threshold_dbm is {entry.value:g} in a scenario for {own}. Under "
                f"{technology} it is {meaning}. Give threshold_dbm along with `technology`.",
                InputWarning,
                stacklevel=2,
            )
