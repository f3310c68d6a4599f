"""The usual spellings of column names, and finding columns by them."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

from distapp._formats.table.base import Table
from distapp._model.errors import InputError


def key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold().replace("ł", "l"))))


@dataclass(frozen=True)
class Role:
    """What a column is for: its spellings, best first, and a pattern for what may follow them."""

    what: str
    spellings: str  # separated by commas
    ending: str = ""

    def rank(self, name: str) -> int | None:
        """Lower is better; None if `name` is no spelling of this role."""
        written = key(name)
        for rank, spelling in enumerate(_keys(self.spellings)):
            if written.startswith(spelling) and re.fullmatch(f"({self.ending})?", written[len(spelling) :]):
                return 2 * rank + (written != spelling)
        return None


@cache
def _keys(spellings: str) -> list[str]:
    return [key(spelling) for spelling in spellings.split(",")]


_DEGREES = "deg|degs|degree|degrees|grad"
_GEOGRAPHIC = f"({_DEGREES}|dd|dms|dec|decimal|wgs|wgs84|4326|e|n|stacji){{1,3}}"
_METRES = "m|metres|meters|agl|magl|aglm"
_PROJECTED = (
    rf"({_METRES}|coord|coordinate|koord|utm|l93|lambert93|lv95|lv03|laea|wgs84|epsg|\d{{4,5}}){{1,3}}"
)

LONGITUDE = Role(
    "longitude",
    "longitude, lon, long, lng, site longitude, site lon, longitud, longitudine, Längengrad, Laengengrad, "
    "Länge, Dł geogr, Długość geograficzna, долгота, 経度, 经度",
    _GEOGRAPHIC,
)
LATITUDE = Role(
    "latitude",
    "latitude, lat, site latitude, site lat, latitud, latitudine, Breitengrad, Breite, Szer geogr, "
    "Szerokość geograficzna, широта, 緯度, 纬度",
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
FEET = "ft|feet|ftagl|aglft"
HEIGHT = Role(
    "mast height",
    "antenna height, mast height, tower height, height, ant height, hauteur, Masthöhe, Antennenhöhe",
    f"{_METRES}|{FEET}",
)
COST = Role("cost", "cost, site cost, relative cost, coût, Kosten")
TRAFFIC = Role("traffic", "traffic, erlang, erlangs, erl, demand, value, weight", "erl|erlang|erlangs")
PEOPLE = Role(
    "population", "population, pop, residents, inhabitants, people, subscribers, users, count, Einwohner"
)
ANTENNA_TYPE = Role("antenna type", "type, antenna type, antenna model, antenna")
POWER = Role("power", "power dbm, power, tx power, transmit power", "dbm")
AZIMUTH = Role("azimuth", "azimuth deg, azimuth, azimut, az, bearing", _DEGREES)
DOWNTILT = Role("downtilt", "downtilt deg, downtilt, tilt, mechanical tilt, mechanical downtilt", _DEGREES)
LOCKED = Role("lock", "locked, lock, locks, frozen")

_ROLES = [role for role in list(globals().values()) if isinstance(role, Role)]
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
            return _single(table, [column for column, rank in ranks.items() if rank == best], role.what)
    return None


def named_column(table: Table, name: str) -> int:
    header = table.header
    matches = [column for column, written in enumerate(header) if written == name] or [
        column for column, written in enumerate(header) if key(written) == key(name) != ""
    ]
    if not matches:
        nearest = difflib.get_close_matches(name, header, 1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise InputError(f"{table.path}: has no column {name!r}.{hint} {list_columns(table)}")
    return _single(table, matches, repr(name))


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


def _single(table: Table, matches: list[int], what: str) -> int:
    if any(table.columns[column] != table.columns[matches[0]] for column in matches[1:]):
        names = " and ".join(f"{column + 1} ({table.header[column]!r})" for column in matches)
        raise InputError(
            f"{table.path}: columns {names} could each be the {what}. Rename or remove all but one."
        )
    return matches[0]
