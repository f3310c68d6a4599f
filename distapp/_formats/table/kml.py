"""The placemarks of a KML document."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from distapp._formats.files import parsing
from distapp._formats.table.base import Geometry, Table, from_records
from distapp._model.errors import InputError

_ALTITUDE_COLUMNS = {
    "relativeToGround": "KML altitude above ground",
    "absolute": "KML altitude above sea level",
}


def read_kml(path: Path, text: str) -> Table:
    with parsing(path, "KML"):
        placemarks = list(ElementTree.fromstring(text.lstrip()).iterfind(".//{*}Placemark"))
    if not placemarks:
        raise InputError(f"{path}: has no KML placemarks. Save the places themselves, not a link to them.")
    table = from_records(path, "placemark", "KML", [_attributes(placemark) for placemark in placemarks])
    return replace(table, geometries=[_geometry(placemark) for placemark in placemarks], crs="EPSG:4326")


def _attributes(placemark: Element) -> dict[str, str | None]:
    record = {"name": placemark.findtext("{*}name")}
    for data in placemark.iterfind(".//{*}Data"):
        record[data.get("name", "")] = data.findtext("{*}value")
    for data in placemark.iterfind(".//{*}SimpleData"):
        record[data.get("name", "")] = data.text
    return record | _altitude(placemark)


def _altitude(placemark: Element) -> dict[str, str]:
    """A point's third coordinate, under a name that says what it counts from. By default it means nothing."""
    mode = (placemark.findtext(".//{*}Point/{*}altitudeMode") or "").strip()
    position = (placemark.findtext(".//{*}Point/{*}coordinates") or "").split(",")
    if mode not in _ALTITUDE_COLUMNS or len(position) != 3 or not position[2].strip().strip("0."):
        return {}
    return {_ALTITUDE_COLUMNS[mode]: position[2]}


def _geometry(placemark: Element) -> Geometry | None:
    """Polygons outrank points, which beside them only carry a label."""
    try:
        polygons = [
            [
                _positions(ring)
                for side in ("outer", "inner")
                for ring in polygon.iterfind(f"{{*}}{side}BoundaryIs//{{*}}coordinates")
            ]
            for polygon in placemark.iterfind(".//{*}Polygon")
        ]
        points = [
            xy for point in placemark.iterfind(".//{*}Point/{*}coordinates") for xy in _positions(point)
        ]
    except ValueError:
        return {"type": "unreadable"}
    if polygons:
        return {"type": "MultiPolygon", "coordinates": polygons}
    return {"type": "MultiPoint", "coordinates": points} if points else None


def _positions(coordinates: Element) -> list[list[float]]:
    text = re.sub(" ?, ?", ",", " ".join((coordinates.text or "").split()))
    positions = [[float(number) for number in position.split(",")] for position in text.split()]
    if any(len(position) > 3 for position in positions):
        raise ValueError("decimal commas")
    return positions
