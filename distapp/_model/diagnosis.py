"""What a planner would look into on a network, whether or not it is feasible."""

from dataclasses import dataclass

OVERLOADED, OVERSHOOTING, POLLUTED, IDLE = FINDING_KINDS = "overloaded", "overshooting", "polluted", "idle"


@dataclass(frozen=True)
class Finding:
    """A diagnosis lists them in the order of `FINDING_KINDS`, and then by rank."""

    kind: str
    rank: int  # within its kind and over all carriers, from 1 for the worst
    carrier: str  # empty unless the carriers have names
    # In `Radio.traffic_unit`: what an overloaded cell cannot carry, an overshooting one serves far off, a
    # polluted area holds, or an idle cell carries.
    demand: float
    message: str  # one sentence
    cells: tuple[int, ...]  # indices into the plan: the cell, or those heard in the area, most heard first
    x_m: float  # the cell's site; for "overshooting" and "polluted", the middle of the points concerned
    y_m: float
