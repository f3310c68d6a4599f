"""All that a row says of which cell it is. A drive test and a table of cells are read alike."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from distapp._formats import arfcn
from distapp._formats.table import Table, headers
from distapp._formats.table.numbers import is_empty, readings
from distapp._formats.table.role import Role

NODE = Role(
    "node", "node, node id, eNodeB id, eNB id, eNodeB, eNB, gNodeB id, gNB id, gNodeB, gNB, 基站ID, 基站号"
)
SITE = Role(
    "site",
    "site, site id, site name, site code, station id, station, gateway, gateway id, mast, bts, tx, 基站, "
    + NODE.spellings,
)
WHOLE_ID = Role("cell identity", "eci, nci, ecgi, ncgi, cgi, cell identity, nr cell identity, raw cell id")
CELL_ID = Role(
    "cell id", "local cell id, cell local id, lcid, cell id, serving cell id, ci, cid, 小区标识, 小区ID"
)
CELL = Role(
    "cell",
    "cell, cell name, serving cell, serving cell name, sector name, transmitter, cell id, serving cell id, "
    f"sector id, tx id, bts id, sector, cellule, Zelle, 小区名称, {WHOLE_ID.spellings}, {CELL_ID.spellings}",
)
PCI = Role(
    "PCI",
    "pci, physical cell id, physical cell identity, phys cell id, phy cell id, serving pci, "
    "serving cell pci, lte pci, nr pci, psc, 物理小区标识",
)
BSIC = Role("BSIC", "bsic")
LAC = Role("location area", "lac")
CHANNEL = Role(
    "channel",
    "earfcn, dl earfcn, earfcn dl, serving earfcn, lte earfcn, nr arfcn, narfcn, ssb arfcn, arfcn, "
    "dl arfcn, arfcn dl, bcch, bcch arfcn, 频点",
)
BAND = Role("band", "band, frequency band, freq band, band name, 频段")

# Android writes the largest value of a field for one that it lacks.
_UNAVAILABLE = {2**28 - 1, 2**31 - 1, 2**36 - 1, 2**63 - 1}
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}
# How many bits of an ECI or NCI may be the local id. An operator chooses one length for its gNodeB ids.
LOCAL_BITS = {"lte": (8,), "nr": (14, 12, 13, 11, 10, 9, 8, 7, 6, 5, 4)}
_LEAST_WHOLE_ID = 2**16  # a lower cell id may be an operator's own numbering
_JOINED_ID = re.compile(r"(?P<network>\d{3}[-_: ]\d{2,3}[-_: ])?(?:(?P<node>\d+)[-_: ])?(?P<cell>\d+)")


class Identity(NamedTuple):
    names: tuple[str, ...] = ()  # of the cell, from every column that has one
    sites: tuple[str, ...] = ()  # likewise
    node: int | None = None  # the eNodeB's or gNodeB's id
    local: int | None = None  # the cell's id on that node
    whole: int | None = None  # the ECI or NCI
    lac: int | None = None
    pci: int | None = None  # or GSM's BSIC
    channel: int | None = None
    tuning: arfcn.Tuning | None = None

    def number(self, local_bits: int) -> int | None:
        """ECI = 256 node + local id, and likewise the NCI."""
        if self.whole is None and self.node is not None and self.local is not None:
            return (self.node << local_bits) + self.local
        return self.whole

    def node_number(self, local_bits: int) -> int | None:
        return self.node if self.whole is None else self.whole >> local_bits


@dataclass(frozen=True)
class IdentityColumns:
    """The best spelled come first."""

    names: list[int]
    sites: list[int]
    pci: list[int]
    channel: list[int]
    band: list[int]


def filled_columns(table: Table, role: Role, named: str | None = None) -> list[int]:
    """The column `named`, or else the role's spellings that hold something other than true and false."""
    if named is not None:
        return [headers.named_column(table, named)] if named else []
    return [
        column
        for column in headers.columns_of(table, role)
        if any(not is_empty(cell) and str(cell).casefold() not in _FLAGS for cell in table.columns[column])
    ]


def flag(text: str) -> bool | None:
    return _FLAGS.get(text.casefold(), {"1": True, "0": False}.get(text))


def pci_role(technology: str) -> Role:
    return BSIC if technology == "gsm" else PCI


def whole_number(text: str) -> int | None:
    """Also as a spreadsheet writes it, or in hexadecimal."""
    if re.fullmatch(r"\d{1,20}|0[xX][\da-fA-F]{1,16}", text):
        return int(text, 10 if text.isdecimal() else 16)
    return min((int(value) for value in readings(text).values() if value.is_integer()), key=abs, default=None)


def loose(name: str) -> str:
    """A name, whatever a spreadsheet has done to its case, its zeros or its digits."""
    return name.casefold().lstrip("0") if (number := whole_number(name)) is None else str(number)


def read_identities(
    table: Table, columns: IdentityColumns, technology: str, planned_mhz: float
) -> list[Identity]:
    """By row."""
    is_gsm = technology not in LOCAL_BITS

    def among(own: list[int], role: Role) -> list[int]:
        return [column for column in headers.columns_of(table, role) if column in own and not is_gsm]

    wholes = among(columns.names, WHOLE_ID)
    groups = (
        columns.names,
        columns.sites,
        among(columns.sites, NODE),
        wholes,
        among(columns.names, CELL_ID),
        filled_columns(table, LAC) * is_gsm,
        columns.pci,
        columns.channel,
        columns.band,
    )

    def stated(column: int) -> list[str]:
        texts = table.texts(column)
        missing = {text for text in set(texts) if _is_missing(text) or (column in wholes and text == "0")}
        return ["" if text in missing else text for text in texts]

    @cache
    def identity(*texts: tuple[str, ...]) -> Identity:
        names, sites, nodes, ids, cell_ids, lacs, pcis, channels, bands = (
            tuple(filter(None, own)) for own in texts
        )
        channel = _first_number(channels)
        tunings = [None if channel is None else arfcn.of_channel(channel, technology, planned_mhz)]
        tuning = next(filter(None, tunings + [arfcn.of_band(band) for band in bands]), None)
        numbers = _numbers(_first_number(nodes), ids, cell_ids)
        return Identity(names, sites, *numbers, _first_number(lacs), _first_number(pcis), channel, tuning)

    by_group = [
        zip(*map(stated, group), strict=True) if group else [()] * len(table.rows) for group in groups
    ]
    return [identity(*texts) for texts in zip(*by_group, strict=True)]


def _is_missing(text: str) -> bool:
    return text.casefold() in ("-", "-1", "n/a", "#n/a", "nan", "null") or whole_number(text) in _UNAVAILABLE


def _first_number(texts: Iterable[str]) -> int | None:
    return next((number for number in map(whole_number, texts) if number is not None), None)


def _numbers(
    node: int | None, ids: tuple[str, ...], cell_ids: tuple[str, ...]
) -> tuple[int | None, int | None, int | None]:
    """The node, the local id and the whole id. A global id, such as 262-01-5003-3, holds some of them."""
    local = _first_number(cell_ids)
    if local is not None and local >= _LEAST_WHOLE_ID:
        return node, None, local
    if node is None or local is None:
        for found in filter(None, map(_JOINED_ID.fullmatch, (*ids, *cell_ids))):
            if found["node"]:
                return int(found["node"]), int(found["cell"]), None
            if found["network"]:
                return node, local, int(found["cell"])
        return node, local, _first_number(ids)
    return node, local, None
