"""The unit of each key, so that a message about another unit leads to the right value."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

DBI_OVER_DBD = 2.15
Convert = Callable[[float], float]


@dataclass(frozen=True)
class Unit:
    name: str
    spellings: tuple[str, ...]
    others: Mapping[str, Convert] = field(default_factory=dict)  # from each other unit, by its spelling
    note: str = ""

    def advice(self, number: float | None, written: str) -> str:
        """What a key in this unit needs, given a number in the unit `written`."""
        said = f"It is {self.name}{self.note}"
        try:
            if number is not None and (convert := self.others.get(written.lower())):
                return f"{said}: for {number:g}, write {convert(number):.6g}."
        except ValueError:  # no power is 0 W or less
            pass
        return f"{said}."


def _scales(factors: Mapping[str, float]) -> dict[str, Convert]:
    def times(factor: float) -> Convert:
        return lambda value: value * factor

    return {name: times(factor) for names, factor in factors.items() for name in names.split()}


def _dbm(milliwatts: float) -> Convert:
    return lambda value: round(10 * math.log10(value * milliwatts))


def _metric(name: str, factors: Mapping[str, float], own: str) -> Unit:
    """`own` is the entry of `factors` that the key is in."""
    others = {names: factor / factors[own] for names, factor in factors.items() if names != own}
    return Unit(f"in {name}", tuple(own.split()), _scales(others))


_METRES, _KILOMETRES = "m metre metres meter meters", "km kilometres kilometers"
_LENGTHS = {_METRES: 1, _KILOMETRES: 1000, "cm": 0.01, "ft feet foot '": 0.3048, "mi mile miles": 1609.344}
_FREQUENCIES = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_SECONDS = "seconds second sec secs s"
_DURATIONS = {_SECONDS: 1, "ms": 0.001, "m min mins minute minutes": 60, "h hr hrs hour hours": 3600}
_MBPS = "mbps mbit/s mb/s"
_RATES = {"bps bit/s": 1, "kbps kbit/s": 1e3, _MBPS: 1e6, "gbps gbit/s": 1e9}
_POWERS = dict.fromkeys(("w", "watt", "watts"), _dbm(1e3)) | {"mw": _dbm(1), "kw": _dbm(1e6)}

_UNITS = (
    Unit("in dBi", ("dbi",), {"dbd": lambda dbd: dbd + DBI_OVER_DBD}, f", which is dBd plus {DBI_OVER_DBD}"),
    Unit(
        "in dBm", ("dbm",), _POWERS | {"dbw": lambda dbw: dbw + 30}, ", which is 10 log10 of the milliwatts"
    ),
    Unit("in dB", ("db",)),
    Unit("in degrees", ("deg", "degree", "degrees", "°"), {"rad": math.degrees}),
    _metric("metres", _LENGTHS, _METRES),
    _metric("kilometres", _LENGTHS, _KILOMETRES),
    _metric("MHz", _FREQUENCIES, "mhz"),
    _metric("kHz", _FREQUENCIES, "khz"),
    _metric("seconds", _DURATIONS, _SECONDS),
    _metric("Mbit/s", _RATES, _MBPS),
    _metric("Erlang", {"erl erlang erlangs e": 1, "merl me": 0.001}, "erl erlang erlangs e"),
    Unit("in percent", ("percent", "%")),
)
_SHARE = Unit("a share of 1", (), _scales({"% percent pct": 0.01}))
_SHARE_KEYS = {
    *("cover_target", "kept_site", "max_load", "downlink_share", "blocking"),
    *("cover_probability", "capacity_headroom", "traffic_cover_target", "most_lost_share"),
}
_BY_WORD = {word: unit for unit in _UNITS for word in unit.spellings if word not in ("s", "e")}
_ALL_SPELLINGS = {word for unit in (*_UNITS, _SHARE) for word in (*unit.spellings, *unit.others)}
_WITH_UNIT = re.compile(r"([+-]?(?:\d+[.,]?\d*|\.\d+))\s*([^\d\s.,].*)")
_MEANINGS = {
    "power_dbm": " It is the power at the transmitter over the whole carrier: not an EIRP, an ERP or the "
    "power of the reference signal.",
    "mbps_per_unit": " That is in the busy hour: docs/your-region.md works it out from gigabytes a month.",
    "downtilt_deg": " Down is positive.",
    "traffic_growth": " It is a factor: 1.3 is 30% more.",
}


def unit_of(key: str) -> Unit | None:
    """A key's name ends in its unit, or has it before `_per_unit`. A name in a map follows the map's."""
    for name in reversed(key.split(".")):
        unit = _BY_WORD.get(name.removesuffix("_per_unit").rpartition("_")[2])
        if name in _SHARE_KEYS or unit:
            return unit or _SHARE
        if not name.isdecimal():
            break
    return None


def split_name(name: str) -> tuple[str, str]:
    """A key's name without its unit, and the unit, which may be empty."""
    words = name.split("_")
    at = -3 if name.endswith("_per_unit") else -1
    unit = words.pop(at) if words[at] in _ALL_SPELLINGS else ""
    return "_".join(words), unit


def number_mend(key: str, text: str) -> str:
    """For a value that is no plain number. Only where its unit is the key's may it just be dropped."""
    unit, parts = unit_of(key), _WITH_UNIT.fullmatch(text)
    if not parts and re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+", text):
        return f"Use a decimal point, and no commas: if they mark thousands, write {text.replace(',', '')}."
    if not parts:
        return "Use a decimal point, and no commas." if "," in text else "Write it in digits, with no unit."
    if re.search("B(ps|/s)", parts[2]):
        return "Convert it to Mbit/s, at 8 bits a byte, and write only digits."
    if unit and parts[2].lower() in unit.spellings:
        return "Write it in digits, with no unit" + (" and no commas." if "," in text else ".")
    number = None if "," in parts[1] else float(parts[1])
    advice = f" {unit.advice(number, parts[2])}" if unit else ""
    return f"Convert it, and write only digits.{advice}{_MEANINGS.get(key.rpartition('.')[2], '')}"


def renaming_note(wrong: str, right: str, value: object) -> str:
    """What else must change when the key `wrong` is renamed to `right`."""
    name = wrong.rpartition(".")[2].lower().replace("-", "_")
    unit, written = unit_of(right), split_name(name)[1]
    meaning = _MEANINGS.get(right.rpartition(".")[2], "")
    if not unit or written in unit.spellings:
        return meaning
    try:
        number = float(str(value))
    except ValueError:
        number = None
    return (
        f" {unit.advice(number if number is not None and math.isfinite(number) else None, written)}{meaning}"
    )
