"""The `measurements` keys of a scenario."""

from dataclasses import dataclass


@dataclass
class MeasurementsSpec:
    """How a drive test is read and averaged. Whatever is left out is found from the file."""

    # As in `PointsSpec`.
    x: str | None = None
    y: str | None = None
    crs: str | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    # These name columns; "" says that the file has none.
    site: str | None = None
    cell: str | None = None
    pci: str | None = None
    channel: str | None = None
    path_loss: str | None = None
    level: str | None = None
    receiver_height: str | None = None
    mast_height: str | None = None
    frequency: str | None = None

    receiver_gain_db: float = 0.0  # of the antenna that measured levels, less its cable and the car
    min_distance_m: float = 50.0  # nearer a mast, an error in the position outweighs all else
    square_m: float = 50.0
    block_m: float | None = None
