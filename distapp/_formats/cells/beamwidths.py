"""A table's horizontal beamwidths, against the antenna types that its rows were given."""

from collections import Counter

import numpy as np

from distapp._formats.cells.rows import CellRows
from distapp._formats.table import headers
from distapp._formats.table.role import Role
from distapp._formats.table.units import ANGLE, read_quantity
from distapp._model.radio import AntennaType, Radio
from distapp._model.units import CDB_PER_DB

BEAMWIDTH = Role(
    "horizontal beamwidth",
    "horizontal beamwidth, h beamwidth, beamwidth h, azimuth beamwidth, antenna beamwidth, beamwidth, hbw, "
    "hpbw, h bw, ouverture, Öffnungswinkel, 水平波瓣宽度, 水平半功率角",
    ANGLE.ending,
)
OMNI_FROM_DEG = 300
SAME_BEAM_RATIO = 1.3


def heed_beamwidths(
    rows: CellRows, kinds: list[AntennaType], type_column: int | None, radio: Radio
) -> list[AntennaType]:
    """An all-round beam makes a row of the default type an omni, if it stands alone. Other misfits warn."""
    cells, table = rows.cells, rows.cells.table
    if not (columns := headers.columns_of(table, BEAMWIDTH)):
        return kinds
    stated_deg = read_quantity(table, columns[0], ANGLE, BEAMWIDTH, decimal=cells.spec.decimal)
    default, on_site = cells.defaults.get("type", "").casefold(), Counter(rows.site.tolist())
    models = [""] * len(kinds) if type_column is None else table.texts(type_column)
    omni, kinds = next((kind for kind in radio.types if not kind.directive), None), list(kinds)
    for row in np.flatnonzero(stated_deg >= OMNI_FROM_DEG).tolist():
        is_default = kinds[row].name.casefold() == default != models[row].casefold()
        if omni and is_default and kinds[row].directive and on_site[rows.site[row]] == 1:
            kinds[row] = omni
    width_deg = {kind.name: _width_deg(kind) for kind in radio.types}
    ratio = stated_deg / [width_deg[kind.name] for kind in kinds]
    if (differs := (ratio > SAME_BEAM_RATIO) | ((ratio > 0) & (ratio < 1 / SAME_BEAM_RATIO))).any():
        first = int(differs.argmax())
        table.rows.warn(
            differs,
            f"with a beamwidth in {table.header[columns[0]]!r} that is not used: {stated_deg[first]:g} "
            f"degrees, where {kinds[first].name} has {width_deg[kinds[first].name]}. Add a type of that "
            "`horizontal_beamwidth_deg` under `antennas`, and give it to those rows.",
        )
    return kinds


def _width_deg(kind: AntennaType) -> int:
    return int(np.count_nonzero(kind.horizontal_cdb <= kind.horizontal_cdb.min() + 3 * CDB_PER_DB))
