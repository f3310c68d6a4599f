"""From a scenario's carrier, antenna and receiver keys to a `Radio`."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from distapp._formats.pattern import PatternFiles
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError
from distapp._model.radio import MOST_KINDS, AntennaType, Radio
from distapp._model.units import CDB_PER_DB, fixed
from distapp._scenario.equipment.antennas import AntennaSpec, PortSpec, built_in_radio, check_range, make_type
from distapp._scenario.equipment.carriers import CarriersKeys, make_carriers


@dataclass
class RadioSpec(CarriersKeys):
    antennas: dict[str, AntennaSpec] = field(default_factory=dict)
    sensitivity_dbm: float | None = None
    handover_signals: int | None = None
    max_sectors: int | None = None


def make_radio(spec: RadioSpec, base: Radio | None = None, frequency_mhz: float | None = None) -> Radio:
    """`base`, or else the built-in types, changed as `spec` says.

    `frequency_mhz` chooses among the bands of a pattern file, where the carrier has none of its own.
    """
    carriers = make_carriers(spec, base.carriers if base else ())
    base = base or built_in_radio(*carriers)
    types, files = {kind.name: kind for kind in base.types}, PatternFiles()
    for name, antenna in spec.antennas.items():
        _check_name(name, antenna, list(types))
        _check_carriers_known(name, antenna, [*base.carrier_names, *spec.carriers])
        own = types.get(name)
        if antenna.enabled and (kind := _type_on(carriers, name, antenna, own, files, frequency_mhz)):
            types[name] = kind
        else:
            types.pop(name, None)
    radio = replace(base, types=_offered(tuple(types.values()), carriers))
    if carriers:
        radio = radio.with_carriers(carriers)
    elif spec.sensitivity_dbm is not None:
        check_range("sensitivity_dbm", spec.sensitivity_dbm, -150, 0)
        radio = replace(radio, sensitivity_cdb=int(fixed(spec.sensitivity_dbm, CDB_PER_DB)))
    if spec.handover_signals is not None:
        check_range("handover_signals", spec.handover_signals, 1, 32)
        radio = replace(radio, handover_signals=spec.handover_signals)
    if spec.max_sectors is not None:
        check_range("max_sectors", spec.max_sectors, 1, 12)
        radio = replace(radio, max_sectors=spec.max_sectors)
    return radio


def _type_on(
    carriers: tuple[Carrier, ...],
    name: str,
    spec: AntennaSpec,
    base: AntennaType | None,
    files: PatternFiles,
    frequency_mhz: float | None,
) -> AntennaType | None:
    """None if it takes none of the carriers. Its own numbers are those on the first that it takes."""
    listed = {carrier for carrier, port in spec.carriers.items() if port.enabled}
    kinds: dict[str, AntennaType] = {}
    made: dict[object, AntennaType] = {}
    for carrier in carriers or (None,):
        on, own_mhz = (carrier.name, carrier.frequency_mhz) if carrier else ("", None)
        port = spec.carriers.get(on, PortSpec())
        if not (on in listed if listed else port.enabled and (base is None or base.takes(on))):
            continue
        keys, like = _with_port(spec, port), base.on(on) if base else None
        pattern = files.read(Path(keys.pattern), own_mhz or frequency_mhz) if keys.pattern else None
        if (recipe := (repr(port), pattern, like)) not in made:
            made[recipe] = replace(make_type(name, keys, pattern, like, carrier), by_carrier=None)
        kinds[on] = made[recipe]
    if not kinds:
        return None
    if len({kind.directive for kind in kinds.values()}) > 1:
        raise InputError(f"antennas.{name}: is directive on only some of its carriers. Set `directive`.")
    is_alike = len(made) == 1 and len(kinds) >= len(carriers) and not listed
    return replace(next(iter(kinds.values())), by_carrier=None if is_alike else kinds)


def _with_port(spec: AntennaSpec, port: PortSpec) -> AntennaSpec:
    """A carrier's own pattern replaces the type's gain and beamwidths."""
    if port.pattern:
        spec = replace(spec, gain_dbi=None, horizontal_beamwidth_deg=None, vertical_beamwidth_deg=None)
    return replace(spec, **{name: value for name, value in vars(port).items() if value is not None})


def _offered(types: tuple[AntennaType, ...], carriers: tuple[Carrier, ...]) -> tuple[AntennaType, ...]:
    if not types:
        raise InputError("antennas: every type has `enabled: false`. Keep at least one.")
    for carrier in carriers:
        if not any(kind.takes(carrier.name) for kind in types):
            raise InputError(
                f"carriers.{carrier.name}: no antenna type takes it. List it in antennas.NAME.carriers."
            )
    if len(types) * max(len(carriers), 1) > MOST_KINDS:
        raise InputError(
            f"antennas: {len(types):,} types on {len(carriers) or 1} carrier(s) are too many. Types times "
            f"carriers may be {MOST_KINDS:,} at most."
        )
    return tuple(kind for kind in types if not carriers or any(kind.takes(c.name) for c in carriers))


def _check_carriers_known(name: str, spec: AntennaSpec, known: list[str]) -> None:
    for carrier in spec.carriers:
        if not carrier or carrier not in known:
            names = ", ".join(filter(None, dict.fromkeys(known)))
            mend = f"The carriers are {names}." if names else "List the network's under `carriers`."
            raise InputError(f"antennas.{name}.carriers: {carrier!r} is no carrier. {mend}")


def _check_name(name: str, spec: AntennaSpec, known: list[str]) -> None:
    """Plan files are read without regard to case or to the spaces round a cell."""
    if not name or name != name.strip():
        raise InputError(f"antennas: {name!r} cannot name a type. Give a name with no spaces round it.")
    for other in known:
        if other != name and other.casefold() == name.casefold():
            raise InputError(
                f"antennas.{name}: differs from {other} only in case. Write {other}, or rename it."
            )
    if spec == AntennaSpec(enabled=False) and name not in known:
        raise InputError(f"antennas.{name}: there is no such type to drop. The types are {', '.join(known)}.")
