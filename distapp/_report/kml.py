"""plan.kml, for Google Earth."""

import html
import re
from itertools import chain, groupby
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

from distapp._formats.atomic import replacing
from distapp._report.features import Feature, Ring

OPACITY = {"carrier_cell": "80", "cell": "80", "sector": "e6", "site": "ff"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_kml(features: dict[str, list[Feature]], path: Path) -> None:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", "Cell plan")
    for kind, group in features.items():
        for colour in sorted({feature.colour for feature in group}):
            _add_style(document, kind, colour)
    for kind, group in features.items():
        parts = groupby(group, lambda f: f.properties["carrier"]) if kind == "carrier_cell" else [("", group)]
        for carrier, features_on in parts:
            folder = SubElement(document, "Folder")
            _add(folder, "name", f"Cells on {carrier}" if carrier else f"{kind.capitalize()}s")
            if carrier:
                _add(folder, "visibility", "0")  # it would hide the combined cells
            for feature in features_on:
                _add_placemark(folder, kind, feature)
    with replacing(path) as temporary:
        ElementTree(root).write(temporary, encoding="utf-8", xml_declaration=True)


def _add(parent: Element, path: str, text: str) -> None:
    """Add the nested elements of `path`, with `text` in the innermost."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = _NOT_IN_XML.sub("\ufffd", text)


def _add_style(document: Element, kind: str, colour: str) -> None:
    style = SubElement(document, "Style", id=f"{kind}-{colour[1:]}")
    _add(style, "LineStyle/color", "ccffffff")
    _add(style, "PolyStyle/color", OPACITY[kind] + colour[5:7] + colour[3:5] + colour[1:3])
    # The default balloon would show the name and the data as HTML.
    _add(style, "BalloonStyle/text", "$[description]")


def _add_placemark(folder: Element, kind: str, feature: Feature) -> None:
    known = {name: str(value) for name, value in feature.properties.items() if value is not None}
    placemark = SubElement(folder, "Placemark")
    _add(placemark, "name", feature.name)
    SubElement(placemark, "Snippet", maxLines="0")
    # A description is HTML, in which a viewer also expands $[...].
    lines = (f"{name}: {html.escape(value).replace('$', '&#36;')}" for name, value in known.items())
    _add(placemark, "description", "<br>".join(lines))
    _add(placemark, "styleUrl", f"#{kind}-{feature.colour[1:]}")
    data = SubElement(placemark, "ExtendedData")
    for name, value in known.items():
        _add(SubElement(data, "Data", name=name), "value", value)
    if feature.lon_lat is not None:
        _add(placemark, "Point/coordinates", _coordinates([feature.lon_lat]))
        return
    geometry = SubElement(placemark, "MultiGeometry")
    for outer, *holes in feature.polygons or ():
        polygon = SubElement(geometry, "Polygon")
        _add(polygon, "outerBoundaryIs/LinearRing/coordinates", _coordinates(outer))
        for hole in holes:
            _add(polygon, "innerBoundaryIs/LinearRing/coordinates", _coordinates(hole))


def _coordinates(ring: Ring) -> str:
    return " ".join(["%.7f,%.7f"] * len(ring)) % tuple(chain.from_iterable(ring))
