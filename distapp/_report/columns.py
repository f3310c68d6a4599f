"""The columns of the page's antenna table, which are also an antenna's details beside the map."""

from dataclasses import dataclass

from distapp._report.scene import Scene


@dataclass(frozen=True)
class Column:
    title: str
    key: str  # of an antenna in `payload.plan_payload`
    decimals: int | None = None  # None for text
    optional: bool = False  # left out where no antenna of the plan has a value
    directive_only: bool = False


def columns_of(scene: Scene) -> list[Column]:
    several_heights = len(scene.problem.instance.sites.more_mounts) > 0
    if scene.carrier:
        loads = [
            Column("Demand, Mbit/s", "demand_mbps", 2),
            Column("Load, %", "load", 1),
            Column("Coupled load, %", "coupled_load", 1),
        ]
    else:
        loads = [Column("Load, Erl", "load_erl", 2), Column("Load, %", "load", 1)]
    several_carriers = len(scene.radio.carriers) > 1
    tilts = [Column("Downtilt, °", "downtilt_deg", 0, directive_only=True)]
    if any(cell.mechanical_tilt_deg for cell in (*scene.plan, *(scene.problem.rules.existing or ()))):
        tilts += [
            Column("Mechanical, °", "mechanical_tilt_deg", 0, directive_only=True),
            Column("Electrical, °", "electrical_tilt_deg", 0, directive_only=True),
        ]
    return [
        Column("Antenna", "antenna", 0),
        Column("Site", "site"),
        *([Column("Sector", "sector"), Column("Carrier", "carrier")] if several_carriers else []),
        Column("Cell", "cell", optional=True),
        *([Column("Height, m", "height_m", 1)] if several_heights else []),
        Column("Type", "type"),
        Column("Power, dBm", "power_dbm", 0),
        Column("Azimuth, °", "azimuth_deg", 0, directive_only=True),
        *tilts,
        *loads,
        Column("Overload risk, %", "overload_probability", 0, optional=True),
        Column("Points", "points", 0),
        Column("Shape", "shape", 2),
        Column("Status", "status", optional=True),
    ]
