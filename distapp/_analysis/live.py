"""A plan that stays in the evaluator, so that an edit costs only what it touches."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.edit_rules import broken_locks, broken_rules
from distapp._analysis.edits import Step, edited, edits_between, inverse, sites_touched
from distapp._engine.gene import EMPTY, to_genes
from distapp._engine.network import Network
from distapp._engine.state import ROWS_A_CHUNK
from distapp._jit.compiler import compile_lock
from distapp._model.carrier import AUDIBLE_BELOW_NOISE_CDB
from distapp._model.errors import InputError
from distapp._model.layout import to_layout
from distapp._model.plan import Antenna, Plan
from distapp._model.problem import Problem
from distapp._model.score import UNCOVERED, Coverage, Rates, Score
from distapp._model.sectors import with_sector_names
from distapp._model.units import CDB_PER_DB
from distapp._radio.lte.change import STRONGEST_OVER_NOISE_CDB
from distapp._radio.lte.coupling import combined
from distapp._radio.lte.memory import Tiles
from distapp._radio.lte.model import LOAD_MARGIN, LteModel

_LEAST_SINR_SHOWN = 1e-6  # as in the full coverage


class LiveNetwork:
    """The sectors of `plan` are named. Cells keep their order in the slots, and a removal leaves a gap."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.existing = problem, with_sector_names(problem.rules.existing or ())
        self.plan = with_sector_names(plan, self.existing)
        self._network = Network(problem)
        self._built: dict[str, list[Antenna]] = defaultdict(list)
        for cell in self.existing:
            self._built[cell.site].append(cell)
        self._slots = list(range(len(plan)))
        self._genes = to_genes(to_layout(problem.instance, self.plan, self.existing)).tolist()
        with compile_lock():
            self._load()

    def attempt(self, step: Step) -> None:
        """Applies a step, or refuses it if it breaks a lock or a rule."""
        for reasons in broken_locks(self.plan, step), broken_rules(self.problem, self.plan, step):
            for reason in reasons:
                raise InputError(reason)
        budget = self.problem.rules.budget
        most = None if budget is None else max(budget, self._spent())
        self.apply(step)
        if most is not None and (spent := self._spent()) > most:
            self.apply(inverse(step))
            raise InputError(
                f"budget is {budget:,.10g}, and this would cost {spent:,.10g}. Save elsewhere first."
            )

    def apply(self, step: Step) -> None:
        """Whatever the rules say. The sectors of its cells are named."""
        plan, sites = edited(self.plan, step), sites_touched(step)
        rows = [row for row, cell in enumerate(plan) if cell.site in sites]
        built = tuple(cell for site in sites for cell in self._built[site])
        genes = to_genes(to_layout(self.problem.instance, [plan[row] for row in rows], built))
        for edit in step:
            if edit.after is None:
                del self._slots[edit.index], self._genes[edit.index]
            elif edit.before is None:
                self._genes.insert(edit.index, EMPTY)
                self._make_room(edit.index)
        for row, gene in zip(rows, genes.tolist(), strict=True):
            self._genes[row] = gene
        self.plan = plan
        self._load()

    def become(self, plan: Plan) -> None:
        plan = with_sector_names(plan, self.existing)
        if plan is not self.plan:
            self.apply(edits_between(self.plan, plan))
            self.plan = plan

    def score(self) -> Score:
        """Without the figures that only `coverage` works out."""
        return self._network.score()

    def score_without(self, indices: Collection[int]) -> Score:
        """As if those cells had failed."""
        genes = self._network.genes()
        genes[[self._slots[index] for index in indices]] = EMPTY
        try:
            self._network.load_genes(genes)
            return self.score()
        finally:
            self._load()

    def later_detail(self) -> Callable[[], Score]:
        """A function that gives the full score of the present plan, whatever has been edited by then."""
        genes = self._network.genes()

        def detail() -> Score:
            try:
                self._network.load_genes(genes)
                return self.coverage().score
            finally:
                self._load()

        return detail

    def coverage(self) -> Coverage:
        with compile_lock():
            return self._network.coverage()

    def quick_coverage(self, with_rates: bool = False) -> Coverage:
        """From what the evaluator holds anyway, so without the interference by point and the coupled loads.

        Under 4G and 5G it is in single precision, and a load is within LOAD_MARGIN of the exact one.
        """
        layers, carrier = self._network.quick_layers(), self.problem.instance.radio.carrier
        if carrier is None:
            return layers[0]
        load = layers[0].cell_load * carrier.max_load * (1 - LOAD_MARGIN)
        score = replace(layers[0].score, highest_load=float(load.max(initial=0)))
        layers = [replace(own, score=score, cell_load=load) for own in layers]
        if with_rates:
            rates = self._rates(layers)
            return combined([replace(own, rates=rates[number]) for number, own in enumerate(layers)])
        if len(layers) == 1:
            return layers[0]
        servers = np.array([own.server for own in layers])
        # A carrier's share of a point's demand goes by the size of this.
        weight = self._sums.weight[: servers[..., 0].size].reshape(servers.shape)
        main = np.where(servers == UNCOVERED, -1, abs(weight)).argmax(axis=0)
        return replace(
            layers[0],
            server=np.take_along_axis(servers, main[None], 0)[0],
            level_dbm=np.fmax.reduce([own.level_dbm for own in layers]),
            by_carrier=tuple(layers),
        )

    @property
    def _sums(self) -> Tiles:
        assert isinstance(self._network.radio, LteModel)
        return self._network.radio.memory.kept

    def _rates(self, layers: list[Coverage]) -> list[Rates]:
        carriers, tiles, found = self.problem.instance.radio.carriers, len(layers[0].server), []
        for number, (carrier, own) in enumerate(zip(carriers, layers, strict=True)):
            # Both are in units of the noise.
            heard = self._sums.power_sum[number * tiles : (number + 1) * tiles]
            over_cdb = np.rint(own.level_dbm.astype(np.float64) * CDB_PER_DB) - carrier.noise_cdb
            over_cdb = np.minimum(over_cdb, STRONGEST_OVER_NOISE_CDB)
            signal = 10 ** (np.where(own.server == UNCOVERED, np.nan, over_cdb) / (10 * CDB_PER_DB))
            signal *= over_cdb > -AUDIBLE_BELOW_NOISE_CDB
            sinr = signal / (carrier.max_load * np.maximum(heard - signal, 0) + 1)
            mbps = carrier.usable_mhz * carrier.bits_per_hz(sinr)
            sinr_db = 10 * np.log10(np.maximum(sinr, _LEAST_SINR_SHOWN))
            found.append((sinr_db, mbps, np.nan_to_num(carrier.preference * mbps)))
        summed, unknown = sum(weight for *_, weight in found), np.full(len(self.plan), np.nan)
        return [Rates(db, mbps, unknown, weight / np.where(summed, summed, 1)) for db, mbps, weight in found]

    def heard_at(self, x_m: float, y_m: float) -> list[tuple[int, float]]:
        """Each audible cell's index and level in dBm, strongest first. Only a service point hears any."""
        state, instance = self._network.state, self.problem.instance
        grid, points = instance.grid, instance.points
        row, col = (grid.north_m - y_m) // grid.mesh_m, (x_m - grid.west_m) // grid.mesh_m
        found = np.argwhere((points.row == row) & (points.col == col) & points.service)
        if not len(found):
            return []
        (first_tile, lane), heard = found[0], list[tuple[int, int]]()
        for tile in range(first_tile, state.layers * state.tiles, state.tiles):
            chunk, place = np.divmod(np.arange(state.depth[tile]), ROWS_A_CHUNK)
            rows = state.tile_rows[chunk, tile, place]
            indices: NDArray[np.intp] = np.searchsorted(self._slots, state.row_slot[rows])
            heard += zip(indices.tolist(), state.rows[rows, lane].tolist(), strict=True)
        heard.sort(key=lambda pair: (-pair[1], pair[0]))
        return [(index, (level + state.floor_cdb) / CDB_PER_DB) for index, level in heard if level > 0]

    def _spent(self) -> float:
        """What `budget` limits."""
        score = self.score()
        return round(score.site_cost if score.price is None else score.price, 6)

    def _make_room(self, index: int) -> None:
        slots = self._slots
        slots.insert(index, slots[index - 1] + 1 if index else 0)
        while index + 1 < len(slots) and slots[index + 1] == slots[index]:
            index += 1
            slots[index] += 1
        if slots[-1] >= self._network.state.unserved_slot:
            slots[:] = range(len(slots))

    def _load(self) -> None:
        genes = np.full(self._slots[-1] + 1 if self._slots else 0, EMPTY)
        genes[self._slots] = self._genes
        self._network.load_genes(genes)
