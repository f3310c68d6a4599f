"""Finds the number of sites where a site costs far more than any one move can gain or lose.

Left to the energy, sites would open while prices are high and never close again. So the walk pays little
for a site but has a quota of them. It is raised when the violations fall more slowly than a schedule, and
lowered when they fall faster.
"""

import math

import numpy as np

from distapp._engine.chance import uniform
from distapp._search.anneal.prices import update_prices
from distapp._engine.network import Network
from distapp._engine.record import Record, keep
from distapp._engine.state import COST_UNIT
from distapp._engine.struct import Struct
from distapp._engine.totals import feasible, points_short, traffic_short_uerl
from distapp._search.anneal.cycle import Cycle, along
from distapp._search.anneal.resize import resize
from distapp._search.anneal.tune import P
from distapp._search.anneal.walk import Walk

UNLIMITED = 2**62
_AGE_A_REVIEW = 0.02
_AGE_AFTER_A_CHANGE = 0.03


class Quota(Struct):
    active: int
    site_cost: int  # the most for the island's district, in COST_UNIT
    least_site_cost: int
    usual_site_cost: int
    traffic_uerl: int  # of the district
    points: int
    tolerance: float  # scales the schedule, so that islands try different numbers of sites
    next_review_age: float
    next_shedding_age: float
    looks: int
    fault_sum: float
    least_fault: float
    unshed: Record  # the network before the quota was last lowered
    unshed_site_cost: int  # or UNLIMITED


def begin_quota(quota: Quota, walk: Walk, cycle: Cycle, wanted: bool) -> None:
    state = walk.state
    weight, worth = state.weight_sites * quota.usual_site_cost / COST_UNIT, (P["worth"] if walk.best.feasible else 2) * cycle.scale
    quota.active = wanted or weight > P["lumpy"] * cycle.scale
    paid = min(1.0, worth / weight) if quota.active and weight else P["prem"]
    walk.site_discount = (1 - paid) * state.weight_sites / COST_UNIT
    quota.site_cost, quota.unshed_site_cost = own_site_cost(walk), UNLIMITED
    if P['quota']:
        _concede(quota, walk, int(P['quota']), 3)
    elif quota.active and walk.best.feasible:
        _shed(quota, walk, round((1 - P["keep"]) * _spare_sites(quota, walk)), 6)
    elif quota.active:
        _concede(quota, walk, math.ceil((1.2 * quota.least_site_cost - quota.site_cost) / quota.usual_site_cost), 3)
    quota.next_review_age = quota.next_shedding_age = cycle.age + 2 * _AGE_AFTER_A_CHANGE
    quota.looks, quota.fault_sum, quota.least_fault = 0, 0.0, np.inf


def own_site_cost(walk: Walk) -> int:
    state = walk.state
    return int(state.cost_of_site[(state.sectors > 0) & (walk.own_site != 0)].sum())


def apply_quota(quota: Quota, walk: Walk) -> None:
    others = walk.state.site_cost - own_site_cost(walk)
    walk.most_site_cost = quota.site_cost + others if quota.active else UNLIMITED


def fault_share(quota: Quota, walk: Walk) -> float:
    """The shares of the district's traffic and points that are not served as they must be."""
    state = walk.state
    overload = walk.overload_uerl / max(quota.traffic_uerl, 1)
    if not state.spare_points:
        return overload + walk.holes / max(quota.points, 1)
    short = points_short(state) / state.service_points, traffic_short_uerl(state) / max(state.total_uerl, 1)
    return overload + P["covw"] * max(*short, 0.0)


