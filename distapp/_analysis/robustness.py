"""Plans scored under draws of error in the path loss.

A draw is the problem with other losses, which the engine scores like any other. Only the links of the plans'
own mounts are drawn. A site's carriers share its error, since their losses are stored above those of band 0.
"""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.margins import without_margins
from distapp._analysis.shadowing import Error, draw_errors
from distapp._engine.network import Network
from distapp._jit.compiler import compile_lock, kernel
from distapp._jit.struct import Struct, aligned_zeros
from distapp._model.grid import LANES
from distapp._model.layout import to_layout
from distapp._model.links import NO_SIGNAL_CDB, Links
from distapp._model.plan import COLUMNS, KIND, MOUNT, NO_MOUNT, SECTOR, Layout, Plan
from distapp._model.problem import Problem, Rules
from distapp._model.robustness import Draws
from distapp._model.score import Score


def score_draws(problem: Problem, plan: Plan) -> Draws | None:
    """On the whole map. None unless the margins state a deviation and ask for draws."""
    if not has_draws(problem):
        return None
    assert problem.margins
    layout, reachable = to_layout(problem.instance, plan), problem.margins.plain_reachable
    times_covered, times_overloaded = np.zeros(reachable.shape, np.int32), np.zeros(len(plan))
    cover, traffic_hold = [], []
    for drawn in drawn_problems(replace(problem, focus=None), layout[:, MOUNT]):
        with compile_lock():
            network = Network(drawn)
            network.load(layout)
            covered, found = network.covered(), network.quick_layers()[0]
        times_covered += covered
        times_overloaded += found.cell_overloaded
        cover.append(covered[reachable].mean() if reachable.any() else 1.0)
        traffic_hold.append(found.score.traffic_hold)
    return Draws(
        problem.margins.settings.shadowing_db,
        np.array(cover),
        np.array(traffic_hold),
        times_overloaded / len(cover),
        (times_covered / len(cover)).astype(np.float32),
    )


def losses_under_draws(problem: Problem, plans: Sequence[Plan]) -> NDArray[np.float64] | None:
    """By draw and plan: a re-tune's loss, in the focus area if there is one. None as for `score_draws`.

    Each plan is reached from the one before it, so the steps of a work list cost little more than one plan.
    """
    if not has_draws(problem) or not plans:
        return None
    layouts = _in_common_slots(problem, plans)
    losses = []
    for drawn in drawn_problems(problem, layouts[..., MOUNT]):
        with compile_lock():
            scores = list(_scores(Network(drawn), layouts))
        losses.append([problem.weights.loss(score.traffic_hold, score.interference) for score in scores])
    return np.array(losses)


def has_draws(problem: Problem) -> bool:
    return bool(problem.margins and problem.margins.settings.shadowing_db and problem.margins.settings.draws)


def drawn_problems(problem: Problem, mounts: NDArray[np.int32]) -> Iterator[Problem]:
    """Without the fade margin, the headroom and the rules. Each holds until the next is drawn."""
    applied, plain = problem.margins, replace(without_margins(problem), rules=Rules(), focus_sites=None)
    assert applied
    instance = plain.instance
    links = _of_mounts(instance.links, mounts)
    losses = _Losses(
        mounts=len(instance.sites.mounts),
        site=instance.sites.mounts.site,
        mount_start=links.mount_start,
        tile=links.tile,
        predicted_cdb=links.loss_cdb,
        loss_cdb=aligned_zeros(links.loss_cdb.shape, np.int16),
        least_loss_cdb=np.zeros_like(links.least_loss_cdb),
    )
    links = replace(links, loss_cdb=losses.loss_cdb, least_loss_cdb=losses.least_loss_cdb)
    drawn = replace(plain, instance=replace(instance, links=links))
    for error in draw_errors(instance, applied.settings, applied.seed):
        for field in fields(Error):
            setattr(losses, field.name, getattr(error, field.name))
        with compile_lock():
            _add_error(losses)
        yield drawn


def _scores(network: Network, layouts: NDArray[np.int32]) -> Iterator[Score]:
    for layout in layouts:
        network.load(layout)
        yield network.score()


def _in_common_slots(problem: Problem, plans: Sequence[Plan]) -> NDArray[np.int32]:
    """By plan, a layout in which each cell keeps its slot, whichever others come and go."""
    instance, slots = problem.instance, dict[tuple[int, ...], int]()

    def slots_of(layout: Layout) -> list[int]:
        site, layer = (
            instance.sites.mounts.site[layout[:, MOUNT]],
            layout[:, KIND] // len(instance.radio.types),
        )
        cells = np.column_stack([site, layout[:, SECTOR], layer]).tolist()
        return [slots.setdefault(tuple(cell), len(slots)) for cell in cells]

    own = [to_layout(instance, plan, plans[0]) for plan in plans]
    places = list(map(slots_of, own))
    layouts = np.zeros((len(plans), len(slots), COLUMNS), np.int32)
    layouts[..., MOUNT] = NO_MOUNT
    for common, place, layout in zip(layouts, places, own, strict=True):
        common[place] = layout
    return layouts


def _of_mounts(links: Links, mounts: NDArray[np.int32]) -> Links:
    """The other mounts are heard nowhere. The planes are shared."""
    counts = np.diff(links.mount_start)
    is_used = np.isin(np.arange(len(counts)), mounts)
    kept = np.flatnonzero(np.repeat(is_used, counts))
    by_link = {name: column[kept] for name, column in vars(links).items() if name not in _NOT_BY_LINK}
    return replace(links, mount_start=np.append(0, np.cumsum(counts * is_used)), **by_link)


_NOT_BY_LINK = "mount_start", "planes"


class _Losses(Struct):
    mounts: int
    site: NDArray[np.int32]  # by mount
    mount_start: NDArray[np.int64]
    tile: NDArray[np.int32]
    predicted_cdb: NDArray[np.int16]
    # The fields of an `Error`.
    common_cdb: NDArray[np.int16]
    own_cdb: NDArray[np.int16]
    node: NDArray[np.int32]
    shift: NDArray[np.int32]
    # What is drawn.
    loss_cdb: NDArray[np.int16]
    least_loss_cdb: NDArray[np.int16]


@kernel
def _add_error(losses: _Losses) -> None:
    """The engine needs a mount's least losses to rise, so each is the least from its link onward."""
    predicted_cdb, loss_cdb = losses.predicted_cdb, losses.loss_cdb
    common_cdb, own_cdb, node = losses.common_cdb, losses.own_cdb, losses.node
    for mount in range(losses.mounts):
        shift, least_cdb = losses.shift[losses.site[mount]], NO_SIGNAL_CDB
        for link in range(losses.mount_start[mount + 1] - 1, losses.mount_start[mount] - 1, -1):
            first = losses.tile[link] * LANES
            for lane in range(LANES):
                drawn_cdb = predicted_cdb[link * LANES + lane] + 0
                if drawn_cdb != NO_SIGNAL_CDB:
                    drawn_cdb += common_cdb[first + lane] + own_cdb[node[first + lane] + shift]
                    drawn_cdb = min(max(drawn_cdb, 0), NO_SIGNAL_CDB)
                loss_cdb[link * LANES + lane] = drawn_cdb
                least_cdb = min(least_cdb, drawn_cdb)
            losses.least_loss_cdb[link] = least_cdb
