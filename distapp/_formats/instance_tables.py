"""An instance as Arrow tables, which share its memory."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
import pyarrow as pa

from distapp._formats.arrow_file import aligned, from_column, to_column
from distapp._formats.link_tables import LINK_TABLES, from_link_tables, to_link_tables
from distapp._model.carrier import Carrier
from distapp._model.grid import LANES, Grid, Points
from distapp._model.instance import Instance, Mounts, Sites
from distapp._model.links import Links
from distapp._model.radio import FULL_TURN_DDEG, AntennaType, Radio

TABLE_NAMES = ("points", "sites", *LINK_TABLES, "antennas", "terrain", "header")

# The numeric columns of each table: their type, and the shape of one row.
_Columns = dict[str, tuple[Any, tuple[int, ...]]]
_POINTS: _Columns = {
    "tile_row": (np.int32, ()),
    "tile_col": (np.int32, ()),
    "threshold_cdb": (np.int16, (LANES,)),
    "traffic_micro": (np.int64, (LANES,)),
}
_STORED_AS = {"traffic_micro": "traffic_uerl"}  # the column holds the traffic of either radio model
_SITE_NUMBERS = ("x_m", "y_m", "cost", "height_m")
_DIAGRAMS: _Columns = {"horizontal_cdb": (np.int16, (360,)), "vertical_cdb": (np.int16, (FULL_TURN_DDEG,))}
RECEIVER = [field for field in fields(Radio) if field.name not in ("types", "carriers")]


def to_tables(instance: Instance) -> dict[str, pa.Table]:
    """Each table has a single chunk, so that it converts back without a copy."""
    return to_link_tables(instance.links) | tables_but_links(instance)


def tables_but_links(instance: Instance) -> dict[str, pa.Table]:
    def columns(holder: object, names: _Columns) -> dict[str, pa.Array]:
        return {
            _STORED_AS.get(name, name): to_column(np.asarray(getattr(holder, name), kind))
            for name, (kind, _) in names.items()
        }

    radio, sites = instance.radio, instance.sites
    terrain_m = np.zeros(0) if instance.terrain_m is None else instance.terrain_m
    header = asdict(instance.grid) | {f.name: getattr(radio, f.name) for f in RECEIVER}
    if radio.carriers:
        header["carriers"] = [asdict(carrier) for carrier in radio.carriers]
    return {
        "points": pa.table(columns(instance.points, _POINTS)),
        "sites": _sites_table(sites, instance.links),
        "antennas": _antennas_table(radio.types),
        "terrain": pa.table({"terrain_m": to_column(np.asarray(terrain_m, np.float32).ravel())}),
        "header": pa.Table.from_pylist([header]),
    }


def from_tables(tables: dict[str, pa.Table]) -> Instance:
    """An instance of aligned, read-only views. Raises ValueError or KeyError if the tables do not fit."""

    def arrays(table: str, names: _Columns) -> dict[str, Any]:
        return {
            name: from_column(tables[table][_STORED_AS.get(name, name)], *layout)
            for name, layout in names.items()
        }

    (header,) = tables["header"].to_pylist()
    grid = Grid(**{field.name: header[field.name] for field in fields(Grid)})
    mount_start = np.cumsum(np.append(0, from_column(tables["sites"]["links"], np.int64)), dtype=np.int64)
    terrain_m = from_column(tables["terrain"]["terrain_m"], np.float32)
    return Instance(
        grid,
        Points(**arrays("points", _POINTS)),
        _sites(tables["sites"]),
        from_link_tables(aligned(mount_start), tables),
        Radio(
            _types(tables["antennas"]),
            **{field.name: header[field.name] for field in RECEIVER},
            carriers=tuple(Carrier(**row) for row in carrier_rows(header)),
        ),
        terrain_m.reshape(grid.rows, grid.cols) if terrain_m.size else None,
    )


def carrier_rows(header: dict[str, Any]) -> list[dict[str, Any]]:
    """Versions 2 and 3 have one at most."""
    return [header["carrier"]] if "carrier" in header else header.get("carriers", [])


def _antennas_table(types: tuple[AntennaType, ...]) -> pa.Table:
    """A row for each type, and after it one for each carrier that it names."""
    rows = [row for kind in types for row in ((None, kind), *(kind.by_carrier or {}).items())]
    columns = {name: to_column(np.stack([getattr(kind, name) for _, kind in rows])) for name in _DIAGRAMS}
    for field in fields(AntennaType):
        if field.name not in (*_DIAGRAMS, "by_carrier"):
            columns[field.name] = pa.array([getattr(kind, field.name) for _, kind in rows])
    return pa.table(columns | {"carrier": pa.array([carrier for carrier, _ in rows], pa.utf8())})


def _types(table: pa.Table) -> tuple[AntennaType, ...]:
    diagrams = {name: from_column(table[name], *layout) for name, layout in _DIAGRAMS.items()}
    types: list[AntennaType] = []
    for index, row in enumerate(table.drop_columns(list(_DIAGRAMS)).to_pylist()):
        row |= {name: tuple(value) for name, value in row.items() if isinstance(value, list)}
        row |= {name: aligned(diagram[index]) for name, diagram in diagrams.items()}
        if (carrier := row.pop("carrier", None)) is None:
            types.append(AntennaType(**row))
        else:
            by_carrier = (types[-1].by_carrier or {}) | {carrier: AntennaType(**row)}
            types[-1] = replace(types[-1], by_carrier=by_carrier)
    return tuple(types)


def _sites_table(sites: Sites, links: Links) -> pa.Table:
    """A row for each mount. Only if a site has several does the column `site` say whose each is."""
    mounts = sites.mounts
    numbers = sites.x_m[mounts.site], sites.y_m[mounts.site], mounts.cost, mounts.height_m
    columns = {
        name: to_column(np.asarray(values, np.float64))
        for name, values in zip(_SITE_NUMBERS, numbers, strict=True)
    }
    columns["links"] = to_column(np.diff(links.mount_start))
    if len(sites.more_mounts):
        columns["site"] = to_column(mounts.site)
    return pa.table(columns | {"id": pa.array(sites.ids, pa.utf8()).take(mounts.site)})


def _sites(table: pa.Table) -> Sites:
    ids = tuple(table["id"].to_pylist())
    x_m, y_m, cost, height_m = (from_column(table[name], np.float64) for name in _SITE_NUMBERS)
    if "site" not in table.column_names:
        return Sites(ids, x_m, y_m, cost, height_m)
    site = from_column(table["site"], np.int32)
    count = int(site.max()) + 1
    if site.min() < 0 or count > len(site) or (site[:count] != np.arange(count)).any():
        raise ValueError("the sites and their heights do not match")
    more = Mounts(*(aligned(column[count:]) for column in (site, height_m, cost)))
    return Sites(ids[:count], x_m[:count], y_m[:count], cost[:count], height_m[:count], more)
