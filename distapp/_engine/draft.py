"""A quicker, approximate copy of a network, for a search to change.

An antenna is heard in many tiles where it adds only a trickle of interference. A draft passes over those:
there it keeps the interference that the exact network had when the two were last matched. Servers and cover
are always exact, and so is all else right after `match`.
"""

import numpy as np

from distapp._engine.network import Network


class Draft(Network):
    def __init__(self, exact: Network) -> None:
        super().__init__(exact.problem)
        self._exact = exact
        self.state.limits, self.state.hole_weight = exact.state.limits, exact.state.hole_weight
        self.state.hole_step_cdb = exact.state.hole_step_cdb

    def match(self, faint_levels: tuple[int, ...]) -> None:
        """Become the exact network. The result depends on that and on the levels alone."""
        state, exact = self.state, self._exact.state
        if faint_levels != tuple(state.faint_level):
            self.load_genes(np.zeros(0, np.int64))
            state.faint_level[:] = faint_levels
        self.load_genes(self._exact.genes())
        self.radio.copy_sums(self._exact.radio)
        state.load[:], state.cell_overload_micro[:] = exact.load, exact.cell_overload_micro
        state.cell_traffic_micro[:], state.most_lost_micro = exact.cell_traffic_micro, exact.most_lost_micro
        state.overloaded, state.overload_micro = exact.overloaded, exact.overload_micro
        state.interference = exact.interference
        state.spare_points, state.spare_micro = exact.spare_points, exact.spare_micro
