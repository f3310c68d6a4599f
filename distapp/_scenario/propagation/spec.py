"""The scenario keys that bear on path loss."""

from dataclasses import dataclass, field
from operator import attrgetter

from distapp._formats.measurements_spec import MeasurementsSpec
from distapp._model.errors import InputError

MODELS = ("hata", "p1812", "uma", "umi", "rma")
ENVIRONMENTS = ("dense_urban", "urban", "suburban", "open")
POLARISATIONS = ("vertical", "horizontal")
PROPAGATION_FILE_KEYS = ("predictions", "carriers.*.predictions", "clutter.file")
CLUTTER_LOSS_RANGE_DB = (-30, 100)
CLUTTER_HEIGHT_RANGE_M = (0, 100)
_RANGES = {
    "propagation.range_km": (0.5, 200),
    "propagation.clutter_height_m": CLUTTER_HEIGHT_RANGE_M,
    "propagation.clutter_distance_m": (10, 250),
    "propagation.refractivity_lapse": (0, 120),
    "propagation.correction.offset_db": (-100, 100),
    "propagation.correction.slope_db": (-40, 60),
    "propagation.correction.height_db": (-40, 40),
    "propagation.correction.diffraction_factor": (0, 3),
    "propagation.measured.distance_km": (0, 1000),
    "propagation.measured.undulation_m": (0, 10_000),
    "measurements.receiver_gain_db": (-50, 50),
    "measurements.min_distance_m": (1, 50_000),
    "measurements.square_m": (1, 1000),
    "measurements.block_m": (100, 50_000),
}


@dataclass
class ClutterSpec:
    file: str | None = None
    band: str | None = None
    loss_db: dict[str, float] = field(default_factory=dict)  # by class number
    height_m: dict[str, float] = field(default_factory=dict)  # by class number


@dataclass
class Correction:
    """What a calibration adds to a model."""

    offset_db: float = 0.0  # at 1 km
    slope_db: float = 0.0  # for each tenfold of distance
    height_db: float = 0.0  # for each tenfold of the mast's effective height over its own
    diffraction_factor: float = 1.0


@dataclass
class MeasuredSpec:
    """How far the measurements behind a correction went."""

    distance_km: float | None = None  # from their masts
    area: list[float] | None = None  # west, south, east, north, in degrees
    undulation_m: float | None = None  # of their ground


@dataclass
class PropagationSpec:
    model: str = "hata"
    range_km: float | None = None
    effective_height: bool = False
    clutter_height_m: float = 10.0
    clutter_distance_m: float = 100.0  # from each end of a path to the nearest clutter
    refractivity_lapse: float = 45.0  # delta N, in N-units a kilometre
    polarisation: str = "vertical"
    correction: Correction = field(default_factory=Correction)
    measured: MeasuredSpec = field(default_factory=MeasuredSpec)


@dataclass
class PropagationKeys:
    propagation: PropagationSpec = field(default_factory=PropagationSpec)
    clutter: ClutterSpec = field(default_factory=ClutterSpec)
    measurements: MeasurementsSpec = field(default_factory=MeasurementsSpec)
    predictions: str | None = None  # a folder with a path-loss raster for each site
    frequency_mhz: float = 900.0
    environment: str = "suburban"
    receiver_height_m: float = 1.5


# The keys that only one model reads.
OWN_KEYS = {
    "hata": ("environment", "propagation.effective_height"),
    "p1812": (
        "propagation.clutter_height_m",
        "propagation.clutter_distance_m",
        "propagation.refractivity_lapse",
        "propagation.polarisation",
        "clutter.height_m",
    ),
}


def unread_keys(spec: PropagationKeys) -> list[str]:
    """The keys that are set, but that belong to a model which is not in use."""
    others = [key for model, keys in OWN_KEYS.items() if model != spec.propagation.model for key in keys]
    return [key for key in others if attrgetter(key)(spec) != attrgetter(key)(PropagationKeys())]


def check_propagation(spec: PropagationKeys) -> None:
    for key, known in (
        ("environment", ENVIRONMENTS),
        ("propagation.model", MODELS),
        ("propagation.polarisation", POLARISATIONS),
    ):
        if (word := attrgetter(key)(spec)) not in known:
            raise InputError(f"{key}: {word!r} is not known. Use {', '.join(known)}.")
    for key, (low, high) in _RANGES.items():
        if (value := attrgetter(key)(spec)) is not None and not low <= value <= high:
            raise InputError(f"{key}: {value:g} is out of range. Give {low:g} to {high:g}.")
    if (area := spec.propagation.measured.area) is not None and not (
        len(area) == 4 and -180 <= area[0] <= area[2] <= 180 and -90 <= area[1] <= area[3] <= 90
    ):
        raise InputError(
            f"propagation.measured.area: {area} is no box. Write [west, south, east, north], in degrees."
        )
    _check_clutter(spec.clutter)
    if spec.predictions and spec.clutter.file:
        raise InputError("clutter: has no effect with `predictions`, which are used as they are. Remove it.")


def _check_clutter(clutter: ClutterSpec) -> None:
    if bool(clutter.file) != bool(clutter.loss_db or clutter.height_m):
        raise InputError(
            "clutter: give both `file` and `loss_db`, such as `loss_db: {10: 6, 50: 12}`. "
            "With the model p1812, `height_m` may stand for `loss_db`."
        )
    for key, what, (low, high), unit in (
        ("loss_db", "loss", CLUTTER_LOSS_RANGE_DB, "dB"),
        ("height_m", "height", CLUTTER_HEIGHT_RANGE_M, "m"),
    ):
        for name, value in getattr(clutter, key).items():
            if not str(name).removeprefix("-").isdecimal() or not low <= value <= high:
                raise InputError(
                    f"clutter.{key}.{name}: give a class number, and a {what} of {low} to {high} {unit}."
                )
