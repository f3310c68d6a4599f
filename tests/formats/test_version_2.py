"""Instances and bundles with a carrier or several heights, and the versions that they are stored in.

`instances_v2` holds `tall_world` in format version 2, both ways, and `instances_v3` as built in version 3.
Never regenerate them.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from distapp._formats.arrow_file import map_arrow
from distapp._formats.bundle import write_bundle
from distapp._formats.store import (
    fingerprint,
    from_tables,
    read_defaults,
    read_instance,
    to_tables,
    write_instance,
)
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError
from distapp._model.grid import Grid, Points
from distapp._model.instance import Instance, Mounts, Sites
from distapp._model.radio import Radio
from distapp._scenario.load import load_instance
from distapp._scenario.spec import ScenarioSpec

STORED = Path(__file__).with_name("instances_v2")
RELEASED_FINGERPRINT = "dcbdd620657890fa3ac1346558990707217e3299c5a2468a8efdbb25610a5748"
CARRIER = Carrier("nr", 40, 106, 30, 0.75, 2, 7, 5.98, 0.6, 3)
MORE = Mounts(np.array([1, 0, 1], np.int32), np.array([45.0, 20, 60]), np.array([1.5, 0.75, 2]))


def tall_world(carrier=CARRIER, more=MORE):
    """Two sites on 3 x 4 points. Mount m loses 100 + m dB, and 0.25 dB more at each next point."""
    sites = Sites(("A", "B"), np.array([100.0, 700]), np.array([300.0, 100]), np.ones(2), np.full(2, 30.0))
    sites = replace(sites, more_mounts=more) if more else sites
    place = np.arange(12.0).reshape(3, 4)
    loss_db = 100 + np.arange(len(sites.mounts))[:, None, None] + place / 4
    points = Points.from_rasters(np.full((3, 4), -105.0), place / 8)
    radio = Radio.on_carrier(carrier) if carrier else Radio()
    grid = Grid(0.0, 600.0, 200.0, 3, 4, None)
    return Instance.from_matrices(grid, points, sites, radio, loss_db, (95 - loss_db).round())


def load(path):
    return load_instance(path, ScenarioSpec())


def store(instance, folder, **defaults):
    write_instance(instance, folder / "built", defaults)
    write_bundle(instance, folder / "bundle.npz")


@pytest.mark.parametrize("source", ["built", "bundle.npz", "../instances_v3"])
def test_what_was_stored_opens_whole(source):
    instance = load(STORED / source)
    assert fingerprint(instance) == fingerprint(tall_world()) == RELEASED_FINGERPRINT
    assert fingerprint(from_tables(to_tables(instance))) == RELEASED_FINGERPRINT  # not the header's
    assert instance.radio.carrier == CARRIER
    assert instance.sites.mounts_of == [[0, 3], [1, 2, 4]]
    assert instance.links.least_loss_cdb.tolist() == [10000, 10100, 10200, 10300, 10400]
    assert read_defaults(STORED / "built") == {"min_site_distance_m": 500}


@pytest.mark.parametrize(
    ("carrier", "more", "version"), [(None, None, 1), (CARRIER, None, 2), (None, MORE, 2), (CARRIER, MORE, 2)]
)
def test_only_a_bundle_that_needs_version_2_is_stored_in_it(tmp_path, carrier, more, version):
    instance = tall_world(carrier, more)
    store(instance, tmp_path, cover_target=0.9)
    metadata = map_arrow(tmp_path / "built" / "header.arrow").schema.metadata
    assert int(metadata[b"distapp_instance_version"]) == 4
    with np.load(tmp_path / "bundle.npz") as arrays:
        assert arrays["format_version"] == version
        assert arrays["loss_db"][:, 0, 0].tolist() == [100, 101]  # by site, for readers that know no heights
        assert ("traffic_mbps" in arrays, "traffic_erl" in arrays) == (bool(carrier), not carrier)
    assert {fingerprint(load(tmp_path / name)) for name in ("built", "bundle.npz")} == {fingerprint(instance)}


def test_the_fingerprint_follows_the_carrier_and_the_heights():
    worlds = (
        tall_world(),
        tall_world(replace(CARRIER, max_load=0.7)),
        tall_world(more=replace(MORE, cost=MORE.cost + 1)),
        tall_world(more=replace(MORE, height_m=MORE.height_m + 1)),
    )
    assert len({fingerprint(world) for world in worlds}) == len(worlds)


def test_the_fingerprint_of_a_version_1_instance_is_as_released():
    instance = read_instance(STORED.parents[1] / "project" / "run_v1" / "instance")
    assert fingerprint(instance) == "f29288364245d5747c470156ddc37a71d8e045578bac9479ca09db78fccd9ff8"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mount_site": ["B", "C", "B"]}, "mount_site holds 'C', which is not in site_id"),
        ({"mount_height_m": [45, 30, 60]}, "site 'A' has the height 30 m twice"),
        ({"site_height_m": [np.nan, 30]}, r"site_height_m\[0\] is nan"),
        ({"mount_cost": [1, -1, 1]}, r"mount_cost\[1\] is -1"),
        ({"mount_loss_db": np.ones((2, 3, 4))}, r"mount_loss_db has the shape .* \(3, 3, 4\)"),
        ({"mount_loss_db": -np.ones((3, 3, 4))}, r"mount_loss_db\[0, 0, 0\] of site 'B' is out of range"),
        ({"technology": "umts"}, "technology 'umts' is not known"),
        ({"carrier_max_load": 80}, "max_load: 80 is out of range"),
        ({"carrier_resource_blocks": np.nan}, "not a whole number"),
    ],
)
def test_a_bad_height_or_carrier_in_a_bundle_is_named(tmp_path, changes, words):
    with np.load(STORED / "bundle.npz") as arrays:
        np.savez(tmp_path / "b.npz", **(dict(arrays) | changes))
    with pytest.raises(InputError, match=f"b.npz: .*{words}"):
        load(tmp_path / "b.npz")
