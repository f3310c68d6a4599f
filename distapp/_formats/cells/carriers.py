"""Which carrier each row of a table is on, from its name, band, channel number or frequency."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distapp._formats import arfcn
from distapp._formats.cell_identity import whole_number
from distapp._formats.cells.columns import CellTable
from distapp._formats.table import cell_headers, headers
from distapp._formats.table.account import note_text
from distapp._formats.table.base import some
from distapp._formats.table.numbers import is_empty, small_number
from distapp._formats.table.role import Role, key
from distapp._model.carrier import MOST_CARRIERS, Carrier
from distapp._model.errors import InputError

_CHANNEL = Role(
    "channel number",
    "earfcn, dl earfcn, earfcn dl, nr arfcn, dl nr arfcn, nr arfcn dl, narfcn, arfcn, dl arfcn, arfcn dl, "
    "earfcn nr arfcn, ssb arfcn, uarfcn, 频点",
)
_CENTRE = Role("frequency", "centre, center, centre freq, center freq, dl freq, downlink, dl, mhz", "[mg]hz")
_TECHNOLOGY = Role("technology", "technology, tech, rat, radio, system, système, Tecnologia, 制式, 网络制式")
_BANDWIDTH = Role("bandwidth", "bandwidth, bw, dl bandwidth, channel bandwidth, Bandbreite, 带宽", "mhz")
_TECHNOLOGIES = {
    "other": r"nb.?iot|gsm|dcs|umts|wcdma|cdma|\b[23]g(?![a-z])|^[gu].?\d{3}|^uarfcn",
    "nr": r"(?<![a-z])nr|\b5g(?![a-z])|^n.?\d",
    "lte": r"lte|e.?utra|earfcn|\b4g(?![a-z])|^[lb].?\d",
}
_LEAST_NR_ARFCN = 90_000
_LEAST_FREQUENCY_MHZ = 300


class Band(NamedTuple):
    """What a row says of its carrier."""

    labels: tuple[str, ...]  # any of which may be a carrier's name
    technology: str  # "lte", "nr", "other", or empty
    tuning: arfcn.Tuning | None

    def __str__(self) -> str:
        return " ".join(dict.fromkeys(self.labels)) or self.technology


def keep_listed(cells: CellTable, carriers: Sequence[Carrier]) -> None:
    """Leave out the rows of other technologies and of bands that `carriers` does not list."""
    if not any(carrier.name for carrier in carriers):
        return
    bands = read_bands(cells, carriers)
    left_out = np.array([not name for name in carrier_names(cells, carriers)], bool)
    counts = Counter(str(band) for band, out in zip(bands, left_out, strict=True) if out)
    listing = ", ".join(f"{count:,} of {band[:40]!r}" for band, count in counts.most_common(MOST_CARRIERS))
    keys = proposed_keys(cells, np.flatnonzero(left_out).tolist())
    mend = f" To plan them too, add {keys}." * bool(keys)
    if len(left_out) and left_out.all():
        raise InputError(
            f"{cells.table.path}: no row is on {_listed(carriers)}, which `carriers` lists. It has {listing}."
            f"{mend or ' Name the column that gives the carrier with `cells.columns.carrier`.'}"
        )
    cells.table.rows.warn(left_out, f"left out, as on none of the `carriers`: {listing}.{mend}")
    cells.keep(~left_out)


def carrier_names(cells: CellTable, carriers: Sequence[Carrier]) -> list[str]:
    """By row; empty where it is on none of them, or where they have no names."""
    table = cells.table
    if not any(carrier.name for carrier in carriers):
        return [""] * len(table.rows)
    bands, names = read_bands(cells, carriers), dict[Band, str]()
    for row, band in enumerate(bands):
        if band in names:
            continue
        found = _fitting(band, carriers)
        is_known = band.tuning or band.technology == "other"
        if len(found) > 1 or (not found and (cells.is_plan or not is_known)):
            columns = _label_columns(cells) or headers.columns_of(table, cell_headers.CARRIER)
            if not columns:
                raise cells.missing("carrier")
            what = f"could be {_listed(found)}" if found and band.labels else "names no carrier"
            mend = f"Write {_listed(found or carriers)}, or add it under `carriers`."
            raise table.fault(row, columns[0], f"{what}. {mend}")
        names[band] = found[0].name if found else ""
    # Of two channels in one band, only the one that a carrier spans is that carrier.
    spanned = {band for band in names for c in carriers if c.name == names[band] and _spans(c, band)}
    settled = {names[band] for band in spanned}
    for band, name in names.items():
        if name in settled and band not in spanned and not _named(band, carriers) and _is_centre(band):
            names[band] = ""
    return [names[band] for band in bands]


def read_bands(cells: CellTable, carriers: Sequence[Carrier] = ()) -> list[Band]:
    """By row. `carriers` tell a column of channel numbers that is headed as one of frequencies."""
    table, columns = cells.table, _label_columns(cells)
    stated = [] if "carrier" in cells.named else headers.columns_of(table, _TECHNOLOGY)
    channels = {c for c in columns if _CHANNEL.fits(table.header[c]) or _holds_channels(cells, c, carriers)}
    band_columns = cells.candidates("band")
    for column in columns + stated if carriers else ():
        note_text(table, column, "carrier")

    def band(texts: tuple[str, ...]) -> Band:
        given = {c: text for c, text in zip(columns + stated, texts, strict=True) if not is_empty(text)}
        clues = [given.get(c, "") for c in stated + columns] + [table.header[c] for c in channels & {*given}]
        technology = next(filter(None, map(_technology, clues)), "")
        exact, rough = list[arfcn.Tuning | None](), list[arfcn.Tuning | None]()
        for column in (c for c in columns if c in given):
            if column in channels and (number := whole_number(given[column])) is not None:
                technology = technology or ("nr" if number >= _LEAST_NR_ARFCN else "lte")
                exact.append(arfcn.of_channel(number, technology, 0))
            elif column not in channels:
                unit = table.set_units.get(column, table.header[column])
                mhz = stated_mhz(given[column], unit)
                if not mhz and given[column].isdecimal() and column not in band_columns:
                    continue  # carrier 2 is not band 2
                own = arfcn.at_mhz(mhz) if mhz else arfcn.of_band(given[column])
                (exact if mhz and small_number(given[column]) and mhz % 50 else rough).append(own)
        return Band(tuple(given.values()), technology, next(filter(None, exact + rough), None))

    rows = list(zip(*map(table.texts, columns + stated), strict=True)) or [()] * len(table.rows)
    bands = {texts: band(texts) for texts in set(rows)}
    return [bands[texts] for texts in rows]


def proposed_keys(cells: CellTable, rows: Sequence[int] | None = None) -> str:
    """The `carriers` keys for the 4G and 5G bands of these rows, or of all; empty if there are none."""
    bands, widths = read_bands(cells), headers.columns_of(cells.table, _BANDWIDTH)
    width_texts = cells.table.texts(widths[0]) if widths else [""] * len(bands)
    found: dict[tuple[str, int], str] = {}
    names: set[str] = set()
    for row in range(len(bands)) if rows is None else rows:
        labels, technology, tuning = bands[row]
        if tuning is None or technology == "other" or (technology, round(tuning.mhz)) in found:
            continue
        own = (text for text in labels if re.fullmatch(r"[A-Za-z]+_?\d\w*", text) and text not in names)
        names.add(name := next(own, f"{(technology or 'lte')[0].upper()}{tuning.mhz:.0f}"))
        keys = f"technology: {technology or 'lte'}, frequency_mhz: {tuning.mhz:g}"
        if (width_mhz := small_number(re.sub("(?i) ?mhz$", "", width_texts[row]))) and width_mhz <= 400:
            keys += f", bandwidth_mhz: {width_mhz:g}"
            keys += ", subcarrier_khz: 30" * (technology == "nr" and width_mhz > 20)
        found[technology, round(tuning.mhz)] = f"{name}: {{{keys}}}"
    return f"`carriers: {{{', '.join(list(found.values())[:MOST_CARRIERS])}}}`" * bool(found)


def labels_for(cells: CellTable, carrier: Carrier) -> dict[int, str | float]:
    """What each column that tells of a row's carrier would say of this one, as far as that is known."""
    table, labels = cells.table, dict[int, str | float]()
    for column in _label_columns(cells):
        numbers = [small_number(text) for text in set(table.texts(column)) if text]
        if None in numbers:
            labels[column] = carrier.name
        else:
            in_mhz = "mhz" in key(table.header[column])
            labels[column] = (carrier.frequency_mhz or "") if in_mhz else ""
    labels |= dict.fromkeys(headers.columns_of(table, _TECHNOLOGY), carrier.technology.upper())
    return labels | dict.fromkeys(headers.columns_of(table, _BANDWIDTH), carrier.bandwidth_mhz)


