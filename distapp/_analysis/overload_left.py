"""The overload that a re-tune leaves, and what it would take to cure each of the worst cells."""

from collections import Counter
from collections.abc import Set
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.actions import identity
from distapp._analysis.effects import listed_name, most_load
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
from distapp._model.plan import COLUMNS, NO_MOUNT, Plan, apart_deg
from distapp._model.problem import Problem
from distapp._model.score import Score
from distapp._model.sectors import with_sector_names
from distapp._model.settings import RETUNE_ACTIONS, RetuneSettings

MOST_ACTIONS = 3  # in one cure
# A cure of several actions is sought among the remote ones, then on the sites in use, and then among all.
_REACHES = ACTIONS[:2], ACTIONS[:-1], ACTIONS
_NO_LIMITS = RetuneSettings(list(RETUNE_ACTIONS), 2**30, 180, 180, 100)


@dataclass(frozen=True, eq=False)
class _Tried:
    """The plan after some remedies."""

    remedies: tuple[Remedy, ...]
    genes: NDArray[np.int64]
    fill: NDArray[np.float64]  # by slot: the load over its limit
    score: Score
    touched_sectors: int

    @property
    def effort(self) -> tuple[float, int, int, float]:
        most_work = max(ACTIONS.index(remedy.action) for remedy in self.remedies)
        return self.score.price or 0, most_work, len(self.remedies), self.score.loss or 0


def overload_left(problem: Problem, plan: Plan) -> tuple[Obstacle, ...]:
    """Each cell's cure is tried on the plan as it is. It keeps the locks and the focus, and does no harm."""
    with compile_lock():
        trials = _Trials(problem, plan)
        fill = trials.start.fill
        # With a focus area, a cell's traffic is what it has there.
        overloaded = np.flatnonzero((fill > 1) & (trials.network.state.cell_traffic_micro[: len(fill)] > 0))
        worst = overloaded[np.argsort(-fill[overloaded], kind="stable")][:MOST_NAMED].tolist()
        found = [_obstacle(problem, trials, slot) for slot in worst]
    return (*found, *the_rest(len(overloaded), "cell", "with too high a load", proved=False))


