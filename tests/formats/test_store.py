import errno
from dataclasses import fields, replace

import numpy as np
import pyarrow as pa
import pytest

from distapp._formats import store
from distapp._formats.arrow_file import map_arrow, write_arrow
from distapp._formats.instance_tables import TABLE_NAMES
from distapp._formats.store import fingerprint, from_tables, read_defaults, read_instance, to_tables
from distapp._model.errors import InputError
from distapp._model.links import Links
from tests.worlds import rough_world, smooth_world


def write(instance, folder, defaults=()):
    store.write_instance(instance, folder, dict(defaults), [instance.links])


def arrays(instance):
    holders = instance.points, instance.sites, instance.links, *instance.radio.types
    values = [getattr(holder, field.name) for holder in holders for field in fields(holder)]
    return [value for value in (*values, instance.terrain_m) if isinstance(value, np.ndarray)]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("seed", range(6))
def test_an_instance_reads_back_equal_aligned_and_read_only(tmp_path, seed):
    instance = rough_world(seed, odd_radio=True).instance()
    instance = replace(instance, terrain_m=np.ones((instance.grid.rows, instance.grid.cols), np.float32))
    write(instance, tmp_path / "built", {"cover_target": 0.98})
    read = read_instance(tmp_path / "built")
    for got, wanted in zip(arrays(read), arrays(instance), strict=True):
        np.testing.assert_array_equal(got, wanted, strict=True)
        assert got.flags.c_contiguous and not got.flags.writeable and got.ctypes.data % 64 == 0
    assert (read.grid, read.sites.ids) == (instance.grid, instance.sites.ids)
    assert read.radio.types[1].downtilt_range_deg == (-4, 9)
    assert fingerprint(read) == fingerprint(instance)
    assert read_defaults(tmp_path / "built") == {"cover_target": 0.98}


@pytest.mark.parametrize("seed", range(6))
def test_the_large_arrays_are_views_of_the_mapped_files(tmp_path, seed):
    write(rough_world(seed).instance(), tmp_path)
    tables = {name: map_arrow(tmp_path / f"{name}.arrow") for name in TABLE_NAMES}
    instance = from_tables(tables)
    again = from_tables(to_tables(instance))
    for name in "points", "links", "losses", "angles":
        for column in tables[name].column_names:
            address = tables[name][column].chunk(0).buffers()[-1].address
            holder = instance.points if name == "points" else instance.links
            assert getattr(holder, column.replace("uerl", "micro")).ctypes.data == address
    assert again.links.loss_cdb.ctypes.data == instance.links.loss_cdb.ctypes.data


def test_several_chunks_convert_and_nulls_do_not():
    instance = smooth_world().instance()
    tables = to_tables(instance)
    tables["links"] = pa.concat_tables([tables["links"].slice(0, 5), tables["links"].slice(5)])
    assert fingerprint(from_tables(tables)) == fingerprint(instance)
    tables["sites"] = tables["sites"].set_column(0, "x_m", pa.nulls(14, pa.float64()))
    with pytest.raises(ValueError, match="no nulls"):
        from_tables(tables)


def test_sites_that_are_heard_nowhere_can_be_stored(tmp_path):
    write(replace(smooth_world().instance(), links=Links.none(14)), tmp_path)
    assert read_instance(tmp_path).links.loss_cdb.shape == (0, 64)


def test_the_fingerprint_follows_whatever_bears_on_a_score():
    def changed(change):
        world = smooth_world()
        change(world)
        return fingerprint(world.instance())

    changes = (
        lambda world: None,
        lambda world: world.loss_db.put(5, 99),
        lambda world: world.traffic_erl.put(5, 9),
        lambda world: world.sites.cost.put(5, 2),
        lambda world: setattr(world, "radio", replace(world.radio, max_sectors=2)),
    )
    assert len({changed(change) for change in changes}) == len(changes)


@pytest.mark.parametrize("name", TABLE_NAMES)
def test_a_truncated_file_is_named_and_can_be_built_over(tmp_path, name):
    instance, path = smooth_world().instance(), tmp_path / f"{name}.arrow"
    write(instance, tmp_path)
    whole = path.read_bytes()
    for size in 0, 7, len(whole) // 2, len(whole) - 1:
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=f"{name}.arrow is truncated or damaged. Build it again"):
            read_instance(tmp_path)
    write(instance, tmp_path)
    assert path.read_bytes() == whole


def test_a_newer_version_and_mixed_builds_are_refused(tmp_path):
    write(smooth_world().instance(), tmp_path / "a")
    write(smooth_world(sites=5).instance(), tmp_path / "b")
    (tmp_path / "b" / "links.arrow").replace(tmp_path / "a" / "links.arrow")
    with pytest.raises(InputError, match="from different builds"):
        read_instance(tmp_path / "a")
    with pytest.raises(InputError, match=r"has no links\.arrow"):
        read_instance(tmp_path / "b")
    newer = pa.table({"other": [1]}, metadata={"distapp_instance_version": "5"})
    write_arrow(tmp_path / "b" / "header.arrow", newer)
    with pytest.raises(InputError, match=r"format version 5, newer than .* Upgrade"):
        read_instance(tmp_path / "b")


@pytest.mark.parametrize("name", ["losses", "angles"])
def test_lanes_from_another_build_are_refused(tmp_path, name):
    write(smooth_world().instance(), tmp_path / "a")
    write(smooth_world(sites=5).instance(), tmp_path / "b")
    (tmp_path / "b" / f"{name}.arrow").replace(tmp_path / "a" / f"{name}.arrow")
    with pytest.raises(InputError, match="from different builds"):
        read_instance(tmp_path / "a")


def test_a_link_whose_angles_lie_elsewhere_is_refused(tmp_path):
    instance = smooth_world().instance()
    instance.links.first_plane[3] = 10**9
    tables = to_tables(instance)
    write(smooth_world().instance(), tmp_path)
    write_arrow(
        tmp_path / "links.arrow", tables["links"].replace_schema_metadata({"distapp_instance_version": "3"})
    )
    with pytest.raises(InputError, match="angles are out of order"):
        read_instance(tmp_path)


@pytest.mark.parametrize("name", ["notes.txt", "sites.arrow"])
def test_a_folder_of_other_things_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"holds {name}"):
        write(smooth_world().instance(), tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_full_disk_leaves_the_earlier_build_whole(tmp_path, monkeypatch):
    write(smooth_world().instance(), tmp_path / "old")
    before = contents(tmp_path / "old")

    def fill_up(path, table):
        if path.stem == "sites":
            raise OSError(errno.ENOSPC, "full")
        write_arrow(path, table)

    monkeypatch.setattr(store, "write_arrow", fill_up)
    for folder in "old", "new":
        with pytest.raises(InputError, match="No space left on device"):
            write(smooth_world(1).instance(), tmp_path / folder)
    assert contents(tmp_path / "old") == before
    assert not (tmp_path / "new").exists()