def stated_mhz(text: str, unit: str) -> float | None:
    """The frequency in 773.5, L800 or "3.5 GHz". A band's number, such as B20 or n78, gives none."""
    prefix = re.search(r"(?:([kmg])|\b)hz", f"{text} {unit}".casefold())
    scale = {"g": 1e3, "m": 1, "k": 1e-3, None: 1e-6}[prefix[1]] if prefix else 1
    numbers = (scale * float(each.replace(",", ".")) for each in re.findall(r"\d+(?:[.,]\d+)?", text[:60]))
    return next((mhz for mhz in numbers if _LEAST_FREQUENCY_MHZ <= mhz <= 6000), None)


def _label_columns(cells: CellTable) -> list[int]:
    named = cells.candidates("carrier")
    if named and (cells.is_plan or "carrier" in cells.named):
        return named[:1]
    others = [] if "band" in cells.named else [_CHANNEL, _CENTRE, cell_headers.FREQUENCY_LAYER]
    found = [column for role in others for column in headers.columns_of(cells.table, role)]
    return list(dict.fromkeys(named + cells.candidates("band") + found))


def _holds_channels(cells: CellTable, column: int, carriers: Sequence[Carrier]) -> bool:
    numbers = {small_number(text) or 0.0 for text in set(cells.table.texts(column))}
    planned = [(carrier.technology, carrier.frequency_mhz) for carrier in carriers if carrier.frequency_mhz]
    return (
        "hz" not in key(cells.table.header[column])
        and max(numbers, default=0) >= _LEAST_FREQUENCY_MHZ
        and any(arfcn.are_channels(numbers, *each) for each in planned)
        and not any(
            arfcn.at_mhz(number).shares_band(arfcn.at_mhz(mhz))
            for number in numbers
            for _, mhz in planned
            if _LEAST_FREQUENCY_MHZ <= number <= 6000
        )
    )


