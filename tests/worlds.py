"""Small synthetic instances, with the dense matrices that they were made from."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from distapp._model.carrier import Carrier
from distapp._model.grid import Grid, Points
from distapp._model.instance import Instance, Mounts, Sites
from distapp._model.radio import AntennaType, Radio

SHARED = Path(__file__).resolve().parents[2] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared data is not beside this checkout")


@dataclass
class World:
    grid: Grid
    sites: Sites
    radio: Radio
    threshold_dbm: np.ndarray
    traffic_erl: np.ndarray
    loss_db: np.ndarray
    elevation_deg: np.ndarray

    def instance(self):
        points = Points.from_rasters(self.threshold_dbm, self.traffic_erl)
        return Instance.from_matrices(
            self.grid, points, self.sites, self.radio, self.loss_db, self.elevation_deg
        )


def make_sites(x_m, y_m):
    count = len(x_m)
    ids = tuple(f"S{site}" for site in range(count))
    return Sites(ids, np.asarray(x_m, float), np.asarray(y_m, float), np.ones(count), np.full(count, 30.0))


def smooth_world(seed=0, rows=24, cols=30, sites=14, erlang=300.0, mesh_m=400.0):
    """Open country with mild shadowing, in which feasible plans are easy to find."""
    rng = np.random.default_rng(seed)
    grid = Grid(500_000.0, 5_000_000.0, mesh_m, rows, cols, "EPSG:32632")
    x_m = grid.west_m + rng.uniform(0, cols * mesh_m, sites)
    y_m = grid.north_m - rng.uniform(0, rows * mesh_m, sites)
    east_m = grid.x_m(np.arange(cols))[None, None, :] - x_m[:, None, None]
    north_m = grid.y_m(np.arange(rows))[None, :, None] - y_m[:, None, None]
    distance_m = np.maximum(np.hypot(east_m, north_m), 30)
    loss_db = 120 + 35 * np.log10(distance_m / 1000) + rng.normal(0, 0.5, distance_m.shape)
    traffic = rng.uniform(0, 1, (rows, cols))
    return World(
        grid,
        make_sites(x_m, y_m),
        Radio(),
        np.full((rows, cols), -90.0),
        traffic * erlang / traffic.sum(),
        loss_db,
        np.degrees(np.arctan2(-28.5, distance_m)),
    )


def rough_world(seed, odd_radio=False):
    """Ties, gaps, steep angles, unreachable points and thresholds on both sides of the sensitivity."""
    rng = np.random.default_rng(seed)
    world = smooth_world(seed, rng.integers(3, 28), rng.integers(3, 28), sites=9, erlang=260.0)
    shape = world.threshold_dbm.shape
    world.threshold_dbm = rng.choice([-90.0, -90.0, -80.0, -104.0, np.nan], shape)
    world.threshold_dbm[0, 0] = -90.0
    world.traffic_erl[np.isnan(world.threshold_dbm)] = 0
    world.loss_db = np.round(world.loss_db / 3) * 3
    world.loss_db[rng.random(world.loss_db.shape) < 0.05] = np.nan
    world.loss_db[:, rng.random(shape) < 0.02] = np.inf
    world.elevation_deg[:3] = rng.uniform(-90, 90, (3, *shape))
    # Twin sites tie at every point.
    for values in world.loss_db, world.elevation_deg, world.sites.x_m, world.sites.y_m:
        values[-1] = values[-2]
    if odd_radio:
        world.radio = random_radio(rng)
    return world


def on_carrier(world, seed=None):
    """The same map under 4G, with a tenth as many Mbit/s as it had Erlang. A seed makes the carrier odd."""
    carrier, rng = Carrier(), np.random.default_rng(seed)
    if seed is not None:
        carrier = Carrier(
            resource_blocks=int(rng.choice([25, 52, 273])),
            subcarrier_khz=float(rng.choice([15, 30])),
            downlink_share=rng.uniform(0.6, 1),
            mimo_gain=rng.uniform(1, 2),
            noise_figure_db=rng.uniform(5, 14),
            max_bits_per_hz=rng.uniform(3, 7),
            max_load=rng.uniform(0.4, 1),
            sinr_target_db=rng.uniform(-12, 8),
        )
    radio = Radio.on_carrier(carrier)
    if world.radio.types[0].name != "OD":
        radio = replace(radio, types=world.radio.types, max_sectors=world.radio.max_sectors)
    return replace(
        world, radio=radio, threshold_dbm=world.threshold_dbm - 30, traffic_erl=world.traffic_erl / 10
    )


def on_carriers(world, seed):
    """The same map with two to four odd carriers, which have prices. One type lacks the last carrier."""
    rng, carriers = np.random.default_rng(seed), []
    judged = on_carrier(world, seed).radio.carrier
    for number in range(2 + seed % 3):
        own = replace(
            on_carrier(world, 10 * seed + number).radio.carrier, name=f"C{number}", price=0.07 * number
        )
        own = replace(own, frequency_mhz=rng.uniform(700, 3600), extra_loss_db=rng.uniform(0, 12))
        carriers.append(replace(own, max_load=judged.max_load, sinr_target_db=judged.sinr_target_db))
    world = on_carrier(world, seed)
    omni, wide, narrow = world.radio.types
    by_carrier = {
        each.name: replace(wide, net_gain_cdb=wide.net_gain_cdb - 150 * number)
        for number, each in enumerate(carriers[:-1])
    }
    types = omni, replace(wide, by_carrier=by_carrier), narrow
    return replace(world, radio=replace(world.radio, types=types).with_carriers(tuple(carriers)))


def tiltable(world):
    """Its directive types may be tilted mechanically."""

    def with_range(kind):
        by_carrier = kind.by_carrier and {name: with_range(own) for name, own in kind.by_carrier.items()}
        return replace(kind, mechanical_range_deg=(0, 6 * kind.directive), by_carrier=by_carrier)

    return replace(world, radio=replace(world.radio, types=tuple(map(with_range, world.radio.types))))


def with_heights(world, seed=0):
    """Some sites also offer taller masts, which cost more and lose less."""
    rng = np.random.default_rng(seed)
    site = rng.permutation(np.repeat(np.arange(len(world.sites)), rng.integers(3, size=len(world.sites))))
    taller_m = 5.0 + rng.permutation(len(site))
    more = Mounts(site.astype(np.int32), 30 + taller_m, world.sites.cost[site] + np.round(taller_m / 50, 2))
    return replace(
        world,
        sites=replace(world.sites, more_mounts=more),
        loss_db=np.concatenate([world.loss_db, world.loss_db[site] - taller_m[:, None, None] / 2]),
        elevation_deg=np.concatenate([world.elevation_deg, np.maximum(world.elevation_deg[site] - 0.5, -90)]),
    )


def random_radio(rng):
    """Diagrams with side lobes, negative values and off-centre peaks."""

    def diagram(steps):
        knots = rng.uniform(-300, 3500, 24)
        return np.interp(np.arange(steps), np.arange(24) * steps / 24, knots, period=steps).astype(np.int16)

    types = [
        AntennaType("O", False, 500, np.zeros(360, np.int16), diagram(3600), 60_000_000, (20, 50), (0, 0))
    ]
    for name, capacity_uerl, tilts in ("A", 30_000_000, (-4, 9)), ("B", 50_000_000, (2, 20)):
        gain_cdb = int(rng.integers(800, 2000))
        types.append(
            AntennaType(name, True, gain_cdb, diagram(360), diagram(3600), capacity_uerl, (30, 58), tilts)
        )
    return Radio(
        tuple(types), int(rng.integers(-10200, -9500)), int(rng.integers(1, 8)), int(rng.integers(2, 5))
    )
