"""Which cells of a table a row of a drive test may have heard."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from enum import Enum

from distapp._formats import arfcn
from distapp._formats.cell_identity import LOCAL_BITS, Identity, loose

LOCAL_IDS = 256  # a lower number, like a single letter, tells cells apart only on their site
# An NR phone reports the channel of the synchronisation block, which may lie anywhere in the carrier.
SSB_OFFSET_MHZ = 50


class Way(Enum):
    """How a row's cell was found, the surest first."""

    NUMBER = "cell identity"
    NAME = "name"
    LOCAL = "local id"
    PCI = "PCI"
    SITE = "site"


Lookup = tuple[Way, list[int]]  # the cells that one thing in a row leads to


class Directory:
    """A row is looked up by the surest thing that it states, and all else that it states must agree.

    A kind of name that the table never shares with the drive test is passed over: the two then number their
    cells differently. Once it does, a name that the table lacks means a cell that the table lacks.
    """

    def __init__(
        self,
        cells: Sequence[Identity],
        rows: Collection[Identity],
        technology: str,
        planned: arfcn.Tuning,
        *,
        has_frequencies: bool,
    ) -> None:
        """With `has_frequencies`, the rows state theirs, and so say what band a cell is on if it does not."""
        self._cells, self._planned, self._has_frequencies = cells, planned, has_frequencies
        self._channel_slack_mhz = SSB_OFFSET_MHZ if technology == "nr" else 0
        self._bits = max(
            LOCAL_BITS.get(technology, (0,)), key=lambda bits: _shared_numbers(cells, rows, bits)
        )
        self._index: dict[tuple[str, object], list[int]] = defaultdict(list)
        for index, cell in enumerate(cells):
            keys: set[tuple[str, object]] = {("exact", name) for name in cell.names[:1]}
            keys |= {("name", loose(name)) for name in cell.names} | {("site", loose(s)) for s in cell.sites}
            if (number := cell.number(self._bits)) is not None and number >= LOCAL_IDS:
                keys.add(("name", str(number)))
            if cell.pci is not None:
                keys.add(("pci", cell.pci))
            for key in keys:
                self._index[key].append(index)
        self._shares_sites = any(self._by_sites(row.sites) for row in rows)
        self._shares_whole_names = any(self._by_whole_names(row) for row in rows)
        self._shares_names = self._shares_whole_names or any(self._by_names(row.names) for row in rows)
        self._bands = {row.tuning.band for row in rows if row.tuning}

    def find(self, row: Identity) -> tuple[Way | None, list[int], bool]:
        """The way and the cells. If there are none: whether one would do but for its band."""
        is_off_band = False
        for way, found in self._lookups(row):
            agreeing = [index for index in found if self._agrees(row, index, way)]
            if tuned := [index for index in agreeing if self._is_tuned(row, self._cells[index], way)]:
                same_pci = [index for index in tuned if self._cells[index].pci == row.pci is not None]
                if way is Way.LOCAL and len(tuned) > 1 and same_pci:
                    return Way.PCI, same_pci, False
                return way, same_pci or tuned, False
            is_off_band |= bool(agreeing)
        return None, [], is_off_band

    def _by_names(self, names: Iterable[str], way: Way = Way.NAME) -> list[Lookup]:
        keys = [key for name in names for key in (("exact", name), ("name", loose(name)))]
        return [(way, self._index[key]) for key in keys if key in self._index]

    def _by_sites(self, names: Iterable[str]) -> list[Lookup]:
        keys = [("site", loose(name)) for name in names]
        return [(Way.SITE, self._index[key]) for key in keys if key in self._index]

    def _by_whole_names(self, row: Identity) -> list[Lookup]:
        number = row.number(self._bits) or 0
        by_number = self._by_names([str(number)] * (number >= LOCAL_IDS), Way.NUMBER)
        return by_number + self._by_names(name for name in row.names if not _is_local(name))

    def _lookups(self, row: Identity) -> list[Lookup]:
        lookups = self._by_whole_names(row)
        has_whole_name = (row.number(self._bits) or 0) >= LOCAL_IDS or not all(map(_is_local, row.names))
        if not (has_whole_name and self._shares_whole_names):
            lookups += self._by_names(filter(_is_local, row.names), Way.LOCAL)
            lookups.append((Way.PCI, self._index.get(("pci", row.pci), [])))
        # A site of one cell may go by the same name, in either column.
        if not (row.names and self._shares_names):
            lookups += self._by_names(row.sites * (not row.names)) + self._by_sites(row.sites)
        return lookups + self._by_sites(row.names * (not row.sites))

    def _agrees(self, row: Identity, index: int, way: Way) -> bool:
        cell, bits = self._cells[index], self._bits
        if way is Way.NUMBER:
            return True
        if _differ(row.lac, cell.lac) and all(map(str.isdigit, row.names)):
            return False
        if way is not Way.NAME and (
            _differ(row.number(bits), cell.number(bits))
            or _differ(row.node_number(bits), cell.node_number(bits))
            or (way is Way.SITE and _differ(row.pci, cell.pci))
        ):
            return False
        if not row.sites or set(map(loose, row.sites)) & set(map(loose, cell.sites)):
            return True
        return not self._shares_sites and not (way is Way.LOCAL and all(map(str.isdigit, row.sites)))

    def _is_tuned(self, row: Identity, cell: Identity, way: Way) -> bool:
        own = cell.tuning or self._planned
        if way in (Way.NUMBER, Way.NAME, Way.SITE):
            # The name decides, unless the cell's own band was measured too.
            if own.band not in self._bands or (self._has_frequencies and not cell.tuning):
                return True
        elif _differ(row.channel, cell.channel):
            return row.tuning is not None and abs(row.tuning.mhz - own.mhz) < self._channel_slack_mhz
        return row.tuning is None or row.tuning.shares_band(own)


def _shared_numbers(cells: Sequence[Identity], rows: Collection[Identity], bits: int) -> int:
    return len({cell.number(bits) for cell in cells} & {row.number(bits) for row in rows})


def _is_local(name: str) -> bool:
    plain = loose(name)
    return len(plain) <= 1 or (plain.isdecimal() and int(plain) < LOCAL_IDS)


def _differ(one: int | None, other: int | None) -> bool:
    return one is not None and other is not None and one != other
