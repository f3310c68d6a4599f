"""A network held in memory, to change by hand."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

from distapp._analysis.editor import Editor
from distapp._analysis.live import LiveNetwork
from distapp._api.display import Display
from distapp._api.given_plans import PlanLike, read_given
from distapp._api.inputs import open_inputs
from distapp._config.layers import Overrides, PathLike
from distapp._model.errors import InputError
from distapp._model.plan import Antenna
from distapp._model.score import Score
from distapp._model.units import MICRO_PER_UNIT


@dataclass(frozen=True)
class Cell:
    """What one antenna serves."""

    antenna: Antenna
    traffic: float  # in Erlang, or in Mbit/s under 4G and 5G
    load: float  # its share of the capacity, or of the resource blocks at the design point
    overloaded: bool
    points: int


class WhatIf:
    """A plan, given as for `evaluate`, that is scored again after each edit.

    An edit that breaks a lock or a rule raises `InputError` with the reason, and changes nothing.
    """

    def __init__(
        self,
        source: PathLike | None,
        plan: PlanLike,
        *,
        config: PathLike | None = None,
        overrides: Overrides = (),
    ) -> None:
        given = read_given(open_inputs(source, config, overrides, Display(enabled=False)), [plan])
        self._network = LiveNetwork(given.problem, given.plans[0])
        self._editor = Editor(self._network)
        self._rescore()

    @property
    def plan(self) -> tuple[Antenna, ...]:
        return self._network.plan

    @property
    def score(self) -> Score:
        return self._score

    @property
    def cells(self) -> tuple[Cell, ...]:
        """In the order of `plan`."""
        found = self._network.quick_coverage()
        traffic = found.cell_traffic_micro / MICRO_PER_UNIT
        columns = traffic, found.cell_load, found.cell_overloaded, found.cell_points
        return tuple(map(Cell, self.plan, *(column.tolist() for column in columns)))

    def change(self, index: int, **settings: Any) -> Score:
        """Give the antenna `plan[index]` new values for any members of `Antenna`.

        A new type, height, azimuth or mechanical tilt is for all the cells of its sector.
        """
        self._editor.change(index, settings)
        return self._rescore()

    def add(self, antenna: Antenna) -> Score:
        """It goes at the end of the plan, and joins a sector that has its hardware and lacks its carrier."""
        if not isinstance(antenna, Antenna):
            raise InputError(f"antenna: {antenna!r} is no distapp.Antenna. Give one.")
        self._editor.add([antenna])
        return self._rescore()

    def remove(self, index: int) -> Score:
        """The antennas after it move up by one."""
        self._editor.remove([index])
        return self._rescore()

    def undo(self) -> Score:
        self._editor.undo()
        return self._rescore()

    def redo(self) -> Score:
        self._editor.redo()
        return self._rescore()

    def heard_at(self, x_m: float, y_m: float) -> list[tuple[int, float]]:
        """The index and the level in dBm of each antenna that a service point hears, strongest first."""
        return self._network.heard_at(x_m, y_m)

    def _rescore(self) -> Score:
        self._score = self._network.score()
        if self._network.problem.instance.radio.carrier:
            self._score = _LazyScore.of(self._score, self._network.later_detail())
        return self._score


class _LazyScore(Score):
    """Three figures of 4G and 5G take a pass over the whole map, so they wait until they are read."""

    _work_out: Callable[[], Score]

    @classmethod
    def of(cls, quick: Score, work_out: Callable[[], Score]) -> Score:
        score = object.__new__(cls)
        known = {name: value for name, value in vars(quick).items() if name not in vars(cls)}
        vars(score).update(known, _work_out=work_out)
        return score

    @cached_property
    def _full(self) -> Score:
        return self._work_out()

    @cached_property
    def highest_load(self) -> float | None:  # type: ignore[override]
        return self._full.highest_load

    @cached_property
    def highest_coupled_load(self) -> float | None:  # type: ignore[override]
        return self._full.highest_coupled_load

    @cached_property
    def sinr_db_5_50_95(self) -> tuple[float, ...] | None:  # type: ignore[override]
        return self._full.sinr_db_5_50_95

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Score) and astuple(self) == astuple(other)

    __hash__ = Score.__hash__

    def __repr__(self) -> str:
        return repr(Score(*astuple(self)))

    def __reduce__(self) -> tuple[type[Score], tuple[Any, ...]]:
        return Score, astuple(self)
