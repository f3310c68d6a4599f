"""How a cell is called in a message."""

from collections.abc import Iterable

from distapp._formats.north import true_azimuths_deg
from distapp._model.instance import Instance
from distapp._model.plan import Plan


def cell_name(plan: Plan, index: int) -> str:
    """Its own name, or else its row in the plan: `B_3`, or `cell 6 on site B`."""
    return plan[index].name or f"cell {index + 1} on site {plan[index].site}"


def cell_labels(instance: Instance, plan: Plan, indices: Iterable[int]) -> list[str]:
    """Names with the carrier and the aim: `B_3 (L900, azimuth 240° from true north)`.

    North is the grid's only where no CRS places the map on the Earth. Ask for many cells at once.
    """
    indices = list(indices)
    cells = [plan[index] for index in indices]
    true_deg = true_azimuths_deg(instance, cells) if cells else []
    north, azimuths_deg = ("true", true_deg) if true_deg else ("grid", [cell.azimuth_deg for cell in cells])
    omnis = {kind.name for kind in instance.radio.types if not kind.directive}
    labels = []
    for index, cell, azimuth_deg in zip(indices, cells, azimuths_deg, strict=True):
        aim = "omnidirectional" if cell.type in omnis else f"azimuth {azimuth_deg:g}° from {north} north"
        labels.append(f"{cell_name(plan, index)} ({', '.join(filter(None, (cell.carrier, aim)))})")
    return labels
