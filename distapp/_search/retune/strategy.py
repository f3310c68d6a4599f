"""Anneals a re-tune in cycles of growing length, each of which starts from the best list so far.

The limits on sectors and money may be passed while it is warm. A charge for each rises while its limit is
passed and falls otherwise, so one sector can give way to another that lies far off.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from distapp._engine.gene import to_genes
from distapp._engine.network import Network
from distapp._engine.record import keep_if_better
from distapp._engine.state import UNLIMITED
from distapp._formats.checkpoint import flattened, structure_digest, unflattened
from distapp._jit.indirect import address_of
from distapp._model.outcome import Candidate, OperatorCount
from distapp._model.settings import Settings
from distapp._search.anneal import cell_operators, site_operators
from distapp._search.anneal.annealer import Annealer, Charges
from distapp._search.anneal.operators import ANTENNA_OPERATORS
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.setup import make_annealer
from distapp._search.anneal.survey import Survey
from distapp._search.retune.energy import attempt_retune
from distapp._search.retune.moves import Retuner, jump, retune
from distapp._search.retune.params import RetuneParams
from distapp._search.retune.pruning import loss_on_air
from distapp._search.strategy import Strategy

_DEFAULTS = RetuneParams()
_STEPS_AN_UPDATE = 400
_USUAL_MECHANICAL_DEG = 0, 10  # for a type that states no range
_STARTS = {
    "add_cell": cell_operators.add_cell,
    "add_sector": site_operators.add_antenna,
    "add_site": site_operators.open_site,
    "remove": cell_operators.drop_cell,
    "height": site_operators.change_height,
}


@dataclass
class _Cycle:
    number: int = 0
    first_step: int = 0
    steps: float = 0.0
    first_progress: float = 0.0
    due_progress: float = 0.0  # 0 where the steps set the pace
    elapsed: float = 1.0
    scale: float = 0.0
    # In scales: for a sector, and for the budget's share of a sector.
    sector_charge: float = 0.5
    price_charge: float = 0.0


class RetuneStrategy(Strategy):
    steps_per_epoch = 20_000
    steps_per_look = 2_000
    state_layout = repr((structure_digest(_Cycle), Annealer.layout(), _DEFAULTS))

    def __init__(
        self,
        network: Network,
        settings: Settings,
        island: int,
        islands: int,
        params: RetuneParams = _DEFAULTS,
    ) -> None:
        super().__init__(network, settings, island, islands)
        self._params, self._cycle, state = params, _Cycle(), network.state
        self._loss_on_air, excess_on_air = loss_on_air(network)
        self._price_on_air = Survey.of(network.problem).site_cost(state.limits.original)
        # What is on air stays allowed, whatever the budget.
        state.limits.budget = max(state.limits.budget, self._price_on_air)
        self._annealer = annealer = self._make_annealer()
        annealer.charges = Charges(excess_on_air=excess_on_air)
        assert network.problem.rules.retune
        starts = [_STARTS.get(action, jump) for action in sorted(network.problem.rules.retune.actions)]
        shared = ("touch_share", "restore_share", "violation_share", "neighbour_share", "first_round_steps")
        self._retuner = Retuner(
            annealer=annealer,
            most_sectors=state.limits.steps.most_sectors,
            budget=state.limits.budget,
            **{name: getattr(params, name) for name in shared},
            starts=len(starts),
            start=[address_of(kernel, bool, annealer, 0) for kernel in starts],
            changed_slot=np.zeros(state.unserved_slot + 1),
            tries=np.zeros(2),
            successes=np.zeros(2),
        )

    def _make_annealer(self) -> Annealer:
        state, kinds, sites = self.network.state, self.network.state.kinds, self.network.problem.focus_sites
        unstated = (kinds.min_mechanical_deg == kinds.max_mechanical_deg) & (kinds.directive != 0)
        if state.limits.steps.mechanical_tilt_deg:
            kinds.min_mechanical_deg[unstated], kinds.max_mechanical_deg[unstated] = _USUAL_MECHANICAL_DEG
        annealer = make_annealer(self.network, AnnealParams(), self.rng)
        annealer.kernels.attempt = address_of(attempt_retune, bool, annealer, 0, 0, 0.0)
        annealer.best, state.hole_step_cdb = self.best, 0
        if sites is not None:
            district = annealer.district
            district.has_site[:] = district.window_has_site[:] = np.isin(range(state.candidates), list(sites))
        return annealer

    @property
    def steps(self) -> int:
        return self._annealer.steps

    @property
    def phase(self) -> str:
        return "retune"

    @property
    def at_rest(self) -> bool:
        return self._cycle.elapsed >= 1

    def run(self, steps: int, seconds: float, progress: float | None) -> None:
        end, deadline = self.steps + steps, time.perf_counter() + seconds
        if self.at_rest and not (progress == 1 and self._cycle.number):
            self._begin_cycle(progress)
        cycle = self._cycle
        while self.steps < end and time.perf_counter() < deadline:
            cycle.elapsed = (self.steps - cycle.first_step) / cycle.steps
            if cycle.due_progress and progress is not None:
                cycle.elapsed = (progress - cycle.first_progress) / (
                    cycle.due_progress - cycle.first_progress
                )
                cycle.elapsed = 1.0 if cycle.elapsed < 0 else cycle.elapsed  # the run was given more time
            self._impose()
            retune(self._retuner, min(_STEPS_AN_UPDATE, end - self.steps))

    def _begin_cycle(self, progress: float | None) -> None:
        params, before, state = self._params, self._cycle, self.network.state
        self.network.load_genes(self.best.gene[: self.best.slots_used])
        sectors = min(self._retuner.most_sectors, max(state.limits.reserved, 1))
        steps, due = max(params.growth * before.steps, params.first_steps_per_sector * sectors), 0.0
        if progress and before.number and progress > before.first_progress:
            share = steps * (progress - before.first_progress) / (self.steps - before.first_step)
            share = min(share, params.longest_share)
            due = (
                1.0
                if progress + share + min(params.growth * share, params.longest_share) / 2 > 1
                else progress + share
            )
        gain = (self._loss_on_air - self.best.unserved) / max(state.touched_sectors, 1)
        scale = gain or self._loss_on_air / max(state.limits.reserved, 1) or 1.0
        self._cycle = _Cycle(before.number + 1, self.steps, steps, progress or 0.0, due, 0.0, scale)

    def _impose(self) -> None:
        params, cycle, retuner, state = self._params, self._cycle, self._retuner, self.network.state
        warm, cold = params.temperature
        self._annealer.temperature = cycle.scale * warm * (cold / warm) ** min(cycle.elapsed, 1)
        has_budget, spare = retuner.budget < UNLIMITED, max(retuner.budget - self._price_on_air, 1)
        excess = (
            state.touched_sectors - retuner.most_sectors,
            state.site_cost + state.works_cost - retuner.budget,
        )
        is_settling = cycle.elapsed >= params.settling_begins
        # Once it settles, what is past a limit goes quickly, and then all that the limits leave is used.
        step = params.charge_step * (4 if is_settling else 1)
        cycle.sector_charge, cycle.price_charge = (
            min(max(charge * math.exp(step if over > 0 else -step), params.least_charge), params.harm_weight)
            for charge, over in zip((cycle.sector_charge, cycle.price_charge), excess, strict=True)
        )
        slack = 0 if is_settling else params.slack_share
        state.limits.steps.most_sectors = retuner.most_sectors + math.ceil(slack * retuner.most_sectors)
        dearest = int(max(state.tariff.cell)) + state.tariff.visit
        state.limits.budget = retuner.budget + has_budget * (slack > 0) * max(round(slack * spare), dearest)
        charges = self._annealer.charges
        charges.sector, charges.harm = cycle.scale * cycle.sector_charge, cycle.scale * params.harm_weight
        charges.worsening = cycle.scale * params.worsening_weight
        charges.cell = cycle.scale * params.least_charge
        charges.price = cycle.scale * cycle.price_charge * max(state.touched_sectors, 1) / spare

    def receive(self, migrant: Candidate) -> bool:
        """A better list is where the next cycle starts."""
        if migrant.score.rank >= self.network.score_of(self.best).rank:
            return False
        present = self.network.genes()
        self.network.load_genes(to_genes(migrant.layout))
        keep_if_better(self.best, self.network.state)
        self.network.load_genes(present)
        return True

    def emigrant(self) -> Candidate:
        """Every list that is kept obeys the rules, whether or not the network is feasible."""
        return self.best_candidate()

    def operators(self) -> dict[str, OperatorCount]:
        names = (*(operator.name for operator in ANTENNA_OPERATORS), "touch_sector", "restore_sector")
        return {name: OperatorCount(*row) for name, row in zip(names, self._counts().T.tolist(), strict=True)}

    def _counts(self) -> np.ndarray:
        annealer, retuner, own = self._annealer, self._retuner, len(ANTENNA_OPERATORS)
        return np.array(
            [[*annealer.tries[:own], *retuner.tries], [*annealer.successes[:own], *retuner.successes]]
        )

    def saved(self) -> dict[str, np.ndarray]:
        own = self._annealer.saved("annealer", "tries", "successes") | self._retuner.saved(
            "retuner", "tries", "successes"
        )
        return super().saved() | own | flattened(self._cycle, "cycle")

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        super().restore(saved)
        self._annealer.restore("annealer", saved, "tries", "successes")
        self._retuner.restore("retuner", saved, "tries", "successes")
        self._cycle = unflattened(saved, "cycle", _Cycle)
