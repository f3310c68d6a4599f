"""plan.geojson, after RFC 7946."""

import json
from pathlib import Path
from typing import Any

from distapp._formats.atomic import replacing
from distapp._report.features import Feature

FORMAT_VERSION = 1


def write_geojson(features: dict[str, list[Feature]], path: Path) -> None:
    collection = {
        "type": "FeatureCollection",
        "format_version": FORMAT_VERSION,
        "features": [
            {
                "type": "Feature",
                "properties": {"kind": kind, **feature.properties, "colour": feature.colour},
                "geometry": _geometry(feature),
            }
            for kind, group in features.items()
            for feature in group
        ],
    }
    text = json.dumps(collection, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    with replacing(path) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def _geometry(feature: Feature) -> dict[str, Any]:
    if feature.polygons is None:
        return {"type": "Point", "coordinates": feature.lon_lat}
    return {"type": "MultiPolygon", "coordinates": feature.polygons}
