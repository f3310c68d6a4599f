"""From an antenna's keys to an `AntennaType`, as it radiates on one carrier."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from distapp._formats.pattern import Pattern
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError, InputWarning
from distapp._model.radio import (
    FULL_TURN_DDEG,
    GSM_LOSS_CDB,
    HORIZONTAL_FLOOR_DB,
    LTE_LOSS_CDB,
    LTE_POWER_RANGE_DBM,
    MOST_MECHANICAL_TILT_DEG,
    VERTICAL_FLOOR_DB,
    AntennaType,
    Radio,
    parabolic_diagram_cdb,
)
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG, UERL_PER_ERL, fixed
from distapp._scenario.equipment.erlang import erlang_b_capacity_erl

DEFAULT_BLOCKING = 0.02
OMNI_RIPPLE_DB = 3.0  # a horizontal diagram that varies by more has a direction
# How far a real gain lies above and below the directivity that two cuts give.
DIRECTIVITY_ERROR_DB, MOST_INEFFICIENT_DB = 1.0, 6.0


@dataclass
class PortSpec:
    """The keys of a type that may differ by carrier."""

    enabled: bool = True
    pattern: str | None = None
    gain_dbi: float | None = None
    loss_db: float | None = None
    horizontal_beamwidth_deg: float | None = None
    vertical_beamwidth_deg: float | None = None
    power_dbm: list[int] | None = None  # [least, most]
    downtilt_deg: list[int] | None = None  # [least, most]


@dataclass
class AntennaSpec(PortSpec):
    """One antenna type. What is left out stays as in the built-in type of that name."""

    directive: bool | None = None
    mechanical_tilt_deg: list[int] | None = None  # [least, most]
    carriers: dict[str, PortSpec] = field(default_factory=dict)  # those that it can take; all if empty
    capacity_erl: float | None = None
    channels: int | None = None
    blocking: float | None = None


def built_in_radio(*carriers: Carrier | None) -> Radio:
    return Radio.on_carrier(*filter(None, carriers)) if any(carriers) else Radio()


def check_range(key: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{key}: {value:g} is out of range. Give a value from {least:g} to {most:g}.")


def make_type(
    name: str, spec: AntennaSpec, pattern: Pattern | None, base: AntennaType | None, carrier: Carrier | None
) -> AntennaType:
    key = f"antennas.{name}"
    if carrier and spec.carriers.get(carrier.name, PortSpec()) != PortSpec():
        key += f".carriers.{carrier.name}"
    horizontal, vertical = _diagrams_cdb(key, spec, pattern, base)
    has_direction = bool(np.ptp(horizontal) > OMNI_RIPPLE_DB * CDB_PER_DB)
    directive = spec.directive
    if directive is None:
        directive = base.directive if base else has_direction or spec.horizontal_beamwidth_deg is not None
    if not directive:
        _check_omni(key, spec, has_direction)
        horizontal = np.zeros_like(horizontal)

    kind = AntennaType(
        name, directive, _net_gain_cdb(key, spec, pattern, base, carrier), horizontal, vertical
    )
    like = base or (replace(kind, power_range_dbm=LTE_POWER_RANGE_DBM) if carrier else kind)
    tilts = like.downtilt_range_deg if like.directive else kind.downtilt_range_deg
    most_deg, mechanical_key = MOST_MECHANICAL_TILT_DEG, f"antennas.{name}.mechanical_tilt_deg"
    mechanical = _span(mechanical_key, spec.mechanical_tilt_deg, -most_deg, most_deg)
    held_tilt_deg = like.pattern_tilt_deg if spec.vertical_beamwidth_deg is None else 0
    return replace(
        kind,
        mechanical_range_deg=(mechanical or like.mechanical_range_deg) if directive else (0, 0),
        pattern_tilt_deg=pattern.tilt_deg() if pattern else held_tilt_deg,
        capacity_uerl=_capacity_uerl(key, spec) or like.capacity_uerl,
        power_range_dbm=_span(f"{key}.power_dbm", spec.power_dbm, -20, 80) or like.power_range_dbm,
        downtilt_range_deg=(_span(f"{key}.downtilt_deg", spec.downtilt_deg, -90, 90) or tilts)
        if directive
        else (0, 0),
    )


def _check_omni(key: str, spec: AntennaSpec, has_direction: bool) -> None:
    tilts = *(spec.downtilt_deg or ()), *(spec.mechanical_tilt_deg or ())
    if spec.horizontal_beamwidth_deg is not None or any(tilts):
        raise InputError(
            f"{key}: is omnidirectional, so it has no horizontal beamwidth and no tilt. "
            "Remove them, or set `directive: true`."
        )
    if spec.pattern and has_direction:
        warnings.warn(
            f"{spec.pattern}: the horizontal diagram has a direction, which is ignored since {key} is "
            "omnidirectional. Set `directive: true` to use it.",
            InputWarning,
            stacklevel=2,
        )


def _diagrams_cdb(
    key: str, spec: AntennaSpec, pattern: Pattern | None, base: AntennaType | None
) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
    if pattern:
        if spec.horizontal_beamwidth_deg is not None or spec.vertical_beamwidth_deg is not None:
            raise InputError(f"{key}: has both a pattern and a beamwidth. Give one or the other.")
        # The file counts vertical angles downward, and the model upward.
        horizontal_db = pattern.horizontal.at(np.arange(360.0))
        vertical_db = pattern.vertical.at(-np.arange(FULL_TURN_DDEG) / DDEG_PER_DEG)
        return fixed(horizontal_db, CDB_PER_DB).astype(np.int16), fixed(vertical_db, CDB_PER_DB).astype(
            np.int16
        )

    horizontal = base.horizontal_cdb if base else np.zeros(360, np.int16)
    if spec.horizontal_beamwidth_deg is not None:
        check_range(f"{key}.horizontal_beamwidth_deg", spec.horizontal_beamwidth_deg, 1, 360)
        horizontal = parabolic_diagram_cdb(360, spec.horizontal_beamwidth_deg, HORIZONTAL_FLOOR_DB)
    elif spec.directive and not horizontal.any():
        raise InputError(f"{key}: is directive, so it needs `pattern` or `horizontal_beamwidth_deg`.")
    if spec.vertical_beamwidth_deg is not None:
        check_range(f"{key}.vertical_beamwidth_deg", spec.vertical_beamwidth_deg, 0.5, 180)
        return horizontal, parabolic_diagram_cdb(
            FULL_TURN_DDEG, spec.vertical_beamwidth_deg, VERTICAL_FLOOR_DB
        )
    if base is None:
        raise InputError(f"{key}: is a new type, so it needs `pattern`, or `gain_dbi` and its beamwidths.")
    return horizontal, base.vertical_cdb


def _net_gain_cdb(
    key: str, spec: AntennaSpec, pattern: Pattern | None, base: AntennaType | None, carrier: Carrier | None
) -> int:
    default_loss_db = (LTE_LOSS_CDB if carrier else GSM_LOSS_CDB) / CDB_PER_DB
    gain_dbi = pattern.gain_dbi if pattern and spec.gain_dbi is None else spec.gain_dbi
    if gain_dbi is None:
        if pattern:
            raise InputError(
                f"{spec.pattern}: is {pattern.form}, and gives no GAIN. "
                f"Set {key}.gain_dbi (dBi is dBd plus 2.15)."
            )
        if base and spec.loss_db is None:
            return base.net_gain_cdb
        # A type keeps only its net gain, which can be taken apart only if it is a built-in one.
        built_in = {(kind.name, kind.net_gain_cdb) for kind in built_in_radio(carrier).types}
        if base is None or (base.name, base.net_gain_cdb) not in built_in:
            raise InputError(f"{key}: its gain is not known. Set `gain_dbi`.")
        gain_dbi = base.net_gain_cdb / CDB_PER_DB + default_loss_db
    loss_db = default_loss_db if spec.loss_db is None else spec.loss_db
    check_range(f"{key}.loss_db", loss_db, 0, 60)
    check_range(f"{key}, gain less loss in dB", gain_dbi - loss_db, -30, 40)
    if pattern:
        _check_gain(key, spec, pattern, gain_dbi)
    return int(fixed(gain_dbi, CDB_PER_DB) - fixed(loss_db, CDB_PER_DB))


def _check_gain(key: str, spec: AntennaSpec, pattern: Pattern, gain_dbi: float) -> None:
    """An antenna only gathers its power into its beam, so the diagrams say what gain it can have."""
    most_dbi = pattern.directivity_dbi()
    if not -MOST_INEFFICIENT_DB <= gain_dbi - most_dbi <= DIRECTIVITY_ERROR_DB:
        source = f"{key}.gain_dbi" if spec.gain_dbi is not None else "the file"
        warnings.warn(
            f"{spec.pattern}: {source} gives a gain of {gain_dbi:.4g} dBi, but an antenna with these "
            f"diagrams has about {most_dbi:.1f} dBi. Check the diagrams and the gain's unit (dBi is dBd plus "
            f"2.15; an MSI gain of no unit is in dBd), and set {key}.gain_dbi.",
            InputWarning,
            stacklevel=2,
        )


def _capacity_uerl(key: str, spec: AntennaSpec) -> int | None:
    capacity_erl = spec.capacity_erl
    if spec.channels is not None:
        if capacity_erl is not None:
            raise InputError(f"{key}: has both `capacity_erl` and `channels`. Give one or the other.")
        blocking = DEFAULT_BLOCKING if spec.blocking is None else spec.blocking
        check_range(f"{key}.channels", spec.channels, 1, 10_000)
        check_range(f"{key}.blocking, a share (2% is 0.02)", blocking, 0.00001, 0.5)
        capacity_erl = erlang_b_capacity_erl(spec.channels, blocking)
    elif spec.blocking is not None:
        raise InputError(f"{key}: has `blocking` but no `channels`. Give both.")
    if capacity_erl is None:
        return None
    check_range(f"{key}.capacity_erl", capacity_erl, 1 / UERL_PER_ERL, 1_000_000)
    return int(fixed(capacity_erl, UERL_PER_ERL))


def _span(key: str, given: list[int] | None, least: int, most: int) -> tuple[int, int] | None:
    if given is None:
        return None
    if len(given) != 2 or given[0] > given[1]:
        raise InputError(f"{key}: {list(given)} is not a range. Write it as [least, most].")
    for end in given:
        check_range(key, end, least, most)
    return given[0], given[1]
