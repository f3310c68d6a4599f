"""What is done to each cell between two plans, and which of those actions can only be done together."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from distapp._model.plan import Antenna, Plan
from distapp._model.sectors import sectors_of, with_sector_names


@dataclass(frozen=True, eq=False)
class Action:
    """Rows count each plan's cells from 1. Both cells have the name of their sector."""

    before: Antenna | None
    row_before: int | None
    after: Antenna | None
    row_after: int | None

    @property
    def cell(self) -> Antenna:
        return next(cell for cell in (self.before, self.after) if cell)

    @property
    def site(self) -> str:
        return self.cell.site

    @property
    def name(self) -> str:
        return "add" if self.before is None else "remove" if self.after is None else "change"


@dataclass(frozen=True, eq=False)
class Job:
    """The least work that can be done alone: on a whole site, on a sector's hardware, or on one cell."""

    site: str
    actions: tuple[Action, ...]
    is_remote: bool


def identity(cell: Antenna) -> tuple[str, str, str]:
    return cell.site, cell.sector, cell.carrier


def actions_between(existing: Plan, plan: Plan) -> list[Action]:
    """A cell that only has another row, lock or name needs none."""
    existing = with_sector_names(existing)
    on_air = {identity(cell): (cell, row) for row, cell in enumerate(existing, 1)}
    actions = []
    for row, cell in enumerate(with_sector_names(plan, existing), 1):
        before, row_before = on_air.pop(identity(cell), (None, None))
        actions.append(Action(before, row_before, cell, row))
    actions += [Action(cell, row, None, None) for cell, row in on_air.values()]
    return [action for action in actions if action.before != action.after]


def jobs_between(existing: Plan, plan: Plan) -> list[Job]:
    """For plans whose sectors are named."""
    old, new = sectors_of(existing), sectors_of(plan)
    kept_sites = {site for site, _ in old} & {site for site, _ in new}
    # A sector that keeps none of its cells would be off the air between their jobs.
    kept_sectors = {key for key in old.keys() & new.keys() if _mounted(old[key]) & _mounted(new[key])}
    groups: dict[tuple[str, ...], list[Action]] = defaultdict(list)
    for action in actions_between(existing, plan):
        key = identity(action.cell)
        groups[key if key[:2] in kept_sectors else key[:2] if key[0] in kept_sites else key[:1]].append(
            action
        )
    return [
        Job(key[0], tuple(actions), is_remote=key[:2] in kept_sectors and actions[0].name != "add")
        for key, actions in groups.items()
    ]


def _mounted(sector: Iterable[Antenna]) -> set[tuple[object, str]]:
    return {(cell.hardware, cell.carrier) for cell in sector}
