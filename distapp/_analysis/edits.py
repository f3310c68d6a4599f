"""A change to a plan, in a form that can be stored and taken back."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

from distapp._analysis.actions import Action, actions_between
from distapp._model.plan import Antenna, Plan
from distapp._model.sectors import sectors_of, with_sector_names


@dataclass(frozen=True)
class Edit:
    """Without `before` it inserts an antenna at `index`, and without `after` it deletes that one."""

    index: int
    before: Antenna | None
    after: Antenna | None


# What one undo takes back. Each index counts in the plan that the edits before it have left.
Step = tuple[Edit, ...]


def inverse(step: Step) -> Step:
    return tuple(Edit(edit.index, edit.after, edit.before) for edit in reversed(step))


def edited(plan: Plan, edits: Iterable[Edit]) -> Plan:
    antennas = list(plan)
    for edit in edits:
        _carry_out(edit, antennas)
    return tuple(antennas)


def _carry_out(edit: Edit, cells: list[Antenna]) -> None:
    cells[edit.index : edit.index + (edit.before is not None)] = [edit.after] if edit.after else []


def sites_touched(step: Step) -> set[str]:
    return {cell.site for edit in step for cell in (edit.before, edit.after) if cell}


def with_sectors(step: Step, plan: Plan, existing: Plan) -> Step:
    """The step with each cell's sector named, for a plan whose own are.

    A changed cell stays in its sector. A new one joins a sector that has its hardware, or starts one.
    """
    edits, cells = [], list(plan)
    for edit in step:
        before, after = edit.before and cells[edit.index], edit.after
        if after and not after.sector:
            stays = before and before.site == after.site
            after = replace(
                after, sector=before.sector if before and stays else _sector(after, cells, existing)
            )
        edits.append(Edit(edit.index, before, after))
        _carry_out(edits[-1], cells)
    return tuple(edits)


def _sector(new: Antenna, plan: Iterable[Antenna], existing: Plan) -> str:
    others, built = (tuple(cell for cell in side if cell.site == new.site) for side in (plan, existing))
    for (_, name), cells in sectors_of(others).items():
        if all(cell.hardware == new.hardware and cell.carrier != new.carrier for cell in cells):
            return name
    return with_sector_names((*others, new), built)[-1].sector


def edits_between(old: Plan, new: Plan) -> Step:
    """Locks and names count as differences."""
    old_keys, new_keys = ([(a, a.locked, a.name, a.sector) for a in plan] for plan in (old, new))
    edits = []
    for tag, start, end, at, new_end in SequenceMatcher(None, old_keys, new_keys, False).get_opcodes():
        if tag != "equal":
            edits += [Edit(at, antenna, None) for antenna in old[start:end]]
            edits += [Edit(index, None, new[index]) for index in range(at, new_end)]
    return tuple(edits)


def real_actions(old: Plan, new: Plan) -> list[Action]:
    """The work between two plans that may have named their sectors apart, so the most alike are paired."""
    return actions_between(*(tuple(replace(cell, sector="") for cell in plan) for plan in (old, new)))
