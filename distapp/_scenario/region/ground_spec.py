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
    layer: str | None = None  # or a raster's band


@dataclass
class GroundKeys:
    terrain: Any = None  # a file or folder, or a list of them
    # What follows is found from the files where it is left out.
    terrain_crs: str | None = None
    terrain_band: str | None = None
    terrain_unit: str | None = None
    terrain_zero: str | None = None  # "sea" or "no_data"
    terrain_below_zero: str | None = None  # "sea" or "land"
    service: ServiceSpec = field(default_factory=ServiceSpec)
