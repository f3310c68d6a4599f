"""The compact links against their plain form: three rows of 64 int16, as versions 1 and 2 store them."""

import hashlib
import sys
from dataclasses import replace

import numpy as np
import psutil
import pyarrow as pa
import pytest

from distapp._formats import fingerprint as fingerprints
from distapp._formats.arrow_file import ColumnWriter, map_arrow, to_column, write_arrow
from distapp._formats.link_files import passing_over
from distapp._formats.link_tables import EARLY_COLUMNS
from distapp._formats.store import copy_instance, fingerprint, read_instance, to_tables, write_instance
from distapp._model.links import NO_SIGNAL_CDB, Links
from tests.worlds import make_sites, rough_world, smooth_world


def plain_lanes(world):
    """From the dense matrices. Only which lanes are heard, and the low angles, are the instance's."""
    instance = world.instance()
    grid, points, links = instance.grid, instance.points, instance.links
    site = np.repeat(np.arange(len(world.sites)), np.diff(links.mount_start))[:, None]
    row, col = (
        np.minimum(points.row[links.tile], grid.rows - 1),
        np.minimum(points.col[links.tile], grid.cols - 1),
    )
    east_m, north_m = grid.x_m(col) - world.sites.x_m[site], grid.y_m(row) - world.sites.y_m[site]
    elevation = np.rint(10 * world.elevation_deg[site, row, col]) - links.elevation_low_ddeg[:, None]
    bearing = (np.rint(np.degrees(np.arctan2(east_m, north_m))) - links.bearing_low_deg[:, None]) % 360
    heard = links.loss_cdb != NO_SIGNAL_CDB
    loss = np.where(heard, np.rint(100 * world.loss_db[site, row, col]), NO_SIGNAL_CDB)
    return np.stack([loss, elevation * heard, bearing * heard], axis=1).astype(np.int16)


def write_version_2(world, folder):
    instance = world.instance()
    tables = to_tables(instance)
    del tables["losses"], tables["angles"]
    tables["links"] = (
        tables["links"].select(EARLY_COLUMNS).append_column("lanes", to_column(plain_lanes(world)))
    )
    folder.mkdir()
    for name, table in tables.items():
        write_arrow(
            folder / f"{name}.arrow", table.replace_schema_metadata({"distapp_instance_version": "2"})
        )


def assert_same(links, wanted):
    for name, column in vars(wanted).items():
        np.testing.assert_array_equal(getattr(links, name), column, name, strict=True)


@pytest.mark.parametrize("seed", range(8))
def test_the_planes_hold_every_angle(seed):
    world = rough_world(seed)
    world.elevation_deg[4] = -0.2  # which needs no plane
    links, lanes = world.instance().links, plain_lanes(world)
    assert {0, 3} <= set(links.plane_counts(slice(None))[0])
    np.testing.assert_array_equal(links.elevation_offsets_ddeg(slice(None)), lanes[:, 1], strict=True)
    np.testing.assert_array_equal(links.bearing_offsets_deg(slice(None)), lanes[:, 2], strict=True)


@pytest.mark.parametrize("seed", range(4))
def test_version_2_converts_to_the_same_links_and_is_copied_as_version_3(tmp_path, seed):
    world = rough_world(seed)
    write_version_2(world, tmp_path / "old")
    old = read_instance(tmp_path / "old")
    assert_same(old.links, world.instance().links)
    for folder in tmp_path / "copy", tmp_path / "old":
        copy_instance(tmp_path / "old", old, folder, {})
        assert_same(read_instance(folder).links, old.links)
        assert "lanes" not in map_arrow(folder / "links.arrow").column_names


def test_the_fingerprint_reads_the_links_as_version_1_laid_them_out():
    world = smooth_world(rows=120, cols=120, sites=30, mesh_m=100.0)
    links, got, wanted = world.instance().links, hashlib.sha256(), hashlib.sha256()
    assert len(list(passing_over(links))) > 1
    fingerprints._feed(got, links)
    for array in links.mount_start, *(getattr(links, name) for name in EARLY_COLUMNS), plain_lanes(world):
        wanted.update(repr(array.shape).encode() + array.tobytes())
    assert got.digest() == wanted.digest()


def test_a_stored_fingerprint_spares_the_links_and_serves_only_the_same_instance(tmp_path, monkeypatch):
    instance = smooth_world().instance()
    write_instance(instance, tmp_path, {})
    wanted, read, radio = (
        fingerprint(instance),
        read_instance(tmp_path),
        replace(instance.radio, max_sectors=2),
    )
    assert fingerprint(replace(read, radio=radio)) == fingerprint(replace(instance, radio=radio)) != wanted
    assert fingerprint(replace(read, links=replace(read.links, loss_cdb=read.links.loss_cdb - 1))) != wanted
    monkeypatch.delattr(fingerprints, "early_lanes")
    assert fingerprint(read_instance(tmp_path)) == wanted


def test_a_copy_has_the_links_that_were_read_though_their_folder_was_built_over(tmp_path):
    write_instance(smooth_world().instance(), tmp_path / "a", {})
    read = read_instance(tmp_path / "a")
    write_instance(smooth_world(1).instance(), tmp_path / "a", {})
    copy_instance(tmp_path / "a", read, tmp_path / "b", {})
    assert_same(read_instance(tmp_path / "b").links, read.links)
    assert_same(read_instance(tmp_path / "a").links, smooth_world(1).instance().links)


@pytest.mark.parametrize("lengths", [(), (0,), (1,), (3, 0, 4), (5000, 1)])
def test_a_column_written_as_it_comes_is_the_file_that_arrow_writes(tmp_path, lengths):
    rows = np.random.default_rng(0).integers(256, size=(sum(lengths), 32), dtype=np.uint8)
    with open(tmp_path / "streamed", "w+b") as file:
        writer = ColumnWriter(file, "planes", np.uint8, (32,), {b"key": "value"})
        for part in np.split(rows, np.cumsum(lengths, dtype=int)):
            writer.append(part)
        writer.finish()
    write_arrow(tmp_path / "whole", pa.table({"planes": to_column(rows)}, metadata={"key": "value"}))
    assert (tmp_path / "streamed").read_bytes() == (tmp_path / "whole").read_bytes()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_pass_leaves_mapped_links_out_of_memory_and_unharmed(tmp_path):
    def resident_bytes():
        return sum(part.rss for part in psutil.Process().memory_maps() if str(tmp_path) in part.path)

    one = smooth_world(rows=80, cols=80, sites=1).instance()
    many = replace(one, sites=make_sites(np.zeros(400), np.zeros(400)), links=Links.join([one.links] * 400))
    write_instance(many, tmp_path, {})
    links = read_instance(tmp_path).links
    assert_same(links, many.links)
    assert resident_bytes() > 0.9 * links.nbytes
    assert sum(int(links.loss_cdb[run].sum()) for run in passing_over(links)) == many.links.loss_cdb.sum()
    assert resident_bytes() < 0.1 * links.nbytes
    assert_same(links, many.links)