def _technology(text: str) -> str:
    return next((name for name, marks in _TECHNOLOGIES.items() if re.search(marks, text.casefold())), "")


def _named(band: Band, carriers: Sequence[Carrier]) -> list[Carrier]:
    exact = [carrier for carrier in carriers if carrier.name in band.labels]
    return exact or [carrier for carrier in carriers if key(carrier.name) in map(key, band.labels)]


def _spans(carrier: Carrier, band: Band) -> bool:
    off_mhz = abs(band.tuning.mhz - (carrier.frequency_mhz or 0)) if band.tuning else np.inf
    return _is_centre(band) and off_mhz <= carrier.bandwidth_mhz / 2


def _is_centre(band: Band) -> bool:
    """Whether a bare number gives its frequency, and not one that a band is called by."""
    numbers = filter(None, map(small_number, band.labels))
    return bool(band.tuning) and any(number % 50 and number >= _LEAST_FREQUENCY_MHZ for number in numbers)


def _fitting(band: Band, carriers: Sequence[Carrier]) -> list[Carrier]:
    if not band.labels:
        return list(carriers)
    if band.labels == (name := band.labels[0],) and (own := [c for c in carriers if c.name == name]):
        return own
    alike = [c for c in carriers if band.technology in ("", c.technology, _technology(c.name))]
    named, spanning = _named(band, alike), [carrier for carrier in alike if _spans(carrier, band)]
    if named or spanning:
        return [carrier for carrier in named if carrier in spanning] or spanning or named
    if band.tuning is None:
        return alike if all(map(_is_only_technology, band.labels)) else []
    return [c for c in alike if c.frequency_mhz and band.tuning.shares_band(arfcn.at_mhz(c.frequency_mhz))]


def _is_only_technology(text: str) -> bool:
    return key(text) in ("lte", "4g", "nr", "5g", "5gnr")


def _listed(carriers: Sequence[Carrier]) -> str:
    return " or ".join(some([carrier.name for carrier in carriers], MOST_CARRIERS).rsplit(", ", 1))
