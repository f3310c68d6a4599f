"""Which changes a network may undergo. Every operator asks `allowed`, so no rule is written twice."""

from distapp._engine.setting import EMPTY, azimuth_of, kind_of, pack, site_of
from distapp._engine.state import State
from distapp._jit.compiler import inlined, kernel

NO_SLOT = -1


@inlined
def slot_at(state: State, site: int, sector: int) -> int:
    """The slot of one of the `state.sectors[site]` antennas on a site."""
    return state.site_slots[site * state.limits.max_sectors + sector]


@kernel
def fitted(state: State, site: int, kind: int, power_dbm: int, azimuth_deg: int, downtilt_deg: int) -> int:
    """The nearest setting that an antenna of this kind can take."""
    kinds = state.kinds
    power_dbm = min(max(power_dbm, kinds.min_power_dbm[kind]), kinds.max_power_dbm[kind])
    downtilt_deg = min(max(downtilt_deg, kinds.min_tilt_deg[kind]), kinds.max_tilt_deg[kind])
    return pack(site, kind, power_dbm, azimuth_deg % 360 if kinds.directive[kind] else 0, downtilt_deg)


@kernel
def free_slot(state: State, site: int) -> int:
    """Where a new antenna on `site` goes: the place of one that was removed there, if any. May be NO_SLOT."""
    limits = state.limits
    for sector in range(limits.max_sectors):
        slot = limits.original_slots[site * limits.max_sectors + sector]
        if slot != NO_SLOT and state.setting[slot] == EMPTY:
            return slot
    while state.free_from < state.nobody and state.setting[state.free_from] != EMPTY:
        state.free_from += 1
    return state.free_from if state.free_from < state.nobody else NO_SLOT


@kernel
def allowed(state: State, slot: int, setting: int) -> bool:
    """Whether the slot may change to `setting`, which is EMPTY or `fitted`. No change at all is refused."""
    if slot == NO_SLOT or setting == state.setting[slot]:
        return False
    limits, old = state.limits, state.setting[slot]
    locked_bits = limits.locked_bits[slot] if slot < limits.reserved else 0
    if setting == EMPTY:
        return not locked_bits and not (limits.required[site_of(old)] and state.sectors[site_of(old)] == 1)
    site = site_of(setting)
    original = limits.original[slot] if slot < limits.reserved else setting
    if site != site_of(original) or (setting ^ original) & locked_bits:
        return False
    if old != EMPTY:
        return site == site_of(old) and _fits_beside(state, slot, setting)
    if limits.forbidden[site] or state.sectors[site] == limits.max_sectors:
        return False
    if state.sectors[site] == 0:
        return state.sites < limits.max_sites and state.site_cost + state.cost_of_site[site] <= limits.budget
    return _fits_beside(state, slot, setting)


@inlined
def _fits_beside(state: State, slot: int, setting: int) -> bool:
    site, directive = site_of(setting), state.kinds.directive
    for sector in range(state.sectors[site]):
        other_slot = slot_at(state, site, sector)
        other = state.setting[other_slot]
        if other_slot == slot:
            continue
        if not (directive[kind_of(setting)] and directive[kind_of(other)]):
            return False
        apart_deg = abs(azimuth_of(setting) - azimuth_of(other))
        too_close = min(apart_deg, 360 - apart_deg) < state.limits.min_angle_deg
        if too_close and not (
            _aimed_as_ever(state, slot, setting) and _aimed_as_ever(state, other_slot, other)
        ):
            return False
    return True


@inlined
def _aimed_as_ever(state: State, slot: int, setting: int) -> bool:
    limits = state.limits
    if slot >= limits.reserved or not state.kinds.directive[kind_of(limits.original[slot])]:
        return False
    return azimuth_of(setting) == azimuth_of(limits.original[slot])


@kernel
def changes_at(state: State, site: int, slot: int, setting: int) -> int:
    """The fewest additions, changes and removals that turn the existing site into this one, `slot` so set."""
    limits = state.limits
    first = site * limits.max_sectors
    before = after = matched_bits = matches = 0
    while before < limits.max_sectors and limits.original_slots[first + before] != NO_SLOT:
        before += 1
    for sector in range(state.sectors[site] + 1):
        present = setting
        if sector < state.sectors[site]:
            other_slot = slot_at(state, site, sector)
            present = EMPTY if other_slot == slot else state.setting[other_slot]
        after += present != EMPTY
        for old in range(before):
            if not matched_bits >> old & 1 and limits.original[limits.original_slots[first + old]] == present:
                matched_bits |= 1 << old
                matches += 1
                break
    return max(before, after) - matches
