"""What a step of the work list mends, in words and figures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.rollout import OnAir, Rollout
from distapp._model.plan import Antenna
from distapp._model.problem import Problem
from distapp._model.score import Score
from distapp._model.units import MICRO_PER_UNIT

MOST_EFFECTS = 3
MOST_CELLS = 2  # among those effects
NOTABLE_SHARE = 0.05  # of the largest effect
NOTABLE_LOAD = 0.05  # a fall in the load of a cell that was not overloaded
MOST_DECIMALS = 3

_Effect = tuple[float, str]  # what it takes off the loss, and its words: none if it is too small to show


@dataclass(frozen=True, eq=False)
class Reading:
    """The network after a step. The arrays are by `Rollout.cell_of_slot`."""

    score: Score
    load: NDArray[np.float64]  # 0 while the cell is off the air
    overload_micro: NDArray[np.float64]


class Effects:
    """Effects are ranked by what they would take off a re-tune's loss. A focus area alone counts."""

    def __init__(self, rollout: Rollout) -> None:
        self._rollout, problem = rollout, rollout.problem
        demand_micro = problem.traffic_micro * (True if problem.focus is None else problem.focus)
        self._all_micro, self._counted_micro = int(problem.traffic_micro.sum()), int(demand_micro.sum())
        self._reachable_micro = int(demand_micro.sum(where=problem.reachable))
        self._gain_a_micro = problem.weights.loss(0, 0) / max(self._counted_micro, 1)
        cells = list(zip(rollout.cell_of_slot.tolist(), rollout.cells, strict=True))
        self._cells = dict(cells) | {number: cell for number, cell in cells if cell.name}

    def read(self, on_air: OnAir) -> Reading:
        rollout, network = self._rollout, self._rollout.network(on_air)
        load = rollout.by_cell(on_air, rollout.fill(on_air)) * most_load(rollout.problem)
        return Reading(network.score(), load, rollout.by_cell(on_air, network.state.cell_overload_micro))

    def text(self, before: Reading, after: Reading) -> str:
        """The largest gains, and then the largest harm if it is notable."""
        found = [*self._on_cells(before, after), *self._on_network(before.score, after.score)]
        found = sorted((effect for effect in found if effect[1]), key=lambda effect: -effect[0])
        notable = NOTABLE_SHARE * max((abs(gain) for gain, _ in found), default=0)
        gains = [words for gain, words in found if gain > notable] or self._lesser_gains(before, after)
        harms = [words for gain, words in found if gain < -notable]
        return "; ".join(gains[:MOST_EFFECTS] + [f"{'but ' * bool(gains)}{words}" for words in harms[-1:]])

    def _on_cells(self, before: Reading, after: Reading) -> Iterator[_Effect]:
        relief_micro = (before.overload_micro - after.overload_micro) * (after.load > 0)
        changed = np.flatnonzero(relief_micro)
        ranked = changed[np.argsort(-relief_micro[changed], kind="stable")].tolist()
        for cell in dict.fromkeys(ranked[:MOST_CELLS] + ranked[-1:]):
            if (relief_micro[cell] > 0) == (before.load[cell] > after.load[cell]):
                yield relief_micro[cell] * self._gain_a_micro, self._load_text(cell, before, after)

    def _on_network(self, before: Score, after: Score) -> Iterator[_Effect]:
        problem = self._rollout.problem
        carried_micro = (after.traffic_hold - before.traffic_hold) * self._counted_micro
        covered_micro = (after.traffic_cover - before.traffic_cover) * self._reachable_micro
        lost_micro = ((after.lost_share or 0) - (before.lost_share or 0)) * self._all_micro
        if abs(carried_micro - covered_micro) > NOTABLE_SHARE * abs(carried_micro):
            yield self._traffic(carried_micro, "more carried" if carried_micro > 0 else "less carried")
        if covered_micro > 0:
            yield self._traffic(covered_micro, "more covered")
        if max(lost_micro, -covered_micro) > 0:
            yield self._traffic(-max(lost_micro, -covered_micro), "no longer covered")
        if not problem.rules.retune:  # whose loss takes no account of empty land
            figures = _from_to(100 * before.cover, 100 * after.cover, "%", 1)
            gain = problem.weights.loss(0, 0) * (after.cover - before.cover)
            yield gain, figures and f"cover {figures} of the area"
        gain = problem.weights.interference * (before.interference - after.interference)
        if problem.instance.radio.carrier:
            figures = _from_to(before.interference, after.interference, "%", 1)
            yield gain, figures and f"poor SINR {figures} of the {'focus ' * (problem.focus is not None)}area"
        else:
            figures = _from_to(before.interference, after.interference, " dB", 1)
            yield gain, figures and f"mean interference {figures}"

    def _lesser_gains(self, before: Reading, after: Reading) -> list[str]:
        """For a step that serves nobody better."""
        fall = (before.load - after.load) * (after.load > 0)
        shapes = _from_to(before.score.shape, after.score.shape, "", 2)
        gains = {
            "one site fewer": after.score.sites == before.score.sites - 1,
            self._load_text(int(fall.argmax()), before, after): fall.max() >= NOTABLE_LOAD,
            f"cells' shape {shapes}": shapes and after.score.shape < before.score.shape,
        }
        return [words for words, holds in gains.items() if holds]

    def _load_text(self, cell: int, before: Reading, after: Reading) -> str:
        figures = _from_to(100 * before.load[cell], 100 * after.load[cell], "%", 0)
        return figures and f"load of {listed_name(self._cells[cell])} {figures}"

    def _traffic(self, gained_micro: float, words: str) -> _Effect:
        amount = abs(gained_micro) / MICRO_PER_UNIT
        figure = f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"
        text = f"{figure} {self._rollout.problem.instance.radio.traffic_unit} {words}"
        return gained_micro * self._gain_a_micro, text if amount >= 10**-MOST_DECIMALS else ""


def listed_name(cell: Antenna) -> str:
    """Its own name, or else the site, sector and carrier that the work list gives it."""
    return cell.name or f"{cell.site} sector {cell.sector} {cell.carrier}".rstrip()


def most_load(problem: Problem) -> float:
    carrier = problem.instance.radio.carrier
    return carrier.max_load if carrier else 1.0


def _from_to(before: float, after: float, unit: str, least_decimals: int) -> str:
    """With as many decimals as it takes to tell the two apart."""
    for decimals in range(least_decimals, MOST_DECIMALS + 1):
        if abs(after - before) >= 10**-decimals:
            return f"from {before:,.{decimals}f}{unit} to {after:,.{decimals}f}{unit}"
    return ""
