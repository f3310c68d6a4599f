"""Tables that seem to hold more bands than the scenario has carriers."""

from collections.abc import Sequence

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.carriers import proposed_keys, stated_mhz
from distapp._formats.cells.columns import CellTable
from distapp._formats.table import cell_headers, headers
from distapp._formats.table.account import note_text
from distapp._formats.table.base import some
from distapp._model.plan import Antenna

SAME_BAND_RATIO = 1.06  # of the highest to the lowest downlink frequency in a band
NAMED_BAND_RATIO = 1.25  # a band's name is only near its frequencies: "700" reaches 803 MHz


def band_advice(cells: CellTable, rows: Sequence[int]) -> str | None:
    """How to keep one band, if these rows of one site are on several."""
    for column in _band_columns(cells):
        texts = cells.table.texts(column)
        if len(values := list(dict.fromkeys(texts[row] for row in rows))) > 1:
            name = cells.table.header[column]
            return f"Column {name!r} holds {some(values)} there. {_mend(cells, name, values[0])}"
    return None


def warn_of_bands(cells: CellTable, frequency_mhz: float | None, plan: Sequence[Antenna]) -> None:
    """`frequency_mhz` is the one that path losses are worked out for, if it is known."""
    table, named_bands = cells.table, cells.candidates("band")
    chosen = {headers.key(name) for name in cells.spec.where}
    for column in () if plan[0].carrier else _band_columns(cells):
        name, values = table.header[column], [text for text in dict.fromkeys(table.texts(column)) if text]
        note_text(table, column, "band")
        given_mhz = (
            [stated_mhz(text, table.set_units.get(column, name)) for text in values]
            if column in named_bands
            else [None]
        )
        known_mhz = [mhz for mhz in given_mhz if mhz]
        one_band = len(known_mhz) == len(values) > 0 and max(known_mhz) <= SAME_BAND_RATIO * min(known_mhz)
        if len(values) > 1 and not one_band and headers.key(name) not in chosen:
            evidence = f"column {name!r} holds {some(values)}"
            warn_assumed(
                table.path, "all rows are taken as one band", evidence, _mend(cells, name, values[0])
            )
            return
        if (
            frequency_mhz
            and known_mhz
            and not (1 / NAMED_BAND_RATIO <= known_mhz[0] / frequency_mhz <= NAMED_BAND_RATIO)
        ):
            assumed = f"path losses are for {frequency_mhz:g} MHz"
            warn_assumed(table.path, assumed, f"column {name!r} holds {some(values)}", "Set `frequency_mhz`.")
            return
    if not cells.is_plan and "band" not in cells.named:
        _warn_of_repeats(cells, plan)


def _warn_of_repeats(cells: CellTable, plan: Sequence[Antenna]) -> None:
    """A sector that is listed twice is most often one on two bands, whatever their column is called."""
    first_rows: dict[tuple[str, int, str], int] = {}
    for row, antenna in enumerate(plan):
        if (first := first_rows.setdefault((antenna.site, antenna.azimuth_deg, antenna.carrier), row)) != row:
            table = cells.table
            differing = [
                n for n, own in zip(table.header, table.columns, strict=True) if own[row] != own[first]
            ]
            evidence = f"{table.rows.listing([first, row])} point the same way from one site"
            evidence += f", and differ in {some(differing)}" * bool(differing)
            mend = 'Keep one band with `cells.where`, or set `cells.columns.band: ""`.'
            warn_assumed(table.path, "all rows are taken as cells of one band", evidence, mend)
            return


def _band_columns(cells: CellTable) -> list[int]:
    layers = [] if "band" in cells.named else headers.columns_of(cells.table, cell_headers.LAYER)
    return cells.candidates("band") + layers


def _mend(cells: CellTable, column: str, value: str) -> str:
    keys = proposed_keys(cells)
    whole = f" To plan all bands together, set {keys}." * bool(keys)
    return f"Keep one band's rows with `cells.where: {{{column}: {value}}}`.{whole}"
