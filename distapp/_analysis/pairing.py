"""Which antenna of a new plan is which of the existing one."""

from collections import defaultdict
from dataclasses import dataclass
from difflib import SequenceMatcher

from scipy.optimize import linear_sum_assignment

from distapp._model.plan import LOCKABLE, Antenna, Plan


@dataclass(frozen=True, eq=False)
class Action:
    """Rows count each plan's antennas from 1; slots index the merged list of `pair_up`."""

    site: str
    before: Antenna | None
    row_before: int | None
    slot_before: int | None
    after: Antenna | None
    row_after: int | None
    slot_after: int | None

    @property
    def name(self) -> str:
        return "add" if self.before is None else "remove" if self.after is None else "change"

    @property
    def turns(self) -> bool:
        """Whether it aims an antenna where the old one did not point."""
        return self.after is not None and (self.before is None or apart_deg(self.before, self.after) > 0)


_Entry = tuple[Antenna, int, int]  # an antenna, its row and its slot
_NO_ENTRY = None, None, None


def apart_deg(one: Antenna, other: Antenna) -> int:
    return abs((one.azimuth_deg - other.azimuth_deg + 180) % 360 - 180)


def pair_up(existing: Plan, plan: Plan) -> tuple[list[Antenna], list[Action]]:
    """The antennas of both plans, merged so that each keeps its order, and the actions between the two."""
    knows_locks = any(antenna.locked for antenna in plan)
    knows_names = all(any(antenna.name for antenna in side) for side in (existing, plan))
    old_keys, new_keys = (
        [(a, knows_locks and a.locked, knows_names and a.name) for a in side] for side in (existing, plan)
    )
    merged: list[Antenna] = []
    touched: dict[str, tuple[list[_Entry], list[_Entry]]] = defaultdict(lambda: ([], []))
    for tag, old, old_end, new, new_end in SequenceMatcher(None, old_keys, new_keys, False).get_opcodes():
        if tag == "equal":
            merged += plan[new:new_end]
            continue
        for side, (antennas, rows) in enumerate(
            [(existing, range(old, old_end)), (plan, range(new, new_end))]
        ):
            for row in rows:
                touched[antennas[row].site][side].append((antennas[row], row + 1, len(merged)))
                merged.append(antennas[row])
    return merged, [action for site, sides in touched.items() for action in _site_actions(site, *sides)]


def _site_actions(site: str, olds: list[_Entry], news: list[_Entry]) -> list[Action]:
    pairs: dict[int, int] = {}
    if olds and news:
        efforts = [[_effort(before, after) for after, _, _ in news] for before, _, _ in olds]
        pairs = dict(zip(*linear_sum_assignment(efforts), strict=True))
    return [
        *(Action(site, *old, *(news[pairs[i]] if i in pairs else _NO_ENTRY)) for i, old in enumerate(olds)),
        *(Action(site, *_NO_ENTRY, *new) for i, new in enumerate(news) if i not in pairs.values()),
    ]


def _effort(before: Antenna, after: Antenna) -> float:
    """Pairs that keep a name or a lock come first, then those that keep the aim, then the most alike."""
    altered = {name for name in LOCKABLE if getattr(before, name) != getattr(after, name)}
    keeps_locks = bool(before.locked) and not altered & before.locked
    keeps_name = bool(before.name) and before.name == after.name
    unlike = len(altered) + (before.height_m != after.height_m) + apart_deg(before, after) / 90
    return -1000 * (keeps_locks + keeps_name) + 20 * ("azimuth_deg" in altered) + unlike
