"""The scenario keys for the terrain and the service area."""

from dataclasses import dataclass, field
from typing import Any

GROUND_FILE_KEYS = ("terrain", "service.file")


@dataclass
class ServiceSpec:
    """Polygons or a raster that say where service is owed."""

    file: str | None = None
    threshold: str | None = None  # the polygons' attribute that holds a level in dBm
    crs: str | None = None
    layer: str | None = None


@dataclass
class GroundKeys:
    terrain: Any = None  # a file or folder, or a list of them
    service: ServiceSpec = field(default_factory=ServiceSpec)
