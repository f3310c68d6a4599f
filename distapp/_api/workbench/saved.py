"""`edits.json`: where a workbench began, each step since, and its variants."""

import json
import warnings
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path

from pydantic import TypeAdapter

from distapp._analysis.edit_rules import checked
from distapp._analysis.edits import Step, edited, edits_between, with_sectors
from distapp._formats.atomic import replacing
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.plan import Plan
from distapp._model.sectors import with_sector_names

EDITS = "edits.json"
FORMAT_VERSION = 1


@dataclass
class Saved:
    format_version: int
    start: Plan
    revision: int = 0  # counts every change, so that a page can tell that it is behind
    done: list[Step] = field(default_factory=list)
    undone: list[Step] = field(default_factory=list)  # the last is the next to redo
    variants: dict[str, Plan] = field(default_factory=dict)
    rejected: list[str] = field(default_factory=list)  # keys of proposed changes
    focus_m: list[tuple[float, float]] = field(default_factory=list)  # the corners of the focus area

    def plan(self) -> Plan:
        return reduce(edited, self.done, self.start)


_JSON = TypeAdapter(Saved)


def write_saved(folder: Path, saved: Saved) -> None:
    with replacing(folder / EDITS) as draft:
        draft.write_bytes(_JSON.dump_json(saved))


def read_saved(folder: Path, instance: Instance, start: Plan, existing: Plan) -> Saved:
    """Edits that began from another plan are not lost: they become a variant."""
    path = folder / EDITS
    if not path.exists():
        return Saved(FORMAT_VERSION, start)
    mend = "Move it away, or keep new edits elsewhere with --out."
    try:
        text = path.read_bytes()
        is_newer = json.loads(text)["format_version"] > FORMAT_VERSION
        saved = None if is_newer else _JSON.validate_json(text)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged, or is not a workbench's. {mend}") from None
    if saved is None:
        raise InputError(f"{path}: is of a newer format than version {FORMAT_VERSION}. Upgrade distapp.")
    saved.start = with_sector_names(saved.start, existing)
    if edits_between(saved.start, start):
        variants = saved.variants
        if saved.done:
            variants[name := f"Earlier edits {saved.revision}"] = saved.plan()
            message = f"{path}: its edits began from another plan, so they are kept as the variant {name!r}."
            warnings.warn(message, InputWarning, stacklevel=2)
        saved = Saved(FORMAT_VERSION, start, saved.revision + 1, variants=variants)
    try:
        _check(saved, instance)
    except InputError as error:
        raise InputError(f"{path}: does not fit this input ({error}) {mend}") from None
    _name_sectors(saved, existing)
    saved.rejected = [key.removesuffix("-1") for key in saved.rejected]  # as they once ended
    return saved


def is_without_carriers(folder: Path) -> bool:
    """Whether the folder holds edits of a network whose cells name no carrier."""
    try:
        return not any(cell.carrier for cell in _JSON.validate_json((folder / EDITS).read_bytes()).start)
    except (OSError, ValueError):
        return False


def _name_sectors(saved: Saved, existing: Plan) -> None:
    """Edits need not have been saved with the names of their sectors."""
    plan, steps, done = saved.start, [], len(saved.done)
    for step in *saved.done, *reversed(saved.undone):
        steps.append(with_sectors(step, plan, existing))
        plan = edited(plan, steps[-1])
    saved.done, saved.undone = steps[:done], steps[done:][::-1]
    saved.variants = {name: with_sector_names(plan, saved.start) for name, plan in saved.variants.items()}


def _check(saved: Saved, instance: Instance) -> None:
    antennas, plan = {antenna for plan in saved.variants.values() for antenna in plan}, saved.start
    for edit in (edit for step in (*saved.done, *reversed(saved.undone)) for edit in step):
        if not 0 <= edit.index <= len(plan) or (edit.before and edit.before not in plan[edit.index :][:1]):
            raise InputError("Its steps do not follow from each other.")
        plan = edited(plan, [edit])
        antennas.update([edit.after] if edit.after else [])
    for antenna in antennas:
        checked(instance, antenna)
