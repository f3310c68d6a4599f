#!/usr/bin/env python3
"""Score a plan on a matrix bundle under the 4G/5G model (docs/model.md), with the built-in antenna types.

Prints one JSON object. Slow and plain on purpose: it shares no code with the product.
"""

import json

import numpy as np
import referee
from referee import fixed

DEFAULTS = {
    "resource_blocks": 100,
    "subcarrier_khz": 15,
    "downlink_share": 1,
    "mimo_gain": 1,
    "noise_figure_db": 9,
    "max_bits_per_hz": 4.4,
    "max_load": 0.8,
    "sinr_target_db": 0,
}
LESS_LOSS_CDB = 500  # the built-in types lose 2 dB here, and 7 dB in the paper's model
MOST_POWER_DBM = 49
SHANNON_SHARE = 0.6
LEAST_SINR = 0.1
AUDIBLE_BELOW_NOISE_CDB = 1000


def bits_per_hz(sinr, most):
    return np.minimum(SHANNON_SHARE * np.log2(1 + np.maximum(sinr, LEAST_SINR)), most)


def read_plan(path):
    return referee.read_plan(path, MOST_POWER_DBM)


def rsrp_less_field_cdb(resource_blocks):
    return LESS_LOSS_CDB - fixed(10 * np.log10(12 * resource_blocks), 100)


def reachable_points(bundle, resource_blocks):
    return referee.reachable_points(bundle, MOST_POWER_DBM, rsrp_less_field_cdb(resource_blocks))


def listen(bundle, plan, resource_blocks, noise_cdb):
    """Each service point's best RSRP and its antenna; and by antenna, where it is heard and its power there.

    It takes one antenna at a time, since a country's antennas by its points would not fit in memory.
    """
    best_cdb = np.full(np.sum(~np.isnan(bundle["threshold_dbm"])), np.iinfo(np.int64).min)
    strongest, heard = np.zeros(len(best_cdb), int), []
    for number, antenna in enumerate(plan):
        rsrp_cdb = referee.field_strengths(bundle, [antenna])[0] + rsrp_less_field_cdb(resource_blocks)
        strongest[rsrp_cdb > best_cdb] = number
        best_cdb = np.maximum(best_cdb, rsrp_cdb)
        points = np.flatnonzero(rsrp_cdb - noise_cdb > -AUDIBLE_BELOW_NOISE_CDB).astype(np.int32)
        heard.append((points, 10 ** ((rsrp_cdb[points] - noise_cdb) / 1000)))
    return best_cdb, strongest, heard


def score(bundle, plan, weights=(10, 1, 1), cover_target=1.0, reachable=None, **keys):
    """`reachable` is what `reachable_points` gives, for a caller who scores many plans."""
    radio = DEFAULTS | keys
    subcarriers, subcarrier_hz = 12 * radio["resource_blocks"], 1000 * radio["subcarrier_khz"]
    megahertz = subcarriers * subcarrier_hz / 1e6 * radio["downlink_share"] * radio["mimo_gain"]
    noise_cdb = fixed(-174 + 10 * np.log10(subcarrier_hz) + radio["noise_figure_db"], 100)

    service = ~np.isnan(bundle["threshold_dbm"])
    best_cdb, strongest, heard = listen(bundle, plan, radio["resource_blocks"], noise_cdb)
    covered = best_cdb >= fixed(bundle["threshold_dbm"][service], 100)
    server = np.where(covered, strongest, -1)
    demand_micro = fixed(bundle["traffic_mbps"][service], 1e6)
    all_demand = demand_micro / 1e6

    # From here on: covered points only, and powers in units of the noise.
    cell, demand, signal = server[covered], all_demand[covered], np.zeros(len(server))
    for number, (points, power) in enumerate(heard):
        own = server[points] == number
        signal[points[own]], power[own] = power[own], 0

    def sinr_at(loads):
        others = np.zeros(len(server))
        for load, (points, power) in zip(loads, heard, strict=True):
            others[points] += load * power
        return (signal / (others + 1))[covered]

    def loads_at(sinr):
        mbps = megahertz * bits_per_hz(sinr, radio["max_bits_per_hz"])
        return np.bincount(cell, demand / mbps, len(plan))

    coupled = np.full(len(plan), float(radio["max_load"]))
    sinr = sinr_at(coupled)
    load = loads_at(sinr)
    for _ in range(1000):
        coupled, before = loads_at(sinr_at(np.minimum(coupled, 1))), coupled
        if np.abs(coupled - before).max() < 1e-9:
            break

    carried = np.bincount(cell, demand, len(plan)) * radio["max_load"] / np.maximum(load, radio["max_load"])
    interference = 100 * np.sum(10 * np.log10(sinr) < radio["sinr_target_db"]) / service.sum()
    result = referee.summary(bundle, plan, weights, interference, server) | {
        "overloaded": int((load > radio["max_load"]).sum()),
        "traffic_hold": float(carried.sum() / all_demand.sum()) if all_demand.any() else 1.0,
        "highest_load": float(load.max(initial=0)),
        "highest_coupled_load": float(coupled.max(initial=0)),
        "sinr_db_5_50_95": np.percentile(10 * np.log10(sinr), (5, 50, 95)).tolist() if len(sinr) else None,
    }
    if reachable is None:
        reachable = covered if covered.all() else reachable_points(bundle, radio["resource_blocks"])
    covers_enough = referee.meets_cover_target(covered, reachable, demand_micro, cover_target)
    result["feasible"] = not result["overloaded"] and covers_enough
    return result


def carrier_key(text):
    key, _, value = text.partition("=")
    if key not in DEFAULTS:
        raise SystemExit(f"{key} is not a key. Choose from {', '.join(DEFAULTS)}.")
    return key, float(value)


if __name__ == "__main__":
    parser = referee.argument_parser(__doc__)
    parser.add_argument("keys", nargs="*", type=carrier_key, metavar="KEY=VALUE", help=f"from {DEFAULTS}")
    args = parser.parse_intermixed_args()
    bundle, plan = referee.read_bundle(args.bundle, "traffic_mbps"), read_plan(args.plan)
    print(json.dumps(score(bundle, plan, args.weights, args.cover_target, **dict(args.keys))))
