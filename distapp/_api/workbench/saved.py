"""`edits.json`: where a workbench began, each step since, and its variants."""

import json
import warnings
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path

from pydantic import TypeAdapter

from distapp._analysis.edit_rules import checked
from distapp._analysis.edits import Step, edited, edits_between
from distapp._formats.atomic import replacing
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.plan import Plan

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

    def plan(self) -> Plan:
        return reduce(edited, self.done, self.start)


_JSON = TypeAdapter(Saved)


def write_saved(folder: Path, saved: Saved) -> None:
    with replacing(folder / EDITS) as draft:
        draft.write_bytes(_JSON.dump_json(saved))


def read_saved(folder: Path, instance: Instance, start: Plan) -> Saved:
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
    return saved


def _check(saved: Saved, instance: Instance) -> None:
    antennas, plan = {antenna for plan in saved.variants.values() for antenna in plan}, saved.start
    for edit in (edit for step in (*saved.done, *reversed(saved.undone)) for edit in step):
        if not 0 <= edit.index <= len(plan) or (edit.before and edit.before not in plan[edit.index :][:1]):
            raise InputError("Its steps do not follow from each other.")
        plan = edited(plan, [edit])
        antennas.update([edit.after] if edit.after else [])
    for antenna in antennas:
        checked(instance, antenna)
