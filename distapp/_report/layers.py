"""The map's layers under each radio model. The page, its script and the rasters all follow this list."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.difference import change_by_lane, throughput_change_by_lane
from distapp._report import palette
from distapp._report.scene import Scene


@dataclass(frozen=True, eq=False)
class Layer:
    """With neither `by_lane` nor `by_antenna`, the page paints it from the servers or the demand."""

    name: str
    label: str
    title: str
    scale: palette.Scale | None = None
    unit: str = ""
    by_lane: NDArray[np.floating] | None = None
    by_antenna: NDArray[np.floating] | None = None
    readout: str = ""  # what the value under the pointer is called


def layers_of(scene: Scene) -> list[Layer]:
    signal, load = _carrier_layers(scene) if scene.carrier else _gsm_layers(scene)
    return [
        Layer("cells", "Cells", "Each antenna's cell"),
        *_main_carrier_layer(scene),
        *signal,
        Layer("demand", "Demand", f"{scene.radio.traffic_unit} a point", palette.demand_scale(scene.traffic)),
        *load,
        Layer("gaps", "Gaps", "Points without service"),
        *_error_layers(scene),
        *_change_layers(scene),
    ]


def value_layers(scene: Scene) -> list[Layer]:
    """Those that hold values which an edit of the plan can change."""
    signal, load = _carrier_layers(scene) if scene.carrier else _gsm_layers(scene)
    return [*_main_carrier_layer(scene), *signal, *load, *_change_layers(scene)]


def _gsm_layers(scene: Scene) -> tuple[list[Layer], list[Layer]]:
    coverage = scene.coverage
    level = Layer(
        "level",
        "Best signal",
        "Strongest signal, dBm",
        palette.LEVEL_DBM,
        "dBm",
        coverage.level_dbm,
        readout="Level",
    )
    interference = Layer(
        "interference",
        "Interference",
        "Interference, dB",
        palette.INTERFERENCE_DB,
        "dB",
        coverage.interference_db,
        readout="Interference",
    )
    title = "Cell load, % of capacity"
    load = Layer("load", "Load", title, palette.LOAD_PERCENT, "%", by_antenna=scene.load_percent)
    return [level, interference], [load]


def _carrier_layers(scene: Scene) -> tuple[list[Layer], list[Layer]]:
    """Those that need the rates have no values in a scene without them."""
    carrier, rates = scene.carrier, scene.coverage.rates
    assert carrier is not None
    limit_percent = 100 * carrier.max_load
    design_point = f"with the other cells at {limit_percent:.4g}% load"
    load_scale = palette.load_scale(limit_percent)
    throughput_scale = palette.throughput_scale(
        *(c.usable_mhz * c.max_bits_per_hz for c in scene.radio.carriers)
    )
    signal = [
        Layer(name, label, title, scale, unit, by_lane, readout=label)
        for name, label, title, scale, unit, by_lane in (
            ("rsrp", "RSRP", "Strongest RSRP, dBm", palette.RSRP_DBM, "dBm", scene.coverage.level_dbm),
            (
                "sinr",
                "SINR",
                f"SINR, dB, {design_point}",
                palette.SINR_DB,
                "dB",
                rates.sinr_db if rates else None,
            ),
            (
                "throughput",
                "Throughput",
                "Mbit/s for one user who has the whole cell"
                + " on each carrier shown" * (len(scene.radio.carriers) > 1),
                throughput_scale,
                "Mbit/s",
                rates.throughput_mbps if rates else None,
            ),
        )
    ]
    load = [
        Layer(name, label, f"% of the resource blocks, {when}", load_scale, "%", None, percent, label)
        for name, label, when, percent in (
            ("load", "Load", design_point, scene.load_percent),
            (
                "coupled_load",
                "Coupled load",
                "with each cell at its own load",
                100 * rates.coupled_load if rates else None,
            ),
        )
    ]
    return signal, load


def _main_carrier_layer(scene: Scene) -> list[Layer]:
    if len(names := scene.radio.carrier_names) == 1:
        return []
    places = np.array([names.index(cell.carrier) for cell in scene.plan], np.float64)
    title = "The carrier that takes most of a point's demand"
    return [Layer("main_carrier", "Main carrier", title, palette.carrier_scale(names), by_antenna=places)]


def _change_layers(scene: Scene) -> list[Layer]:
    before, after, against = scene.before, scene.coverage, "against the network on air"
    if before is None:
        return []
    shown = [("change", "Signal change", "Best signal", palette.CHANGE, change_by_lane)]
    if before.rates and after.rates:
        shown += [
            ("rate_change", "Rate change", "Throughput", palette.THROUGHPUT_CHANGE, throughput_change_by_lane)
        ]
    return [
        Layer(name, label, f"{what}, {against}", scale, by_lane=classes(before, after), readout=f"{what}:")
        for name, label, what, scale, classes in shown
    ]


def _error_layers(scene: Scene) -> list[Layer]:
    if (draws := scene.draws) is None:
        return []
    share = f"% of the draws of {draws.shadowing_db:g} dB of error"
    return [
        Layer(
            "cover_probability",
            "Cover chance",
            f"Covered in this {share}",
            palette.COVER_PERCENT,
            "%",
            100 * draws.cover_probability,
            readout="Cover probability",
        ),
        Layer(
            "overload_probability",
            "Overload risk",
            f"Overloaded in this {share}",
            palette.RISK_PERCENT,
            "%",
            by_antenna=100 * draws.overload_probability,
        ),
    ]
