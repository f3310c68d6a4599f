"""The overload that a re-tune leaves, and what it would take to cure each of the worst cells."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.actions import identity
from distapp._analysis.effects import cell_name, most_load
from distapp._analysis.obstacle_text import MOST_NAMED, the_rest
from distapp._analysis.remedies import ACTIONS, Remedy, remedies
from distapp._engine.commit import apply
from distapp._engine.gene import EMPTY, to_genes
from distapp._engine.limits import budget_units
from distapp._engine.network import Network
from distapp._engine.rules import allowed
from distapp._engine.sectors import free_slot
from distapp._formats.cells.angles import pattern_tilt_deg
from distapp._formats.north import true_azimuths_deg
from distapp._jit.compiler import compile_lock
from distapp._model.layout import to_layout, to_plan
from distapp._model.outcome import Obstacle
from distapp._model.plan import Antenna, Plan, apart_deg
from distapp._model.problem import Problem
from distapp._model.score import Score
from distapp._model.sectors import with_sector_names
from distapp._model.settings import RETUNE_ACTIONS, RetuneSettings

_NO_LIMITS = RetuneSettings(list(RETUNE_ACTIONS), 2**30, 180, 180, 100)


@dataclass(frozen=True, eq=False)
class _Tried:
    remedy: Remedy
    fill: float  # the overloaded cell's load over its limit
    score: Score
    touched_sectors: int


def overload_left(problem: Problem, plan: Plan) -> tuple[Obstacle, ...]:
    """Remedies are tried one at a time on the plan. They keep the locks and the focus, and do no harm."""
    with compile_lock():
        trials = _Trials(problem, plan)
        overloaded = np.flatnonzero(trials.fill > 1)
        # With a focus area, a cell's traffic is what it has there.
        overloaded = overloaded[trials.network.state.cell_traffic_micro[overloaded] > 0]
        worst = overloaded[np.argsort(-trials.fill[overloaded], kind="stable")][:MOST_NAMED].tolist()
        found = [_obstacle(problem, trials, slot) for slot in worst]
    return (*found, *the_rest(len(overloaded), "cell", "with too high a load", proved=False))


class _Trials:
    """The plan with no limit on its actions. Cells on air have their own slots, which hold their locks."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.existing = existing = with_sector_names(problem.rules.existing or ())
        plan = with_sector_names(plan, existing)
        slots = {identity(cell): slot for slot, cell in enumerate(existing)}
        self.cells = {slots.setdefault(identity(cell), len(slots)): cell for cell in plan}
        self._genes = np.full(len(slots), EMPTY)
        self._genes[list(self.cells)] = to_genes(to_layout(problem.instance, plan, existing))
        self.network = Network(replace(problem, rules=replace(problem.rules, retune=_NO_LIMITS, budget=None)))
        self.network.load_genes(self._genes)
        self.score, self.fill = self.network.score(), self._fill()

    def helpful(self, slot: int) -> list[_Tried]:
        tried = (self._tried(remedy, slot) for remedy in list(remedies(self.network, slot)))
        return [each for each in tried if each and each.fill < self.fill[slot]]

    def cells_of(self, remedy: Remedy) -> Plan:
        """As they would be."""
        empty = np.full((len(self.existing), remedy.cells.shape[1]), EMPTY, np.int32)
        return to_plan(self.network.problem.instance, np.vstack([empty, remedy.cells]), self.existing)

    def _tried(self, remedy: Remedy, slot: int) -> _Tried | None:
        state, most_lost_micro = self.network.state, self.network.problem.most_lost_micro
        try:
            for gene in to_genes(remedy.cells).tolist():
                changed = free_slot(state, gene) if remedy.slot is None else remedy.slot
                if not allowed(state, changed, gene):
                    return None
                apply(state, changed, gene)
            score, fill = self.network.score(), self._fill()
            does_harm = (fill[self.fill <= 1] > 1).any() or score.rank >= self.score.rank
            if does_harm or (most_lost_micro is not None and state.lost_micro > most_lost_micro):
                return None
            return _Tried(remedy, float(fill[slot]), score, state.touched_sectors)
        finally:
            self.network.load_genes(self._genes)

    def _fill(self) -> NDArray[np.float64]:
        state = self.network.state
        return state.load[: state.unserved_slot] / np.maximum(state.capacity[: state.unserved_slot], 1)


