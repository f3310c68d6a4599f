"""The placemarks of a KML document."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from distapp._formats.files import parsing
from distapp._formats.table.base import Geometry, Table, from_records
from distapp._model.errors import InputError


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
    return record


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
