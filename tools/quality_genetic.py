"""What a user might write instead: pymoo's genetic algorithm, calling our evaluator.

A genome has a (kind, power, azimuth, downtilt) for each sector of each site. The operators know that much
about the problem, since pymoo's own, on thousands of plain integers, would open most sites. Selection,
survival and the handling of constraints are pymoo's. The planner's rules are not supported, and a site
is used at its first height.
"""

import time

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.sampling import Sampling
from scipy.spatial import KDTree

from distapp._analysis.bound import sites_lower_bound
from distapp._engine.network import Network
from distapp._jit.compiler import compile_lock
from distapp._model.errors import InputError
from distapp._model.outcome import Candidate
from distapp._model.plan import COLUMNS, NO_MOUNT, Layout
from distapp._model.problem import Problem, Rules
from distapp._model.settings import Settings

POPULATION = 20
UNUSED = -1
KIND, POWER, AZIMUTH, TILT = range(4)


class Placement(ElementwiseProblem):
    def __init__(self, problem: Problem) -> None:
        sites, radio = problem.instance.sites, problem.instance.radio
        self.shape = len(sites), radio.max_sectors, 4
        super().__init__(n_var=int(np.prod(self.shape)), n_obj=1, n_ieq_constr=1, vtype=int)
        self.network, self.least_sites = Network(problem), max(sites_lower_bound(problem, 1), 1)
        self.places_m = np.column_stack([sites.x_m, sites.y_m])
        self.nearest = KDTree(self.places_m).query(self.places_m, range(1, min(len(sites), 12) + 1))[1]
        self.directive = np.array([kind.directive for kind in radio.types])
        self.powers = np.array([kind.power_range_dbm for kind in radio.types])
        self.tilts = np.array([kind.downtilt_range_deg for kind in radio.types])
        self.cover_target = problem.cover_target
        total_micro = problem.traffic_micro.sum()
        self.reachable_share = (
            problem.traffic_micro[problem.reachable].sum() / total_micro if total_micro else 1
        )
        self.best: Candidate | None = None

    def layout(self, genome: np.ndarray) -> Layout:
        """Each sector has its own slot, so the evaluator redoes only what differs from the last genome."""
        site, sector = np.nonzero(genome[..., KIND] != UNUSED)
        kind, power, azimuth, tilt = genome[site, sector].T
        rows = np.column_stack(
            [
                site,
                kind,
                np.clip(power, *self.powers[kind].T),
                azimuth % 360 * self.directive[kind],
                np.clip(tilt, *self.tilts[kind].T),
                np.zeros_like(site),
                sector,
            ]
        )
        fits = self.directive[kind] | (np.bincount(site)[site] == 1)
        layout = np.full((self.shape[0] * self.shape[1], COLUMNS), NO_MOUNT, np.int32)
        layout[(site * self.shape[1] + sector)[fits]] = rows[fits]
        return layout

    def new_site(self, rng: np.random.Generator) -> np.ndarray:
        sectors = self.shape[1]
        kinds = rng.choice(np.flatnonzero(self.directive == self.directive.any()), sectors)
        low, high = self.powers[kinds].T
        azimuths = rng.integers(360) + np.arange(sectors) * 360 // sectors
        site = np.column_stack(
            [kinds, rng.integers((low + high) // 2, high + 1), azimuths, rng.integers(4, size=sectors)]
        )
        site[1 if not self.directive.any() else sectors :, KIND] = UNUSED
        return site

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        layout = self.layout(x.reshape(self.shape))
        self.network.load(layout)
        score = self.network.score()
        short = sum(max(self.cover_target - share, 0) for share in (score.cover, score.traffic_cover))
        overload = score.traffic_cover * self.reachable_share - score.traffic_hold
        violation = max(short + overload, 1e-12)
        out["F"], out["G"] = score.cost, 0.0 if score.feasible else violation
        if self.best is None or score.rank < self.best.score.rank:
            self.best = Candidate(layout, score, 0)


class SparseSampling(Sampling):
    """From one and a half to three times the fewest sites possible."""

    def _do(self, problem, n_samples, *args, random_state=None, **kwargs):
        genomes = np.full((n_samples, *problem.shape), UNUSED, np.int16)
        for genome in genomes:
            count = min(round(problem.least_sites * random_state.uniform(1.5, 3)), len(genome))
            for site in random_state.choice(len(genome), count, replace=False):
                genome[site] = problem.new_site(random_state)
        return genomes.reshape(n_samples, -1)


class DistrictCrossover(Crossover):
    """The parents swap the sites within a random circle."""

    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=2)

    def _do(self, problem, X, *args, random_state=None, **kwargs):
        children = X.reshape(2, -1, *problem.shape).copy()
        for mating in range(children.shape[1]):
            distance_m = np.hypot(*(problem.places_m - random_state.choice(problem.places_m)).T)
            inside = distance_m <= np.quantile(distance_m, random_state.uniform(0, 0.5))
            children[:, mating, inside] = children[::-1, mating, inside]
        return children.reshape(X.shape)


class AntennaMutation(Mutation):
    """One or a few changes: tune an antenna, drop or add one, or open, close or move a site."""

    def _do(self, problem, X, *args, random_state=None, **kwargs):
        genomes = X.reshape(-1, *problem.shape).copy()
        for genome in genomes:
            for _ in range(random_state.geometric(0.5)):
                mutate(problem, genome, random_state)
        return genomes.reshape(X.shape)


def mutate(problem: Placement, genome: np.ndarray, rng: np.random.Generator) -> None:
    used, draw = np.argwhere(genome[..., KIND] != UNUSED), rng.random()
    if draw < 0.06 or not len(used):
        genome[rng.integers(len(genome))] = problem.new_site(rng)
        return
    site, sector = rng.choice(used)
    if draw < 0.14:
        genome[site, :, KIND] = UNUSED
    elif draw < 0.22:
        other = rng.choice(problem.nearest[site])
        genome[[site, other]] = genome[[other, site]]
    elif draw < 0.28:
        genome[site, sector, KIND] = rng.integers(UNUSED, len(problem.directive))
    elif draw < 0.32:
        genome[site, rng.integers(genome.shape[1])] = problem.new_site(rng)[0]
    else:
        gene, most = ((POWER, 4), (AZIMUTH, 40), (TILT, 3))[rng.integers(3)]
        genome[site, sector, gene] += rng.integers(1, most + 1) * rng.choice([-1, 1])
        kind = genome[site, sector, KIND]
        for limited, ranges in (POWER, problem.powers), (TILT, problem.tilts):
            genome[site, sector, limited] = np.clip(genome[site, sector, limited], *ranges[kind])


def evolve(problem: Problem, settings: Settings, island: int) -> tuple[Candidate, list[tuple[float, float]]]:
    """The best network, and when each feasible cost was reached. A step is one scored genome."""
    if problem.rules != Rules():
        raise InputError("The pymoo method knows no existing plan, site lists or limits. Leave it out.")
    placement = Placement(problem)
    with compile_lock():
        placement.network.load(
            np.array([[0, 0, placement.powers[0, 0], 0, placement.tilts[0, 0], 0, 0]], np.int32)
        )
    operators = {
        "sampling": SparseSampling(),
        "crossover": DistrictCrossover(),
        "mutation": AntennaMutation(),
    }
    algorithm = GA(pop_size=POPULATION, eliminate_duplicates=False, **operators)
    algorithm.setup(placement, termination=("n_gen", 2**62), seed=1000 * settings.seed + island)
    began, trace, stop = time.perf_counter(), [], settings.stop
    while True:
        algorithm.next()
        seconds, best = time.perf_counter() - began, placement.best
        if best.score.feasible:
            trace.append((seconds, best.score.cost))
        if seconds >= (stop.seconds or np.inf) or algorithm.evaluator.n_eval >= (stop.steps or np.inf):
            return best, trace