def _obstacle(problem: Problem, trials: _Trials, slot: int) -> Obstacle:
    cell, sites, limit = trials.cells[slot], problem.instance.sites, most_load(problem)
    message = f"{cell_name(cell)} is left at a load of {trials.fill[slot] * limit:.0%}, over {limit:.0%}. "
    helpful = trials.helpful(slot)
    if cures := [each for each in helpful if each.fill <= 1]:
        best = min(cures, key=lambda t: (t.score.price or 0, ACTIONS.index(t.remedy.action), t.score.loss))
        message += f"The cheapest cure found is to {_advice(problem, trials, best)}"
    elif helpful:
        best = min(helpful, key=lambda each: each.fill)
        message += f"No one action was found to cure it. The best is to {_advice(problem, trials, best)}"
    else:
        message += "No further tilt, power, turn, carrier, sector or nearby site relieves it without harm."
    site = sites.index[cell.site]
    return Obstacle(message, False, float(sites.x_m[site]), float(sites.y_m[site]))


def _advice(problem: Problem, trials: _Trials, tried: _Tried) -> str:
    cells, slot = trials.cells_of(tried.remedy), tried.remedy.slot
    text = _action_text(problem, tried.remedy.action, cells, None if slot is None else trials.cells[slot])
    if tried.score.price is not None and trials.score.price is not None:
        text += f", for {tried.score.price - trials.score.price:,.10g}"
    text += f": the load falls to {tried.fill * most_load(problem):.0%}. "
    on_air = trials.existing[slot] if slot is not None and slot < len(trials.existing) else None
    needs = _settings_needed(problem, tried, cells[0], on_air)
    return text + (f"That needs {' and '.join(needs)}." if needs else "A longer search may find that.")


def _action_text(problem: Problem, action: str, cells: Plan, now: Antenna | None) -> str:
    new, instance = cells[0], problem.instance
    true_deg = true_azimuths_deg(instance, [new])
    aim = f"{true_deg[0]:g}° from true north" if true_deg else f"{new.azimuth_deg}° from grid north"
    kind = next(kind for kind in instance.radio.types if kind.name == new.type).on(new.carrier)
    tilt_deg, name = new.electrical_tilt_deg + pattern_tilt_deg(kind), cell_name(now or new)
    carriers = " and ".join(f"{cell.carrier} at {cell.power_dbm} dBm".lstrip() for cell in cells)
    sector = f"({carriers}, azimuth {aim}, electrical tilt {tilt_deg}°)"
    return {
        "electrical_tilt": f"set the electrical tilt of {name} to {tilt_deg}°",
        "power": f"set the power of {name} to {new.power_dbm} dBm",
        "azimuth": f"turn the sector of {name} to {aim}",
        "add_cell": f"add {carriers} to its sector",
        "add_sector": f"add a sector to its site {sector}",
        "add_site": f"build site {new.site} with one sector {sector}",
    }[action]


def _settings_needed(problem: Problem, tried: _Tried, new: Antenna, on_air: Antenna | None) -> list[str]:
    retune, action, old = problem.rules.retune or _NO_LIMITS, tried.remedy.action, on_air or new
    is_on_offer = action in retune.actions or (tried.remedy.slot is not None and on_air is None)
    needs = [] if is_on_offer else [f"{action} in retune.actions"]
    least = {
        "most_tilt_deg": abs(new.electrical_tilt_deg - old.electrical_tilt_deg),
        "most_turn_deg": apart_deg(new, old),
        "most_power_db": abs(new.power_dbm - old.power_dbm),
        "most_sectors": tried.touched_sectors,
    }
    needs += [f"retune.{key}={value}" for key, value in least.items() if value > getattr(retune, key)]
    if (units := round(tried.score.site_cost * problem.units_a_site)) > budget_units(problem):
        needs.append(f"budget={units / problem.units_a_price:.12g}")
    return needs
