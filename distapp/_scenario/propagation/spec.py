"""The scenario keys that bear on path loss."""

from dataclasses import dataclass, field

from distapp._model.errors import InputError

ENVIRONMENTS = ("dense_urban", "urban", "suburban", "open")
PROPAGATION_FILE_KEYS = ("predictions", "clutter.file")


@dataclass
class ClutterSpec:
    file: str | None = None
    loss_db: dict[str, float] = field(default_factory=dict)  # by class number


@dataclass
class PropagationKeys:
    clutter: ClutterSpec = field(default_factory=ClutterSpec)
    predictions: str | None = None  # a folder with a path-loss raster for each site
    frequency_mhz: float = 900.0
    environment: str = "suburban"
    receiver_height_m: float = 1.5


def check_propagation(spec: PropagationKeys) -> None:
    if spec.environment not in ENVIRONMENTS:
        raise InputError(f"environment: {spec.environment!r} is not known. Use {', '.join(ENVIRONMENTS)}.")
    if bool(spec.clutter.file) != bool(spec.clutter.loss_db):
        raise InputError("clutter: give both `file` and `loss_db`, such as `loss_db: {10: 6, 50: 12}`.")
    for name, loss_db in spec.clutter.loss_db.items():
        if not str(name).removeprefix("-").isdecimal() or not -30 <= loss_db <= 100:
            raise InputError(f"clutter.loss_db.{name}: give a class number, and a loss of -30 to 100 dB.")
    if spec.predictions and spec.clutter.file:
        raise InputError("clutter: has no effect with `predictions`, which are used as they are. Remove it.")