def review(quota: Quota, walk: Walk, network: Network, cycle: Cycle) -> None:
    age, fault = cycle.age, fault_share(quota, walk)
    quota.looks += 1
    if P['quota']:
        P.setdefault('log', []).append((age, walk.best.feasible, walk.overload_uerl/1e6, walk.holes))
        return
    quota.fault_sum += fault
    quota.least_fault = min(quota.least_fault, fault)
    if not quota.active or age < quota.next_review_age or (cycle.satisfied and age >= P["last"]):
        return
    fault = math.sqrt(quota.least_fault * quota.fault_sum / quota.looks)
    allowed = quota.tolerance * along(age, P["a0"], P["a1"], P["a2"], 1e-12)
    own, wait = own_site_cost(walk), _AGE_AFTER_A_CHANGE
    sites = own / quota.usual_site_cost
    steps = _AGE_AFTER_A_CHANGE * cycle.length
    if P.get("trace"):
        print(f"{cycle.number} {age:.2f} sites {sites:.0f} fault {fault:.5f} allowed {allowed:.5f} ov {walk.overload_uerl/1e6:.1f} holes {walk.holes} best {walk.best.cost:.1f} {walk.best.feasible}")
    if P.get("where") and cycle.number == 3 and age > 0.45:
        st = walk.state; I = network.problem.instance; Y = lambda s: int((I.grid.north_m - I.sites.y_m[s]) / I.grid.mesh_m)
        fl = walk.knob[3] * walk.temperature / walk.capacity_uerl
        print(f"{age:.2f} n{sites:.0f} {fault:.4f}", " ".join(f"{Y(s)}{'..:'[:3-st.sectors[s]]}" for s in sorted(np.flatnonzero(st.sectors), key=Y)), "OV", sorted((Y(st.setting[k] >> 36), round((st.load_uerl[k] - st.capacity_uerl[k]) / 1e6,1), round(walk.load_price[k] / fl)) for k in range(st.slots_used) if st.load_uerl[k] > st.capacity_uerl[k])[:5], "H", [(int(I.points.tile_row[t] * 8), bin(int(st.hole_lanes[t])).count('1'), round(st.hole_weight[t]*200/walk.knob[4]/walk.temperature)) for t in np.flatnonzero(st.hole_lanes)][:5])
    fault *= not cycle.satisfied
    if age > P["q1"]:
        fault = min(fault, quota.least_fault)
    if age >= 0.9 and walk.best.feasible and walk.best.site_cost <= walk.most_site_cost + quota.usual_site_cost:
        pass
    elif fault > allowed or (fault and age > P["late"]):
        more = max(1, round(sites * np.clip(fault - allowed, 0.005, 0.25)))
        if quota.unshed_site_cost <= own + more * quota.usual_site_cost:
            network.load_settings(quota.unshed.setting[: quota.unshed.slots_used])
            quota.site_cost, quota.next_shedding_age = own_site_cost(walk), age + P["rest"]
        else:
            quota.site_cost = quota.site_cost if age > 1 else own
            _concede(quota, walk, more, _choices(steps, more))
            wait += P['w2'] * (P['q0'] < age < 0.9)
        quota.unshed_site_cost = UNLIMITED
    elif age >= quota.next_shedding_age and ((fault < allowed / P["shed"] and age < P["q0"]) or (cycle.satisfied and age < P["last"])):
        keep(quota.unshed, walk.state)
        quota.unshed_site_cost = own
        fewer = math.ceil((0.15 if fault < allowed / 10 and age < 0.4 else 0.03) * _spare_sites(quota, walk))
        _shed(quota, walk, fewer, _choices(steps, fewer))
        wait = P["wait"]
    else:
        wait = _AGE_A_REVIEW
    quota.next_review_age = age + wait
    quota.looks, quota.fault_sum, quota.least_fault = 0, 0.0, np.inf


def _choices(steps: float, sites: int) -> int:
    return int(np.clip(steps / 300 / max(sites, 1), 3, 100))


def _spare_sites(quota: Quota, walk: Walk) -> float:
    return max(own_site_cost(walk) - quota.least_site_cost, 0) / quota.usual_site_cost


def _concede(quota: Quota, walk: Walk, sites: int, choices: int) -> None:
    quota.site_cost += max(sites, 0) * quota.usual_site_cost
    apply_quota(quota, walk)
    state = walk.state
    for _ in range(sites):
        update_prices(walk)
        # A few holes can outbid a whole town's overload, though a turned antenna may mend them.
        hole_weight = state.hole_weight.copy()
        if uniform(walk.chance) * fault_share(quota, walk) < walk.overload_uerl / max(quota.traffic_uerl, 1):
            state.hole_weight[:], walk.holed = hole_weight / P["boost"], 0
        resize(walk, True, choices)
        state.hole_weight[:] = hole_weight


def _shed(quota: Quota, walk: Walk, sites: int, choices: int) -> None:
    update_prices(walk)
    for _ in range(sites):
        resize(walk, False, choices)
    quota.site_cost = own_site_cost(walk)
