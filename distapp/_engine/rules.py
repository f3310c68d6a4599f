"""Which changes a network may undergo. Every operator asks `allowed`, so no rule is written twice."""

from distapp._engine.gene import EMPTY, azimuth_of, kind_of, mount_of, pack
from distapp._engine.state import State
from distapp._jit.compiler import inlined, kernel
from distapp._model.site_rules import may_share_site

NO_SLOT = -1

_may_share_site = inlined(may_share_site)


@inlined
def site_of(state: State, gene: int) -> int:
    """NO_SITE for EMPTY."""
    return state.site_of_mount[mount_of(gene) + 1]


@inlined
def slot_at(state: State, site: int, sector: int) -> int:
    """The slot of one of the `state.sectors[site]` antennas on a site."""
    return state.site_slots[site * state.limits.max_sectors + sector]


@kernel
def fitted(state: State, mount: int, kind: int, power_dbm: int, azimuth_deg: int, downtilt_deg: int) -> int:
    """The nearest gene that an antenna of this kind can take."""
    kinds = state.kinds
    power_dbm = min(max(power_dbm, kinds.min_power_dbm[kind]), kinds.max_power_dbm[kind])
    downtilt_deg = min(max(downtilt_deg, kinds.min_tilt_deg[kind]), kinds.max_tilt_deg[kind])
    return pack(mount, kind, power_dbm, azimuth_deg % 360 if kinds.directive[kind] else 0, downtilt_deg)


@kernel
def free_slot(state: State, site: int) -> int:
    """Where a new antenna on `site` goes: the place of one that was removed there, if any. May be NO_SLOT."""
    limits = state.limits
    for sector in range(limits.max_sectors):
        slot = limits.original_slots[site * limits.max_sectors + sector]
        if slot != NO_SLOT and state.gene[slot] == EMPTY:
            return slot
    while state.free_from < state.unserved_slot and state.gene[state.free_from] != EMPTY:
        state.free_from += 1
    return state.free_from if state.free_from < state.unserved_slot else NO_SLOT


@kernel
def allowed(state: State, slot: int, gene: int) -> bool:
    """Whether the slot may change to `gene`, which is EMPTY or `fitted`. No change at all is refused."""
    if slot == NO_SLOT or gene == state.gene[slot]:
        return False
    limits, old = state.limits, state.gene[slot]
    locked_bits = limits.locked_bits[slot] if slot < limits.reserved else 0
    if gene == EMPTY:
        return not locked_bits and not (
            limits.required[site_of(state, old)] and state.sectors[site_of(state, old)] == 1
        )
    site = site_of(state, gene)
    original = limits.original[slot] if slot < limits.reserved else gene
    if site != site_of(state, original) or (gene ^ original) & locked_bits:
        return False
    if old != EMPTY:
        return mount_of(gene) == mount_of(old) and _fits_beside(state, slot, gene)
    if limits.forbidden[site] or state.sectors[site] == limits.max_sectors:
        return False
    dearer = state.cost_of_mount[mount_of(gene)] - state.paid[site]
    affordable = state.site_cost + dearer <= limits.budget
    if state.sectors[site] == 0:
        return affordable and state.sites < limits.max_sites and not is_crowded(state, site)
    return (affordable or dearer <= 0) and _fits_beside(state, slot, gene)


@inlined
def is_locked(state: State, slot: int) -> bool:
    return slot < state.limits.reserved and state.limits.locked_bits[slot] != 0


@inlined
def is_crowded(state: State, site: int) -> bool:
    """Whether an open site is nearer to this one than the least distance."""
    limits, crowded = state.limits, False
    for index in range(limits.too_near_start[site], limits.too_near_start[site + 1]):
        crowded |= state.sectors[limits.too_near[index]] > 0
    return crowded


@inlined
def site_cost_with(state: State, site: int, slot: int, gene: int) -> int:
    """What the site would cost with `slot` so set: as much as its dearest mount in use."""
    cost = 0 if gene == EMPTY else state.cost_of_mount[mount_of(gene)]
    for sector in range(state.sectors[site]):
        other_slot = slot_at(state, site, sector)
        if other_slot != slot:
            cost = max(cost, state.cost_of_mount[mount_of(state.gene[other_slot])])
    return cost


@inlined
def _fits_beside(state: State, slot: int, gene: int) -> bool:
    site, directive = site_of(state, gene), state.kinds.directive
    for sector in range(state.sectors[site]):
        other_slot = slot_at(state, site, sector)
        other = state.gene[other_slot]
        if other_slot != slot and not _may_share_site(
            directive[kind_of(gene)] & directive[kind_of(other)] != 0,
            azimuth_of(gene),
            azimuth_of(other),
            state.limits.min_angle_deg,
            _aimed_as_built(state, slot, gene) and _aimed_as_built(state, other_slot, other),
        ):
            return False
    return True


@inlined
def _aimed_as_built(state: State, slot: int, gene: int) -> bool:
    limits = state.limits
    if slot >= limits.reserved or not state.kinds.directive[kind_of(limits.original[slot])]:
        return False
    return azimuth_of(gene) == azimuth_of(limits.original[slot])


@kernel
def changes_at(state: State, site: int, slot: int, gene: int) -> int:
    """The fewest additions, changes and removals that turn the existing site into this one, `slot` so set."""
    limits = state.limits
    first = site * limits.max_sectors
    before = after = matched_bits = matches = 0
    while before < limits.max_sectors and limits.original_slots[first + before] != NO_SLOT:
        before += 1
    for sector in range(state.sectors[site] + 1):
        present = gene
        if sector < state.sectors[site]:
            other_slot = slot_at(state, site, sector)
            present = EMPTY if other_slot == slot else state.gene[other_slot]
        after += present != EMPTY
        for old in range(before):
            if not matched_bits >> old & 1 and limits.original[limits.original_slots[first + old]] == present:
                matched_bits |= 1 << old
                matches += 1
                break
    return max(before, after) - matches
