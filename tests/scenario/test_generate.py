import runpy
from dataclasses import replace

import numpy as np
import pytest

from distapp._formats.store import fingerprint, read_instance
from distapp._model.errors import InputError
from distapp._scenario.generated import benchmarks
from distapp._scenario.generated.generate import generate
from distapp._scenario.generated.synthetic import make_country
from distapp._scenario.load import load_instance
from distapp._scenario.spec import ScenarioSpec
from tests.worlds import SHARED, needs_shared


@needs_shared
@pytest.mark.parametrize("name", ["town", "highway", "village", "squares"])
def test_the_arrays_equal_those_of_the_reference_script(name):
    script = runpy.run_path(str(SHARED / "bench" / "make_instance.py"))
    if name == "squares":
        ours, theirs = benchmarks.make_squares(2), script["make_squares"](2)
    else:
        region = benchmarks.REGIONS[name]
        assert vars(region) == vars(script["REGIONS"][name])
        region = replace(
            region, sites=min(region.sites, 12)
        )  # every site is drawn alike, and each takes time
        ours, theirs = benchmarks.make_region(region, 2), script["make_region"](region, 2)
    for made, wanted in (ours, theirs), (benchmarks.for_lte(ours), script["for_lte"](dict(theirs))):
        assert made.keys() == wanted.keys()
        for key, array in wanted.items():
            np.testing.assert_array_equal(made[key], array, strict=True)


@pytest.mark.parametrize(("name", "sites"), [("village", None), ("country", 50)])
def test_a_bundle_and_a_built_folder_hold_one_instance_for_each_seed(tmp_path, name, sites):
    for out, seed in ("a.npz", 1), ("a", 1), ("b", 2):
        generate(name, tmp_path / out, seed, sites)
    bundled, built, other = (load_instance(tmp_path / out, ScenarioSpec()) for out in ("a.npz", "a", "b"))
    assert fingerprint(bundled) == fingerprint(built) != fingerprint(other)
    sizes = len(built.sites), built.points.service.sum(), round(built.points.traffic_micro.sum() / 1e6, 2)
    assert sizes == ((60, 2400, 400) if name == "village" else (50, 5000, 500))


@pytest.mark.parametrize(("lte", "traffic"), [(False, 1200), (True, 360)])
def test_every_point_of_a_country_can_be_covered_with_room_to_spare(tmp_path, lte, traffic):
    generate("country", tmp_path, 1, 120, lte=lte)
    country = read_instance(tmp_path)
    assert (bool(country.radio.carrier), round(country.points.traffic_micro.sum() / 1e6)) == (lte, traffic)
    links, points = country.links, country.points
    field_cdb = country.radio.best_level_cdb()[links.elevation_ddeg(slice(None))] - links.loss_cdb
    servers = np.zeros(points.service.shape, int)
    np.add.at(servers, links.tile, field_cdb >= points.threshold_cdb[links.tile] + 500)
    assert servers[points.service].min() >= 2


def test_a_larger_country_has_the_same_density_of_towns_and_countryside():
    for sites in 400, 2000:
        unlinked = make_country(sites, 1).unlinked
        traffic = np.sort(unlinked.points.traffic_micro[unlinked.points.service]) / 1e6
        assert (len(unlinked.sites), len(traffic), round(traffic.sum())) == (sites, 100 * sites, 10 * sites)
        assert traffic[-1] < 4
        assert 0.3 < traffic[-len(traffic) // 10 :].sum() / traffic.sum() < 0.6  # on the busiest tenth


@pytest.mark.parametrize(
    ("name", "out", "seed", "sites", "words"),
    [
        ("city", "a", 1, None, "Choose from town, highway, village, squares, country"),
        ("town", "a", -1, None, "seed: -1 is out of range"),
        ("town", "a", 1, 100, "fixed size"),
        ("country", "a", 1, 10_000_000, "Ask for 50 to 200,000"),
        ("country", "a.npz", 1, None, "would take 125 GB"),
    ],
)
def test_bad_requests_are_refused_at_once(tmp_path, name, out, seed, sites, words):
    with pytest.raises(InputError, match=words):
        generate(name, tmp_path / out, seed, sites)
    assert not any(tmp_path.iterdir())
