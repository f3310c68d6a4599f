"""The evaluator against figures that 3GPP has published."""

from dataclasses import replace

import numpy as np
import pytest

from distapp._engine.network import Network
from distapp._engine.scoring import evaluate, make_problem
from distapp._model.carrier import Carrier
from distapp._model.grid import Grid
from distapp._model.layout import to_layout
from distapp._model.plan import Antenna
from distapp._model.radio import AntennaType, Radio, parabolic_diagram_cdb
from tests.worlds import World, make_sites

# TR 36.873, phase 1 of the calibration: 3D-UMa with one antenna element, at full load and without noise.
UMA_SINR_DB = {5: -3.1, 25: 0.6, 50: 4.9, 75: 11.6, 95: 22.6}
APART_M, MAST_M, GHZ = 500.0, 25.0, 2.0


@pytest.mark.parametrize(("sinr_db", "bits_per_hz"), [(-10, 0.08), (0, 0.60), (10, 2.08), (20, 3.99)])
def test_the_rates_of_tr_36_942(sinr_db, bits_per_hz):
    carrier, mhz, demand_mbps, point = Carrier(), 18, 1.0, np.ones((1, 1))
    noise_dbm = -174 + 10 * np.log10(mhz * 1e6) + 9
    loss_db = 40 + 11.15 - 2 - noise_dbm - sinr_db
    world = World(
        Grid(0.0, 0.0, 100.0, 1, 1),
        make_sites([900.0], [0.0]),
        Radio.on_carrier(carrier),
        -140 * point,
        demand_mbps * point,
        loss_db * point[None],
        0 * point[None],
    )
    network = Network(make_problem(world.instance()))
    network.load(to_layout(network.problem.instance, [Antenna("S0", "OD", 40)]))
    load_in_search = carrier.max_load * network.state.load[0] / network.state.capacity[0]
    assert demand_mbps / load_in_search / mhz == pytest.approx(bits_per_hz, abs=0.005)
    assert np.nanmax(network.coverage().rates.throughput_mbps) / mhz == pytest.approx(bits_per_hz, abs=0.005)


def uma_loss_db(rng, ground_m, user_m, indoors):
    """By site and user: tables 7.2-1 and 7.2-2 of TR 36.873, with streets and buildings of 20 m."""
    log, inside_m = np.log10, indoors * rng.uniform(0, 25, ground_m.shape)
    outside_m, direct_m = np.maximum(ground_m - inside_m, 18), np.hypot(ground_m, MAST_M - user_m)
    near = np.exp(-outside_m / 63)
    high = (np.maximum(user_m - 13, 0) / 10) ** 1.5 * 1.25e-6 * outside_m**3 * np.exp(-outside_m / 150)
    in_sight = rng.random(ground_m.shape) < (18 / outside_m * (1 - near) + near) * (1 + high)
    break_m = 4 * (MAST_M - 1) * (user_m - 1) * GHZ / 0.3
    beyond_db = 40 * log(direct_m) - 9 * log(break_m**2 + (MAST_M - user_m) ** 2)
    clear_db = 28 + 20 * log(GHZ) + np.where(ground_m < break_m, 22 * log(direct_m), beyond_db)
    hidden_db = (
        161.04
        + (7.5 - 7.1) * log(20)
        - (24.37 - 3.7 * (20 / MAST_M) ** 2) * log(MAST_M)
        + (43.42 - 3.1 * log(MAST_M)) * (log(direct_m) - 3)
        + 20 * log(GHZ)
        - (3.2 * log(17.625) ** 2 - 4.97)
        - 0.6 * (user_m - 1.5)
    )
    shadowing_db = rng.normal(0, np.where(indoors, 7, np.where(in_sight, 4, 6)))
    outdoor_db = np.where(in_sight, clear_db, np.maximum(clear_db, hidden_db))
    return outdoor_db + indoors * (20 + 0.5 * inside_m) + shadowing_db


def uma_world():
    """Two rings of sites round a central one, and a user on each point of the central hexagon."""
    rng, grid = np.random.default_rng(0), Grid(-300.0, 300.0, 4.0, 150, 150)
    steps = [(a, b) for a in range(-2, 3) for b in range(-2, 3) if abs(a + b) <= 2]
    sites = np.array([APART_M * (a + b * np.exp(1j * np.pi / 3)) for a, b in steps])
    users = grid.x_m(np.arange(grid.cols)) + 1j * grid.y_m(np.arange(grid.rows))[:, None]
    ground_m = np.abs(users - sites[:, None, None])
    central = (ground_m.argmin(axis=0) == steps.index((0, 0))) & (np.abs(users) >= 35)
    indoors = rng.random(users.shape) < 0.8
    user_m = 1.5 + 3 * indoors * rng.integers(rng.integers(4, 9, users.shape))
    diagrams = (parabolic_diagram_cdb(angles, 65, 30) for angles in (360, 3600))
    return World(
        grid,
        make_sites(sites.real, sites.imag),
        Radio((AntennaType("element", True, 800, *diagrams),)),
        np.where(central, -130.0, np.nan),
        np.zeros(users.shape),
        uma_loss_db(rng, ground_m, user_m, indoors) - 20,  # which drowns the noise
        np.degrees(np.arctan2(user_m - MAST_M, ground_m)),
    )


def test_the_sinr_percentiles_of_tr_36_873():
    world = uma_world()
    plan = tuple(Antenna(site, "element", 46, aim) for site in world.sites.ids for aim in (60, 180, 300))

    def coverage(sinr_target_db):
        carrier = Carrier(max_load=1, sinr_target_db=sinr_target_db)
        radio = replace(Radio.on_carrier(carrier), types=world.radio.types)
        return evaluate(make_problem(replace(world, radio=radio).instance()), plan)

    found = coverage(0)
    assert (found.score.antennas, found.score.uncovered) == (57, 0)
    percentiles = np.nanpercentile(found.rates.sinr_db, list(UMA_SINR_DB))
    assert percentiles == pytest.approx(list(UMA_SINR_DB.values()), abs=1)
    # The search has its own arithmetic, and counts the points below a target.
    for percent, sinr_db in zip(UMA_SINR_DB, percentiles, strict=True):
        assert coverage(sinr_db).score.interference == pytest.approx(percent, abs=0.05)
