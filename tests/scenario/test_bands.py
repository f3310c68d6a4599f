"""Each carrier's losses, as stored beside the others', against a scenario of that carrier alone."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from distapp._engine import links as access
from distapp._formats.bundle import write_bundle
from distapp._formats.store import fingerprint
from distapp._jit import lanes
from distapp._jit.compiler import kernel
from distapp._model.errors import InputError, InputWarning
from distapp._model.links import NO_SIGNAL_CDB
from distapp._scenario.load import load_instance, region_of
from distapp._scenario.propagation.hata import Hata
from tests.scenarios import make_spec, small_spec, write_points, write_raster

pytestmark = pytest.mark.filterwarnings("ignore::distapp._scenario.propagation.cautions.ModelWarning")
CARRIERS = {
    "N3500": {"technology": "nr", "frequency_mhz": 3500},
    "L800": {"frequency_mhz": 800},
    "L1800": {"frequency_mhz": 1800},
}
EVERY = slice(None)
ERROR_DB = 0.0601


def region_spec(folder, hilly=False, **keys):
    if hilly:
        east, south = np.meshgrid(*[np.arange(170)] * 2)
        hills_m = 200 + 90 * np.sin(east / 7) * np.cos(south / 9) + 30 * np.sin((east + south) / 3)
        keys["terrain"] = write_raster(folder / "dem.tif", hills_m, 100, -500, -500)
    sites = write_points(folder / "sites.csv", [(500, 500, "A"), (9000, 7000, "B")], "id")
    demand = write_points(folder / "demand.csv", [(8000, 8000, 400)], "mbps") | {"cell_m": 16_000}
    return small_spec(folder, sites=sites, demand=demand, **{"carriers": CARRIERS} | keys)


def assert_as_alone(spec):
    instance = load_instance(None, spec)
    links, shape = instance.links, instance.points.service.shape
    most_db = region_of(None, spec).linker.most_db
    for carrier in instance.radio.carriers:
        alone = region_of(None, replace(spec, carriers={carrier.name: spec.carriers[carrier.name]})).linker
        for mount in range(2):
            own, wanted_db, stored_db = links.of_mount(mount), np.full(shape, np.inf), np.full(shape, np.inf)
            tiles, loss_db = alone.losses_db(mount)
            wanted_db[tiles] = np.where(instance.points.service[tiles], loss_db, np.inf)
            stored_db[links.tile[own]] = links.losses_cdb(own, carrier.band) / 100
            heard = wanted_db < most_db - 21  # at any elevation
            error_db = np.abs(stored_db[heard] - wanted_db[heard])
            assert error_db.max() <= ERROR_DB
            assert (stored_db >= np.fmin(wanted_db, alone.most_db) - ERROR_DB).all()
            assert (np.diff(links.least_loss_cdb[own]) >= 0).all()
    return instance


@pytest.mark.parametrize(
    ("model", "hilly"), [("hata", False), ("hata", True), ("p1812", True), ("uma", False)]
)
def test_each_carrier_has_the_loss_at_its_frequency_in_little_room(tmp_path, model, hilly):
    spec = region_spec(tmp_path, hilly, propagation={"model": model})
    three = assert_as_alone(spec)
    one = load_instance(None, replace(spec, carriers={"L800": spec.carriers["L800"]}))
    assert [carrier.band for carrier in three.radio.carriers] == [2, 0, 1]
    assert three.links.nbytes <= 1.7 * one.links.nbytes


def test_a_constant_difference_is_exact_and_needs_no_planes(tmp_path):
    links = load_instance(None, region_spec(tmp_path)).links
    low_db, high_db = (Hata(mhz, "suburban", 1.5).line(30)[0] for mhz in (800, 1800))
    is_far = links.least_loss_cdb > 11_000  # near the mast, free space is the floor
    assert not links.excess_planes[is_far].any()
    assert set(links.excess_low_cdb[is_far, 0].tolist()) - {NO_SIGNAL_CDB} == {
        round(100 * (high_db - low_db))
    }


def predicted_spec(folder):
    """Losses that have nothing in common, with holes."""
    rng, carriers = np.random.default_rng(0), {}
    for name, keys in CARRIERS.items():
        for site in "AB":
            loss_db = rng.uniform(100, 100 + np.repeat([0, 1, 20, 120], 20), (80, 80))
            loss_db[40:][rng.random((40, 80)) < 0.3] = np.nan
            write_raster(folder / name / f"{site}.tif", loss_db, 200)
        carriers[name] = keys | {"predictions": name}
    return region_spec(folder, carriers=carriers)


@kernel
def read_losses(links, band, vectors, values, least):
    for link in range(len(least)):
        lanes.store(vectors[link], 0, access.losses_cdb(links, link, band))
        least[link] = access.least_loss_cdb_in(links, link, band)
        for lane in range(64):
            values[link, lane] = access.loss_cdb_at(links, link, lane, band)
    return access.least_excess_cdb(links, band)


def test_kernels_read_any_predictions_as_numpy_does(tmp_path):
    instance = assert_as_alone(predicted_spec(tmp_path))
    links = instance.links
    assert set(links.excess_planes.ravel()) == {0, 1, 2, 3}
    for band in range(3):
        wanted = links.losses_cdb(EVERY, band)
        vectors, values, least = np.zeros_like(wanted), np.zeros_like(wanted), np.zeros(len(wanted), int)
        excess_cdb = read_losses(access.link_arrays(links), band, vectors, values, least)
        assert np.array_equal(vectors, wanted) and np.array_equal(values, wanted)
        assert (least <= wanted.min(axis=1)).all()
        assert (links.least_loss_cdb.astype(int) + excess_cdb <= least).all()
        assert (wanted[links.loss_cdb == NO_SIGNAL_CDB] == NO_SIGNAL_CDB).all()
    covered = instance.covers(0, instance.radio.best_level_cdb().max())
    assert covered.sum() > instance.covers(0, instance.radio.best_level_cdb().max(), band=0).sum()
    assert links.loss_cdb[links.of_mount(0)][covered].max() <= instance.most_covering_loss_cdb()


def test_a_corrected_carrier_may_reach_farther_than_a_lower_one(tmp_path):
    carriers = CARRIERS | {"L1800": {"frequency_mhz": 1800, "correction": {"offset_db": -30}}}
    instance = assert_as_alone(region_spec(tmp_path, True, carriers=carriers))
    assert instance.links.least_excess_cdb()[1] < 0


def test_carriers_that_share_predictions_are_told_apart_or_warned_of(tmp_path):
    spec = replace(predicted_spec(tmp_path), predictions=str(tmp_path / "L800"))
    for own in spec.carriers.values():
        own.predictions = None
    with pytest.warns(InputWarning, match="has one path loss"):
        assert load_instance(None, spec).links.bands == 1
    spec.carriers["L1800"].extra_loss_db, spec.carriers["N3500"].extra_loss_db = 8, 12
    with warnings.catch_warnings(action="error", category=InputWarning):
        load_instance(None, spec)


def test_a_built_instance_keeps_its_bands(tmp_path):
    spec, built = region_spec(tmp_path, True), tmp_path / "built"
    held, stored = load_instance(None, spec), load_instance(None, spec, store=built)
    assert stored.radio.carriers == held.radio.carriers and fingerprint(stored) == fingerprint(held)
    assert np.array_equal(stored.links.losses_cdb(EVERY, 2), held.links.losses_cdb(EVERY, 2))
    lower = replace(held.links, excess_low_cdb=held.links.excess_low_cdb - 1)
    assert fingerprint(replace(held, links=lower)) != fingerprint(held)

    def changed(**carriers):
        return load_instance(built, make_spec(tmp_path, carriers=carriers))

    assert changed(More={"frequency_mhz": 1800}).radio.carriers[-1].band == 1
    with pytest.raises(InputError, match="path losses for 3500, 800, 1800 MHz only"):
        changed(More={"frequency_mhz": 2600})
    with pytest.raises(InputError, match=r"one path loss.*carriers\.N3500\.enabled=false"):
        write_bundle(stored, tmp_path / "all.npz")
    write_bundle(changed(L800={"enabled": False}, N3500={"enabled": False}), tmp_path / "one.npz")
    least_cdb = stored.links.losses_cdb(EVERY, 1).min()
    assert np.nanmin(np.load(tmp_path / "one.npz")["loss_db"]) == pytest.approx(least_cdb / 100)
