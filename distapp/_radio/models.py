"""The one place that knows which radio models there are. The engine calls only what is here.

Each hook is a branch that goes the same way for a whole run, and is merged into its caller.
"""

from distapp._jit.compiler import inlined
from distapp._jit.lanes import Lanes
from distapp._jit.struct import Struct
from distapp._model.problem import Problem
from distapp._radio.gsm.model import GsmModel, interference_change
from distapp._radio.interface import RadioModel, Signals
from distapp._radio.lte.change import Lte, commit_links, copy_tile, try_links
from distapp._radio.lte.model import LteModel

_GSM, _LTE = range(2)


class RadioState(Struct):
    model: int
    signals: Signals
    lte: Lte


def make_model(problem: Problem, signals: Signals) -> tuple[RadioModel, RadioState]:
    if carrier := problem.instance.radio.carrier:
        model = LteModel(problem, signals, carrier)
        return model, RadioState(model=_LTE, signals=signals, lte=model.memory)
    return GsmModel(problem, signals), RadioState(model=_GSM, signals=signals)


@inlined
def try_row(radio: RadioState, tile: int, old: Lanes, new: Lanes) -> int:
    """What one row adds to the interference, for a model that can tell while the row is in registers."""
    return interference_change(radio.signals, tile, old, new) if radio.model == _GSM else 0


@inlined
def complete_trial(radio: RadioState) -> None:
    """Fill the trial's `d_load` and `d_interference`, if they are not yet, and list the cells concerned."""
    if radio.model == _LTE:
        try_links(radio.lte)


@inlined
def commit_trial(radio: RadioState) -> None:
    """Keep whatever the model itself holds by point."""
    if radio.model == _LTE:
        commit_links(radio.lte)


@inlined
def keeps_by_point(radio: RadioState) -> bool:
    """Whether `commit_trial` changes the tiles of the trial's links, so that the journal must save them."""
    return radio.model == _LTE


@inlined
def save_tile(radio: RadioState, tile: int, entry: int) -> None:
    if radio.model == _LTE:
        copy_tile(radio.lte.kept, tile, radio.lte.journalled, entry)


@inlined
def restore_tile(radio: RadioState, tile: int, entry: int) -> None:
    if radio.model == _LTE:
        copy_tile(radio.lte.journalled, entry, radio.lte.kept, tile)


@inlined
def lost_traffic_micro(traffic_micro: int, load: int, capacity: int) -> int:
    """What a cell fails to carry: `traffic * (1 - capacity / load)` if it is overloaded, and else 0."""
    if load <= capacity:
        return 0
    return max(int(traffic_micro / load * (load - capacity)), 1)
