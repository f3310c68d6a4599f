from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

from distapp._formats.specs import SitesSpec
from distapp._model.errors import InputWarning
from distapp._scenario.region.read import read_region
from distapp._scenario.region.terrain import open_sea
from tests.scenarios import read_spec, traffic_erl
from tests.worlds import SHARED, needs_shared

pytestmark = [
    needs_shared,
    pytest.mark.filterwarnings(
        "error::distapp._model.errors.InputWarning",
        "ignore::distapp._scenario.propagation.cautions.ModelWarning",
    ),
]
DATA = SHARED / "data"


@pytest.mark.parametrize(
    ("name", "erlang"),
    [("fr_cote_azur", 1_022_629 * 0.003), ("fr_alsace", 365_847 * 0.005), ("ch_zurich", 1_892_567 * 0.005)],
)
def test_a_real_region_keeps_its_people_on_land_and_its_masts_are_heard(name, erlang):
    linker = read_region(read_spec(DATA / "regions" / name / "scenario.yaml")).linker
    instance = linker.unlinked
    traffic = traffic_erl(instance)
    assert traffic.sum() == pytest.approx(erlang, abs=0.01)
    assert traffic[open_sea(instance.terrain_m, 200)].sum() < 0.001 * erlang
    assert -20 < instance.terrain_m.min() < instance.terrain_m.max() < 1800
    assert np.diff(linker.links(range(0, len(instance.sites), 60)).mount_start).min() > 0


def test_the_published_files_give_the_sites_and_the_ground_of_the_ready_made_region():
    spec = read_spec(DATA / "regions" / "fr_cote_azur" / "scenario.yaml")
    raw = replace(
        spec,
        sites=SitesSpec(str(next((DATA / "sites").glob("2018_*.csv"))), "x", "y", "EPSG:2154"),
        terrain=[str(DATA / "terrain" / f"N43E00{lon}.hgt") for lon in (6, 7)],
        area=[6.75, 43.5, 7.4, 43.95],
    )
    ready = read_region(spec).linker.unlinked
    with pytest.warns(InputWarning, match="skipped"):  # one row has #N/A for coordinates
        published = read_region(raw).linker.unlinked
    places_m = [np.c_[instance.sites.x_m, instance.sites.y_m] for instance in (ready, published)]
    distance_m, nearest = KDTree(places_m[0]).query(places_m[1])
    assert sorted(nearest) == list(range(len(ready.sites)))
    assert distance_m.max() < 3
    assert published.grid == ready.grid
    assert np.median(np.abs(published.terrain_m - ready.terrain_m)) < 1
