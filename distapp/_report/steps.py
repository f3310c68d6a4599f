"""The work list in words: for each step, only the settings that change, as a rigger would set them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from distapp._formats.changes_csv import settings_on_mast
from distapp._model.instance import Instance
from distapp._model.outcome import Change
from distapp._model.plan import Antenna

_WORDING = {
    "type": ("antenna", "{}"),
    "height_m": ("height", "{:g} m"),
    "true_azimuth_deg": ("azimuth", "{:g}° true"),
    "azimuth_deg": ("azimuth", "{:g}°"),
    "mechanical_tilt_deg": ("mechanical tilt", "{:g}°"),
    "electrical_tilt_deg": ("electrical tilt", "{:g}°"),
    "power_dbm": ("power", "{:g} dBm"),
}


@dataclass(frozen=True)
class Task:
    """One setting of the cells that are named, or their coming or going."""

    cells: str
    what: str
    before: str
    after: str

    def __str__(self) -> str:
        if self.before and self.after:
            return f"{self.cells}: {self.what} from {self.before} to {self.after}"
        return f"{self.what} {self.cells} ({self.before or self.after})"


@dataclass(frozen=True)
class Step:
    site: str
    changes: tuple[Change, ...]
    tasks: tuple[Task, ...]

    @property
    def work(self) -> str:
        return "remote" if self.changes[0].is_remote else "visit"

    def __str__(self) -> str:
        first = self.changes[0]
        mends = f". Effect: {first.mends}" if first.mends else ""
        return f"{first.step}. ({self.work}) {'; '.join(map(str, self.tasks))}{mends}"


def steps_of(instance: Instance, work_list: Sequence[Change]) -> list[Step]:
    cells = [cell for change in work_list for cell in (change.before, change.after) if cell]
    settings = {cell: _in_words(own) for cell, own in settings_on_mast(instance, cells).items()}
    steps = []
    for _, group in groupby(work_list, lambda change: change.step):
        changes, names = tuple(group), defaultdict(list)
        for change in changes:
            cell = change.before or change.after
            assert cell
            before, after = (settings[side] if side else {} for side in (change.before, change.after))
            if before and after:
                altered = [name for name in before | after if before.get(name) != after.get(name)]
                tasks = [(name, before.get(name, "none"), after.get(name, "none")) for name in altered]
            else:
                old, new = (", ".join(map(" ".join, side.items())) for side in (before, after))
                tasks = [(change.action, old, new)]
            for task in tasks:
                names[task].append(_name(cell))
        found = tuple(Task(", ".join(named), *task) for task, named in names.items())
        steps.append(Step(_site(changes[0]), changes, found))
    return steps


def _site(change: Change) -> str:
    return next(cell.site for cell in (change.before, change.after) if cell)


def _name(cell: Antenna) -> str:
    sector = cell.sector and f"sector {cell.sector}"
    return cell.name or " ".join(filter(None, (cell.site, sector, cell.carrier)))


def _in_words(settings: dict[str, object]) -> dict[str, str]:
    """The azimuth is from true north, where that is known."""
    words: dict[str, str] = {}
    for key, (name, form) in _WORDING.items():
        if settings[key] is not None:
            words.setdefault(name, form.format(settings[key]))
    return words