class _Trials:
    """The plan with no limit on its actions. Cells on air have their own slots, which hold their locks."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.existing = existing = with_sector_names(problem.rules.existing or ())
        plan = with_sector_names(plan, existing)
        slots = {identity(cell): slot for slot, cell in enumerate(existing)}
        self.cells = {slots.setdefault(identity(cell), len(slots)): cell for cell in plan}
        genes = np.full(len(slots), EMPTY)
        genes[list(self.cells)] = to_genes(to_layout(problem.instance, plan, existing))
        self.network = Network(replace(problem, rules=replace(problem.rules, retune=_NO_LIMITS, budget=None)))
        self.network.load_genes(genes)
        self._slots = min(
            len(slots) + MOST_ACTIONS * self.network.state.layers, self.network.state.unserved_slot
        )
        self.start = self._present(())

    def best(self, slot: int) -> _Tried | None:
        """The cheapest cure or, failing any, the one action that relieves the cell most."""
        singles = self._helpful(self.start, slot)
        found, helpful = list(singles), {(each.remedies[0].action, each.remedies[0].slot) for each in singles}
        for actions in _REACHES:
            options = [each for each in singles if each.remedies[0].action in actions]
            worth_trying = {key for key in helpful if key[0] in actions}
            for _ in range(MOST_ACTIONS - 1):
                if not options or any(each.fill[slot] <= 1 for each in options):
                    break
                options = self._helpful(min(options, key=lambda each: each.fill[slot]), slot, worth_trying)
                found += options
            if any(each.fill[slot] <= 1 for each in options):
                break
        cures = [each for each in found if each.fill[slot] <= 1]
        return (
            min(cures, key=lambda t: t.effort)
            if cures
            else min(singles, key=lambda t: t.fill[slot], default=None)
        )

    def cells_of(self, remedy: Remedy) -> Plan:
        """As they would be."""
        empty = np.full((len(self.existing), COLUMNS), NO_MOUNT, np.int32)
        cells = to_plan(self.network.problem.instance, np.vstack([empty, remedy.cells]), self.existing)
        was = None if remedy.slot is None else self.cells.get(remedy.slot)
        return (replace(cells[0], name=was.name, sector=was.sector),) if was else cells

    def _helpful(
        self, base: _Tried, slot: int, among: Set[tuple[str, int | None]] | None = None
    ) -> list[_Tried]:
        self.network.load_genes(base.genes)
        offered = [r for r in remedies(self.network, slot) if among is None or (r.action, r.slot) in among]
        tried = (self._tried(base, remedy) for remedy in offered)
        return [each for each in tried if each and each.fill[slot] < base.fill[slot]]

    def _tried(self, base: _Tried, remedy: Remedy) -> _Tried | None:
        state, most_lost_micro = self.network.state, self.network.problem.most_lost_micro
        self.network.load_genes(base.genes)
        for gene in to_genes(remedy.cells).tolist():
            changed = free_slot(state, gene) if remedy.slot is None else remedy.slot
            if not allowed(state, changed, gene):
                return None
            apply(state, changed, gene)
        kept = (
            r for r in base.remedies if r.slot is None or (r.action, r.slot) != (remedy.action, remedy.slot)
        )
        tried = self._present((*kept, remedy))
        if tried.score.rank >= base.score.rank or (tried.fill[self.start.fill <= 1] > 1).any():
            return None
        return tried if most_lost_micro is None or state.lost_micro <= most_lost_micro else None

    def _present(self, done: tuple[Remedy, ...]) -> _Tried:
        network, state = self.network, self.network.state
        fill = state.load[: self._slots] / np.maximum(state.capacity[: self._slots], 1)
        return _Tried(done, network.genes(), fill, network.score(), state.touched_sectors)


def _obstacle(problem: Problem, trials: _Trials, slot: int) -> Obstacle:
    cell, sites, limit, start = trials.cells[slot], problem.instance.sites, most_load(problem), trials.start
    message = f"{listed_name(cell)} is left at a load of {start.fill[slot] * limit:.0%}, over {limit:.0%}. "
    if best := trials.best(slot):
        message += "The cheapest cure found" if best.fill[slot] <= 1 else "No cure was found. What helps most"
        if best.score.price is not None and start.score.price is not None:
            message += f" costs {best.score.price - start.score.price:,.10g} and"
        actions = "; ".join(
            _action_text(problem, each.action, trials.cells_of(each)) for each in best.remedies
        )
        message += f" brings it to {best.fill[slot] * limit:.0%}: {actions}. "
        needs = ", ".join(_settings_needed(problem, trials, best))
        message += (
            f"That needs {needs}." if needs else "That is within the limits, and a longer search may find it."
        )
    else:
        message += "No further tilt, power, turn, carrier, sector or nearby site relieves it without harm."
    site = sites.index[cell.site]
    return Obstacle(message, False, float(sites.x_m[site]), float(sites.y_m[site]))


def _action_text(problem: Problem, action: str, cells: Plan) -> str:
    new, instance = cells[0], problem.instance
    true_deg = true_azimuths_deg(instance, [new])
    aim = f"{true_deg[0]:g}° from true north" if true_deg else f"{new.azimuth_deg}° from grid north"
    kind = next(kind for kind in instance.radio.types if kind.name == new.type).on(new.carrier)
    tilt_deg, name = new.electrical_tilt_deg + pattern_tilt_deg(kind), listed_name(new)
    carriers = " and ".join(f"{cell.carrier or 'a cell'} at {cell.power_dbm} dBm" for cell in cells)
    sector = (
        f"({carriers}, azimuth {aim}, electrical tilt {tilt_deg}°)" if kind.directive else f"({carriers})"
    )
    return {
        "electrical_tilt": f"set the electrical tilt of {name} to {tilt_deg}°",
        "power": f"set the power of {name} to {new.power_dbm} dBm",
        "azimuth": f"turn the sector of {name} to {aim}",
        "add_cell": f"add {carriers} to its sector",
        "add_sector": f"add a sector to its site {sector}",
        "add_site": f"build site {new.site} with one sector {sector}",
    }[action]


def _settings_needed(problem: Problem, trials: _Trials, tried: _Tried) -> list[str]:
    retune, existing = problem.rules.retune or _NO_LIMITS, trials.existing
    actions: list[str] = []
    least = Counter(most_sectors=tried.touched_sectors)
    for remedy in tried.remedies:
        if remedy.slot is not None and remedy.slot >= len(existing):
            continue  # a new cell may have any setting
        actions += [remedy.action] * (remedy.action not in (*retune.actions, *actions))
        if remedy.slot is not None:
            old, new = existing[remedy.slot], trials.cells_of(remedy)[0]
            least |= Counter(
                most_tilt_deg=abs(new.electrical_tilt_deg - old.electrical_tilt_deg),
                most_turn_deg=apart_deg(new, old),
                most_power_db=abs(new.power_dbm - old.power_dbm),
            )
    needs = [f"{' and '.join(actions)} in retune.actions"] if actions else []
    needs += [f"retune.{key}={value}" for key, value in least.items() if value > getattr(retune, key)]
    if (units := round(tried.score.site_cost * problem.units_a_site)) > budget_units(problem):
        needs.append(f"budget={units / problem.units_a_price:.12g}")
    return needs
