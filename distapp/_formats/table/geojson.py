"""GeoJSON, with or without the older `crs` member, and plain JSON lists of records."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from distapp._formats.table.base import Table, choose_layer, from_records
from distapp._model.errors import InputError


def read_geojson(path: Path, text: str, layer: str | None = None) -> Table:
    document = _load(path, text)
    items = document
    if isinstance(document, dict):
        items = document.get("features")
        if document.get("type") == "Feature":
            items = [document]
        elif "coordinates" in document or "geometries" in document:
            items = [{"geometry": document}]
        elif items is None and (lists := _lists_of_records(document)):
            items = lists[choose_layer(path, list(lists), layer)]
    if not isinstance(items, list):
        raise InputError(f"{path}: has no list of `features`. Give a GeoJSON FeatureCollection.")
    records, geometries = [], []
    for number, item in enumerate(items, 1):
        is_feature = isinstance(item, dict) and ("geometry" in item or "properties" in item)
        record, geometry = (
            (item.get("properties") or {}, item.get("geometry")) if is_feature else (item, None)
        )
        if not isinstance(record, dict) or not isinstance(geometry, dict | None):
            raise InputError(f"{path}, feature {number}: is not a GeoJSON feature. Export the file again.")
        records.append({"id": item["id"]} | record if "id" in item else record)
        geometries.append(geometry)
    table = from_records(path, "feature", "GeoJSON", records)
    return replace(table, geometries=geometries, crs=_stated_crs(path, document))


def _lists_of_records(document: dict[str, Any], depth: int = 2) -> dict[str, list[Any]]:
    """By dotted key, as in {"data": {"sites": [...]}}."""
    lists = {}
    for name, value in document.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            lists[name] = value
        elif isinstance(value, dict) and depth:
            lists |= {f"{name}.{key}": items for key, items in _lists_of_records(value, depth - 1).items()}
    return lists


def _load(path: Path, text: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: is not valid JSON ({error.msg}). "
            "Correct it there, or export the file again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: is nested too deeply or holds a huge number. Export it again.") from None


def _stated_crs(path: Path, document: Any) -> str | None:
    match document.get("crs") if isinstance(document, dict) else None:
        case None:
            return None
        case str(name) | {"properties": {"name": str(name)}}:
            return name
        case {"properties": {"code": int(code) | str(code)}}:
            return f"EPSG:{code}"
    raise InputError(f"{path}: its `crs` member names no CRS. Remove it, and set `crs` in the scenario.")
