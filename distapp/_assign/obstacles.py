"""Why rules stay broken: locks, the limit on changes, or a pool that is provably too small."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from distapp._assign.rules import OTHER_CLASS, Indices, least_distances, on_offer
from distapp._formats.table.base import some
from distapp._model.assignment import AssignProblem, Clash

MOST_SEEDS = 200  # units that a clique is grown from
NAMES_SHOWN = 8


def obstacles(problem: AssignProblem, clashes: Sequence[Clash], changes: int) -> tuple[str, ...]:
    broken = [clash for clash in clashes if clash.is_broken]
    if not broken:
        return ()
    on_air, index = problem.on_air, {name: cell for cell, name in enumerate(problem.cells)}
    locked = {problem.cells[cell] for cell in np.flatnonzero(on_air.locked)} if on_air else set()
    found = []
    if stuck := [clash for clash in broken if locked.issuperset(_cells([clash]))]:
        found.append(f"Locked cells break rules among themselves: {_listing(stuck)}. Unlock some of them.")
    if not (others := [clash for clash in broken if not locked.issuperset(_cells([clash]))]):
        return tuple(found)
    found.append(f"Rules stay broken at {_listing(others)}.")
    seeds = np.flatnonzero(np.isin(problem.cell_of, [index[name] for name in _cells(others)]))
    if shortage := next(_shortages(problem, seeds[:MOST_SEEDS]), None):
        found.append(shortage)
    elif on_air and on_air.most_changes is not None and changes >= on_air.most_changes:
        found.append(f"All {on_air.most_changes} changes are used up. Raise assign.most_changes.")
    else:
        mends = "a longer search, a larger assign.pool" + ", fewer locks" * bool(locked)
        found.append(f"The pool is not proved too small. Try {mends} or fewer neighbours.")
    return tuple(found)


def _cells(clashes: Sequence[Clash]) -> list[str]:
    return [name for clash in clashes for name in (clash.cell, clash.other) if name]


def _listing(clashes: Sequence[Clash]) -> str:
    return some(_cells(clashes), NAMES_SHOWN)


def _shortages(problem: AssignProblem, seeds: Indices) -> Iterator[str]:
    """Units that must all keep a distance from each other, and outnumber the values that can."""
    rules, name = least_distances(problem), problem.value_name
    held = problem.on_air.values[problem.on_air.values >= 0] if problem.on_air else ()
    values = np.union1d(problem.pool, held).astype(np.int64)
    offered = on_offer(problem, values)
    for least in np.unique(rules.data).tolist():
        ruled = rules == least if least == OTHER_CLASS else (rules >= least) + (rules == OTHER_CLASS)
        for seed in seeds.tolist():
            cells = problem.cell_of[_clique(ruled, seed)]
            usable = values[offered[cells].any(axis=0)]
            if least == OTHER_CLASS:
                room, how = len(np.unique(usable % problem.modulus)), f"differ modulo {problem.modulus}"
            else:
                room, how = _most_apart(usable, least), "differ" if least == 1 else f"lie {least} apart"
            if room < len(cells):
                names = some([problem.cells[cell] for cell in cells], NAMES_SHOWN)
                is_modulus = least == OTHER_CLASS and len(cells) > problem.modulus
                what, key = ("modulus", "Raise assign.modulus") if is_modulus else ("pool", "Widen the pool")
                yield (
                    f"The {what} is too small: {names} need {len(cells)} {name}s that all {how}, and it has "
                    f"room for {room}. {key}, or ease the rules between them."
                )


def _clique(ruled: sparse.csr_array, seed: int) -> list[int]:
    """Greedily, by the most links among the units that could still join."""
    around = ruled.indices[ruled.indptr[seed] : ruled.indptr[seed + 1]]
    links, members, free = ruled[around][:, around].toarray(), [seed], np.arange(len(around))
    while len(free):
        chosen = free[links[np.ix_(free, free)].sum(axis=1).argmax()]
        members.append(int(around[chosen]))
        free = free[links[chosen, free]]
    return sorted(members)


def _most_apart(values: Indices, least: int) -> int:
    count, last = 0, -least
    for value in values.tolist():
        if value >= last + least:
            count, last = count + 1, value
    return count
