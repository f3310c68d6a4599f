"""The diagnosis, on networks with a known fault and against the dense fields."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from distapp._analysis.diagnosis import diagnose
from distapp._api.evaluation import explained, judged
from distapp._engine.scoring import evaluate, make_problem
from distapp._model.diagnosis import FINDING_KINDS
from distapp._model.plan import Antenna
from tests import reference
from tests.worlds import make_sites, on_carrier, on_carriers, smooth_world

MODELS = pytest.mark.parametrize("model", [lambda world: world, on_carrier], ids=["gsm", "lte"])


def row_of_sites(erlang=100.0):
    """Seven sites 1 km apart from west to east, in the middle of a map of 9 by 1 km."""
    world = smooth_world(rows=10, cols=90, mesh_m=100.0)
    grid = world.grid
    world.sites = make_sites(grid.west_m + 1500 + 1000 * np.arange(7), [grid.north_m - 500] * 7)
    places_m = grid.x_m(np.arange(90)) + 1j * grid.y_m(np.arange(10))[:, None]
    distance_m = abs(places_m - (world.sites.x_m + 1j * world.sites.y_m)[:, None, None])
    world.loss_db, world.elevation_deg = 120 + 35 * np.log10(distance_m / 1000), 0 * distance_m
    world.traffic_erl[:] = erlang / 900
    return world, tuple(Antenna(site, "OD", 45, name=f"{site}_1") for site in world.sites.ids)


def found_in(world, plan, kind=None):
    return [each for each in diagnose(make_problem(world.instance()), plan) if kind in (None, each.kind)]


@MODELS
def test_a_sound_network_has_no_findings_though_its_last_cells_serve_far_out(model):
    world, plan = row_of_sites()
    for part in plan, plan[:4], plan[:1], ():
        assert found_in(model(replace(world, traffic_erl=world.traffic_erl / 3)), part) == []
    assert found_in(model(replace(world, traffic_erl=0 * world.traffic_erl)), plan) == []


def test_overloaded_cells_are_ranked_by_what_they_cannot_carry():
    world, plan = row_of_sites(270.0)
    world.traffic_erl[0, -1] += 5
    east, west = found_in(world, plan)
    assert (east.kind, east.rank, east.cells, west.rank, west.cells) == ("overloaded", 1, (6,), 2, (0,))
    assert (east.demand, west.demand, east.x_m) == pytest.approx((22, 17, world.sites.x_m[6]))
    assert all(text in east.message for text in ("S6_1 (omnidirectional) is 151.2%", "22 Erlang of its 65"))


@MODELS
def test_a_cell_that_serves_past_its_neighbours_overshoots(model):
    world, plan = row_of_sites()
    world.loss_db[0, :, 58:63] = 90
    (found,) = found_in(model(world), plan, "overshooting")
    assert (found.cells, found.x_m) == ((0,), world.grid.west_m + 6050)
    assert found.demand == pytest.approx(model(world).traffic_erl[:, 58:63].sum(), rel=1e-4)
    assert all(text in found.message for text in ("S0_1", "20%", "4.6 km out", "2.0 km away"))


@MODELS
def test_a_cell_that_serves_nothing_is_idle_unless_it_faces_off_the_map(model):
    world, plan = row_of_sites()
    drowned = [Antenna("S3", "SD", 26, azimuth_deg) for azimuth_deg in (0, 90)]
    (found,) = found_in(model(world), (*plan, *drowned))
    assert (found.kind, found.cells, found.demand) == ("idle", (8,), 0)
    assert "No point is served by cell 9 on site S3 (azimuth 90° from true north)" in found.message


@pytest.mark.parametrize("seed", range(3))
def test_polluted_areas_are_those_of_the_dense_fields(seed):
    world = smooth_world(seed, mesh_m=100.0)
    world = (world, on_carrier(world), on_carriers(world, 1))[seed]
    problem, cells = make_problem(world.instance()), itertools.product(world.sites.ids, (20, 140, 260))
    plan = tuple(
        Antenna(site, "SD", 45, azimuth_deg, 2, carrier=name, mechanical_tilt_deg=2)
        for site, azimuth_deg in cells
        for name in world.radio.carrier_names
    )
    coverage, points, wanted = evaluate(problem, plan), problem.instance.points, []
    mean_traffic = coverage.cell_traffic_micro[coverage.cell_traffic_micro > 0].mean() / 1e6
    layers = zip(world.radio.carrier_names, reference.fields_cdb(world, plan), coverage.layers, strict=True)
    for name, fields_cdb, own in layers:
        near = (fields_cdb >= fields_cdb.max(axis=0) - 600) & reference.covers(world, fields_cdb.max(axis=0))
        demand = world.traffic_erl.round(6) * (points.scatter(world.grid, own.rates.share, 0) if seed else 1)
        labels, count = ndimage.label(near.sum(axis=0) >= 4)
        for area in labels == np.arange(1, count + 1)[:, None, None]:
            if area.sum() >= 4 and demand[area].sum() > mean_traffic:
                wanted.append((demand[area].sum(), name, (near * demand)[:, area].sum(axis=1), area))
    findings = diagnose(problem, plan, coverage)
    assert findings == explained(judged(problem, plan, 0)).diagnosis
    assert list(findings) == sorted(findings, key=lambda each: (FINDING_KINDS.index(each.kind), each.rank))
    polluted, grid = [each for each in findings if each.kind == "polluted"], world.grid
    assert polluted
    for found, (demand, name, heard, area) in zip(polluted, sorted(wanted, reverse=True), strict=True):
        assert (found.demand, found.carrier) == (pytest.approx(demand), name)
        assert heard[list(found.cells)] == pytest.approx(np.sort(heard[heard > 0])[::-1][:6])
        assert area[int((grid.north_m - found.y_m) // 100), int((found.x_m - grid.west_m) // 100)]
