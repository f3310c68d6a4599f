"""The default strategy's schedule."""

import numpy as np

from distapp._engine.network import Network
from distapp._model.outcome import Candidate, OperatorCount
from distapp._model.settings import Settings
from distapp._search.anneal.loop import anneal
from distapp._search.anneal.setup import OPERATORS, make_walk
from distapp._search.strategy import Strategy

P = dict(
    shape_gain=0.5,
    bend=1,
    bal=0.3,
    pw=4,
    az=40,
    site_t=1,
    own=3,
    s0=24,
    smax=800,
    pol_t=0.5,
    cont=2.5,
    near=2,
    otile=16,
    olink=24,
    period=8,
    burst=4,
    trouble=0.15,
    hop=0.4,
    t0=0.1,
    t1=0.004,
    rise=0.05,
    frac0=0.5,
    frac1=0.05,
    lload=0.5,
    lhole=0.3,
    hstep=200,
    ostep=0.01,
    share=0.4,
    m_shift=4,
    m_open=1,
    m_close=1,
    m_swap=1,
    m_turn=1,
    m_rebuild=0.5,
    m_kick=1,
    m_drop=0.5,
    m_add=1,
    c_power=3,
    c_az=4,
    c_tilt=1.5,
    c_tp=2.5,
    c_ap=1.5,
    c_type=0.7,
    c_aim=0.3,
    c_add=0.3,
    c_rem=0.1,
)
KNOBS = [
    "shape_gain",
    "bend",
    "bal",
    "pw",
    "az",
    "site_t",
    "own",
    "s0",
    "smax",
    "pol_t",
    "cont",
    "near",
    "otile",
    "olink",
    "period",
    "burst",
    "trouble",
    "hop",
]


def _cumulative(odds: list[float]) -> np.ndarray:
    summed = np.cumsum(odds)
    return summed / summed[-1]


class AnnealStrategy(Strategy):
    steps_per_leg = 100_000
    steps_per_look = 4_000

    def __init__(self, network: Network, settings: Settings, island: int, islands: int) -> None:
        super().__init__(network, settings, island, islands)
        walk = self.walk = make_walk(network, self.chance, self.best)
        state, problem = network.state, network.problem
        walk.knob = [P[k] for k in KNOBS]
        walk.change_odds = _cumulative(
            [v for k, v in P.items() if k.startswith("c_")] + [state.limits.expanding]
        )
        walk.site_move_odds = _cumulative([v for k, v in P.items() if k.startswith("m_")])
        walk.site_move_share = P["share"]
        self.capacity_uerl = int(state.kinds.capacity_uerl.max())
        walk.overload_step_uerl = max(int(P["ostep"] * self.capacity_uerl), 1)
        state.hole_step_cdb = 0 if state.spare_points else int(P["hstep"])
        walk.most_sites = 10**9
        weights = problem.weights
        self.scale = (5 * weights.interference**0.6 * weights.sites**0.4 + 3 * weights.shape + 1e-3) / max(
            state.total_uerl / self.capacity_uerl, 8
        )
        walk.most_price = 30 * (weights.sites + weights.changes + self.scale)

    @property
    def steps(self) -> int:
        return self.walk.steps

    @property
    def phase(self) -> str:
        return "optimise" if self.best.feasible else "repair" if self.steps else "initialise"

    def run(self, steps: int, progress: float | None) -> None:
        walk = self.walk
        if progress is None:
            progress = self.steps / 5e6 % 1
        walk.temperature = self.scale * P["t0"] * (P["t1"] / P["t0"]) ** progress
        fraction = P["frac0"] * (P["frac1"] / P["frac0"]) ** progress
        rise = P["rise"] if self.best.feasible else 0.3
        walk.price_rise, walk.price_fall = np.exp(rise), np.exp(-P["rise"] * fraction)
        walk.least_load_price = P["lload"] * walk.temperature * 43 / self.capacity_uerl
        walk.least_hole_price = P["lhole"] * walk.temperature / P["hstep"]
        anneal(walk, steps)

    def receive(self, migrant: Candidate) -> bool:
        return False

    def operators(self) -> dict[str, OperatorCount]:
        counts = zip(OPERATORS, self.walk.tries.tolist(), self.walk.successes.tolist(), strict=True)
        return {name: OperatorCount(tries, successes) for name, tries, successes in counts}

    def saved(self) -> dict[str, np.ndarray]:
        walk = self.walk.saved("walk", "load_price", "troubled_slot", "holed_tile", "tries", "successes")
        return (
            super().saved()
            | walk
            | self.walk.recent.saved("recent", "setting")
            | {"holes": self.network.state.hole_weight.copy()}
        )

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        super().restore(saved)
        self.walk.restore("walk", saved)
        self.walk.recent.restore("recent", saved)
        self.network.state.hole_weight[:] = saved["holes"]
