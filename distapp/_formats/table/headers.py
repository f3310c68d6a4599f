"""The usual spellings of column names, and finding columns by them."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache

from distapp._formats.table import cell_headers, units
from distapp._formats.table.base import Table
from distapp._formats.table.role import Role, key
from distapp._model.errors import InputError

_DEGREES = "deg|degs|degree|degrees|grad"
_GEOGRAPHIC = f"({_DEGREES}|dd|dms|dec|decimal|wgs|wgs84|4326|e|n|stacji){{1,3}}"
_METRES = "m|metres|meters|agl|magl|aglm"
_PROJECTED = (
    rf"({_METRES}|coord|coordinate|koord|utm|l93|lambert93|lv95|lv03|laea|wgs84|epsg|\d{{4,5}}){{1,3}}"
)

LONGITUDE = Role(
    "longitude",
    "longitude, lon, long, lng, site longitude, site lon, longitud, longitudine, Längengrad, Laengengrad, "
    "Länge, Dł geogr, Długość geograficzna, долгота, 経度, 经度, "
    "經度, 경도, 基站经度, 站点经度, 小区经度, lengtegraad, boylam, bujur, cell longitude, "
    "tx longitude, site lng",
    _GEOGRAPHIC,
)
LATITUDE = Role(
    "latitude",
    "latitude, lat, site latitude, site lat, latitud, latitudine, Breitengrad, Breite, Szer geogr, "
    "Szerokość geograficzna, широта, 緯度, 纬度, 위도, 基站纬度, 站点纬度, 小区纬度, breedtegraad, enlem, "
    "lintang, cell latitude, tx latitude",
    _GEOGRAPHIC,
)
EASTING = Role(
    "easting", "x, easting, east, eastings, coord x, point x, site x, utm x, Rechtswert, e", _PROJECTED
)
NORTHING = Role(
    "northing", "y, northing, north, northings, coord y, point y, site y, utm y, Hochwert, n", _PROJECTED
)
WELL_KNOWN_TEXT = Role("geometry", "wkt, geometry, geom, the geom, wkt geom")
SITE_ID = Role("site id", "site id, id site, site code, station id, IdStacji, site, id, identifier")
SITE_NAME = Role("site name", "site name, name, nom, nombre")
_ABOVE_GROUND = f"(agl|aboveground(level)?|sol|{units.LENGTH.ending}){{1,2}}"
CERTAIN_HEIGHT = Role(
    "height above the ground",
    "antenna height, mast height, tower height, height, ant height, hauteur, Masthöhe, Antennenhöhe",
    _ABOVE_GROUND,
)
HEIGHT = Role(
    "height above the ground",
    f"{CERTAIN_HEIGHT.spellings}, "
    "hauteur antenne, hauteur de l'antenne, Montagehöhe, Höhe über Grund, antennehoogte, hoogte, "
    "altura antena, altura de antena, altura, altezza antenna, altezza, wysokość anteny, ant ht, ant hgt, "
    "tx height, transmitter height, hba, agl, rad center, centerline, 天线挂高, 挂高, 天线高度, 站高, "
    "离地高度, アンテナ高, 空中線地上高, 안테나 높이, высота подвеса, высота антенны, structure height, "
    "antenna ht, tx ant ht, AER_NB_ALT_BAS, hauteur support, 塔高, KML altitude above ground",
    _ABOVE_GROUND,
    "height, hgt, hauteur, höhe, hoehe, hoogte, altura, altezza, wysok, высот, 高, 높이, yükseklik, tinggi, "
    "agl, haut, antht, KML altitude",
)
COST = Role("cost", "cost, site cost, relative cost, coût, Kosten", hints="cost, capex, kosten, price, 成本")
TRAFFIC = Role(
    "traffic",
    "traffic, erlang, erlangs, erl, demand, value, weight, mbps, Mbit/s, throughput, 话务量",
    "erl|erlangs?|mbps|mbits",
)
PEOPLE = Role(
    "population", "population, pop, residents, inhabitants, people, subscribers, users, count, Einwohner"
)

_ROLES = [role for role in (*globals().values(), *vars(cell_headers).values()) if isinstance(role, Role)]
NATIVE_SPELLINGS = [
    spelling.strip() for role in _ROLES for spelling in role.spellings.split(",") if not spelling.isascii()
]


def count_known(names: Iterable[str], expected: Collection[str]) -> int:
    """How many different names are expected ones or usual spellings."""
    expected_keys = {key(name) for name in expected}
    keys = {key(name) for name in names if len(name) < 100} - {""}
    return sum(name in expected_keys or _is_usual(name) for name in keys)


@lru_cache(maxsize=1024)
def _is_usual(name: str) -> bool:
    return any(role.rank(name) is not None for role in _ROLES)


def find_column(table: Table, *roles: Role, named: str | None = None) -> int | None:
    """The column `named`, or else the best spelling of the first role that has one. "" names none."""
    if named is not None:
        return named_column(table, named) if named else None
    for role in roles:
        ranks = {
            column: rank for column, name in enumerate(table.header) if (rank := role.rank(name)) is not None
        }
        if ranks:
            best = min(ranks.values())
            return single(table, [column for column, rank in ranks.items() if rank == best], role.what)
    return None


def columns_of(table: Table, role: Role) -> list[int]:
    """Every column that is a spelling of the role, best first."""
    ranks = {column: role.rank(name) for column, name in enumerate(table.header)}
    return [column for _, column in sorted((rank, c) for c, rank in ranks.items() if rank is not None)]


def has_column(table: Table, name: str) -> bool:
    return name in table.header or (key(name) != "" and key(name) in map(key, table.header))


def named_column(table: Table, name: str) -> int:
    header = table.header
    matches = [column for column, written in enumerate(header) if written == name] or [
        column for column, written in enumerate(header) if key(written) == key(name) != ""
    ]
    if not matches:
        nearest = difflib.get_close_matches(name, header, 1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise InputError(f"{table.path}: has no column {name!r}.{hint} {list_columns(table)}")
    return single(table, matches, repr(name))


def with_units(table: Table, units: Mapping[str, str]) -> Table:
    """With the units that the user has set, by the names of their columns."""
    by_column = {named_column(table, name): unit for name, unit in units.items() if unit}
    return replace(table, set_units={**table.set_units, **by_column})


def angle_columns(table: Table, column: int) -> list[int]:
    """The column, then any that hold the rest of its angle, as in lat_deg, lat_min, lat_sec, lat_dir."""
    stem = re.sub(f"({_DEGREES}|d)$", "", key(table.header[column]))
    stems = stem
    for role, usual in (LATITUDE, "lat|latitude"), (LONGITUDE, "lon|long|lng|longitude"):
        if role.rank(stem) is not None:
            stems += f"|{usual}"
    found = [column]
    if stem in ("", "x", "y"):  # x_m is in metres, not minutes
        return found
    for ending in "m|min|mins|minutes?", "s|sec|secs|seconds?", "dir|direction|hem|hemisphere|ref|ns|ew":
        pattern = f"({stems})({ending})"
        found += [other for other, name in enumerate(table.header) if re.fullmatch(pattern, key(name))][:1]
    return found


def list_columns(table: Table) -> str:
    names = [repr(name[:40]) for name in table.header if name]
    return f"Its columns are {', '.join(names[:30]) or 'unnamed'}{', ...' * (len(names) > 30)}."


def single(table: Table, matches: list[int], what: str, mend: str = "Rename or remove all but one.") -> int:
    if any(table.columns[column] != table.columns[matches[0]] for column in matches[1:]):
        names = " and ".join(f"{column + 1} ({table.header[column]!r})" for column in matches)
        raise InputError(f"{table.path}: columns {names} could each be the {what}. {mend}")
    return matches[0]
