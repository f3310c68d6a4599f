from dataclasses import replace

import numpy as np
import pytest

from distapp._formats import bundle
from distapp._formats.bundle import write_bundle
from distapp._formats.store import fingerprint
from distapp._model.errors import InputError, InputWarning
from distapp._scenario.load import load_instance
from distapp._scenario.spec import ScenarioSpec
from tests.worlds import rough_world, smooth_world


def save(path, world, save=np.savez, **changes):
    grid, sites = world.grid, world.sites
    arrays = {"mesh_m": grid.mesh_m, "origin": [grid.west_m, grid.north_m], "crs": grid.crs}
    arrays |= {"site_id": sites.ids, "site_x": sites.x_m, "site_y": sites.y_m}
    arrays |= {
        key: getattr(world, key) for key in ("threshold_dbm", "traffic_erl", "loss_db", "elevation_deg")
    }
    save(path, **{name: value for name, value in (arrays | changes).items() if value is not None})
    return path


def load(path):
    return load_instance(path, ScenarioSpec())


@pytest.mark.parametrize("seed", range(5))
def test_a_bundle_gives_the_instance_of_its_matrices_and_exports_the_same(tmp_path, seed):
    world = rough_world(seed)
    instance = load(save(tmp_path / "in.npz", world))
    assert fingerprint(instance) == fingerprint(world.instance())
    instance = replace(instance, sites=replace(instance.sites, cost=np.arange(9.0)))
    write_bundle(instance, tmp_path / "out.npz")
    assert fingerprint(load(tmp_path / "out.npz")) == fingerprint(instance)
    with np.load(tmp_path / "out.npz") as out:
        kept = ~np.isnan(out["loss_db"])
        assert kept.any()
        np.testing.assert_array_equal(out["loss_db"][kept], world.loss_db[kept])
        np.testing.assert_array_equal(out["threshold_dbm"], world.threshold_dbm)


def test_the_ways_that_numpy_saves_arrays_all_read_alike(tmp_path):
    world = rough_world(0)
    for options in (
        {"save": np.savez_compressed},
        {"loss_db": np.asfortranarray(world.loss_db), "traffic_erl": np.asfortranarray(world.traffic_erl)},
        {"loss_db": world.loss_db.astype(">f4"), "mesh_m": [400]},
        {"site_id": np.array(world.sites.ids, "S"), "crs": b"EPSG:32632"},
    ):
        assert fingerprint(load(save(tmp_path / "b.npz", world, **options))) == fingerprint(world.instance())
    assert load(save(tmp_path / "b.npz", world, site_id=np.arange(9), crs=None)).sites.ids[8] == "8"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"site_x": None}, "site_x is missing"),
        ({"elevation_deg": None}, "elevation_deg is missing"),
        ({"site_y": [1.0]}, r"site_y has the shape \(1,\). It must be \(14\)"),
        ({"loss_db": np.ones((14, 30, 24))}, r"loss_db has the shape .* must be \(14, 24, 30\)"),
        ({"loss_db": np.full((14, 24, 30), -120)}, r"loss_db\[0, 0, 0\] of site 'S0' is out of range"),
        ({"elevation_deg": np.full((14, 24, 30), 91)}, "from -90 to 90"),
        ({"threshold_dbm": np.full((24, 30), 90)}, r"threshold_dbm\[0, 0\] is 90"),
        ({"threshold_dbm": np.full((24, 30), np.nan)}, "no service point"),
        ({"traffic_erl": np.full((24, 30), np.nan)}, r"traffic_erl\[0, 0\] is nan"),
        ({"site_id": ["A"] * 14}, "holds 'A' 14 times"),
        ({"site_id": np.array(list("ABCDEFGHIJKLMN"), object)}, "pickled"),
        ({"mesh_m": 0}, "mesh_m is 0"),
        ({"mesh_m": "200"}, "Save it as numbers"),
        ({"crs": "EPSG:4326"}, "not in metres"),
        ({"format_version": 3}, "version 3 is newer"),
    ],
)
def test_a_bad_bundle_is_refused_with_the_array_and_the_place(tmp_path, changes, words):
    with pytest.raises(InputError, match=f"b.npz: .*{words}"):
        load(save(tmp_path / "b.npz", smooth_world(), **changes))


def test_traffic_outside_the_service_points_warns(tmp_path):
    world = smooth_world()
    world.threshold_dbm[0, 0], world.traffic_erl[0, 0] = np.nan, 2.5
    with pytest.warns(InputWarning, match=r"2\.5 Erlang lie where"):
        load(save(tmp_path / "b.npz", world))


@pytest.mark.parametrize("how", [np.savez, np.savez_compressed])
def test_a_damaged_bundle_is_refused_or_reads_the_same(tmp_path, how):
    world, rng = smooth_world(rows=4, cols=5, sites=2), np.random.default_rng(0)
    path = save(tmp_path / "b.npz", world, how, crs=None)
    whole, wanted = path.read_bytes(), fingerprint(load(path))
    refused = 0
    for at in rng.integers(0, len(whole), 150):
        path.write_bytes(whole[:at] + rng.bytes(1) + (whole[at + 1 :] if at % 5 else b""))
        try:
            assert fingerprint(load(path)) == wanted
        except InputError:
            refused += 1
    assert refused > 50


def test_dense_matrices_above_the_limit_are_neither_read_nor_written(tmp_path, monkeypatch):
    world = smooth_world()
    monkeypatch.setattr(bundle, "MAX_MATRIX_VALUES", 10_000)
    with pytest.raises(InputError, match="above the limit"):
        load(save(tmp_path / "b.npz", world))
    with pytest.raises(InputError, match="Write a built instance"):
        write_bundle(world.instance(), tmp_path / "out.npz")
    assert not (tmp_path / "out.npz").exists()
