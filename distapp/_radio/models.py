"""The one place that knows which radio models there are. The engine calls only what is here.

Each hook is a branch that goes the same way for a whole run, and is merged into its caller.
"""

from distapp._jit.compiler import inlined
from distapp._jit.lanes import Lanes
from distapp._jit.struct import Struct
from distapp._model.problem import Problem
from distapp._radio.gsm.model import Gsm, GsmModel, interference_change, try_loads
from distapp._radio.interface import RadioModel, Signals
from distapp._radio.lte.change import commit_links, copy_tile, try_links
from distapp._radio.lte.memory import Lte
from distapp._radio.lte.model import LteModel
from distapp._radio.lte.sharing import weigh_links

_GSM, _LTE = range(2)


class RadioState(Struct):
    model: int
    counts_traffic: int
    signals: Signals
    gsm: Gsm
    lte: Lte


def make_model(problem: Problem, signals: Signals) -> tuple[RadioModel, RadioState]:
    if problem.instance.radio.carriers:
        lte = LteModel(problem, signals)
        return lte, RadioState(model=_LTE, counts_traffic=lte.memory.shares, signals=signals, lte=lte.memory)
    gsm = GsmModel(problem, signals)
    return gsm, RadioState(model=_GSM, signals=signals, gsm=gsm.memory)


@inlined
def try_row(radio: RadioState, tile: int, old: Lanes, new: Lanes) -> int:
    """What one row adds to the interference, for a model that can tell while the row is in registers."""
    return interference_change(radio.signals, tile, old, new) if radio.model == _GSM else 0


@inlined
def complete_trial(radio: RadioState) -> None:
    """Fill the trial's `d_load` and `d_interference`, if they are not yet, and list the cells concerned."""
    if radio.model == _LTE:
        try_links(radio.lte)
    elif radio.gsm.has_focus:
        try_loads(radio.gsm, radio.signals)


@inlined
def weigh_trial(radio: RadioState) -> None:
    """Fill the cells' `d_traffic_micro`, if the model `counts_traffic` in the engine's place."""
    if radio.counts_traffic:
        weigh_links(radio.lte)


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
        copy_tile(radio.lte, tile, radio.lte.kept, tile, radio.lte.journalled, entry)


@inlined
def restore_tile(radio: RadioState, tile: int, entry: int) -> None:
    if radio.model == _LTE:
        copy_tile(radio.lte, tile, radio.lte.journalled, entry, radio.lte.kept, tile)


@inlined
def lost_traffic_micro(traffic_micro: int, load: int, capacity: int) -> int:
    """What a cell fails to carry: `traffic * (1 - capacity / load)` if it is overloaded, and else 0."""
    if load <= capacity:
        return 0
    return max(int(traffic_micro / load * (load - capacity)), 1)
