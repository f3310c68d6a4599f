"""Each kind of input, the store, tasks and limits."""

import pickle
import shutil
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from distapp._config.layers import file_entries, override_entries
from distapp._config.merge import merge
from distapp._formats.bundle import write_bundle
from distapp._formats.store import fingerprint, read_defaults, read_instance, write_instance
from distapp._model.errors import InputError
from distapp._model.links import Links
from distapp._scenario import limits
from distapp._scenario.generated.starter import write_starter
from distapp._scenario.load import load_instance
from distapp._scenario.propagation import paths
from distapp._scenario.spec import ScenarioSpec
from distapp._scenario.survey import survey
from tests.scenarios import make_spec
from tests.worlds import make_sites, smooth_world, with_heights

pytestmark = pytest.mark.filterwarnings("error::distapp._model.errors.InputWarning")


def hata_spec(scenario):
    """A starter's keys, with the demo's propagation model."""
    return merge(file_entries(scenario), override_entries(["propagation.model=hata"]), 60).spec


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    load_instance(None, ScenarioSpec(), store=folder, defaults={"seed": 3})
    return folder


def test_the_demo_has_terrain_a_crs_and_traffic_for_about_a_dozen_sites(demo):
    instance = read_instance(demo)
    assert instance.grid.crs and np.ptp(instance.terrain_m) > 100
    assert 10 < instance.points.traffic_micro.sum() / instance.radio.site_capacity_micro < 11
    assert read_defaults(demo) == {"seed": 3}


def test_the_starter_files_build_the_demo_in_tasks_that_could_run_elsewhere(demo, tmp_path):
    def far_away(task, shared, jobs):
        task, shared = pickle.loads(pickle.dumps((task, shared)))
        return (task(shared, pickle.loads(pickle.dumps(job))) for job in jobs)

    scenario, steps = write_starter(tmp_path / "new")[0], []
    instance = load_instance(
        scenario, hata_spec(scenario), map_tasks=far_away, progress=lambda *step: steps.append(step)
    )
    assert fingerprint(instance) == fingerprint(read_instance(demo))
    assert steps == [(done, 160) for done in range(0, 161, 16)]
    assert instance.links.loss_cdb.ctypes.data % 64 == 0 and not instance.links.loss_cdb.flags.writeable
    assert len(paths.excess_diffraction_db.signatures) == 1


def test_the_starter_overwrites_nothing(tmp_path):
    (tmp_path / "sites.csv").write_text("mine")
    with pytest.raises(InputError, match=r"sites\.csv exists already"):
        write_starter(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_survey_tells_what_was_understood_and_foretells_the_size(demo, tmp_path):
    scenario = write_starter(tmp_path)[0]
    found = survey(scenario, hata_spec(scenario))
    text = "\n".join(found.lines)
    for words in "'lon' and 'lat'", "EPSG:32625", "Candidate sites: 160", "1,300.00 Erlang", "Okumura-Hata":
        assert words in text
    link_mb = read_instance(demo).links.nbytes / 1e6
    assert float(text.partition("Links: about ")[2].split()[0]) == pytest.approx(link_mb, rel=0.2)
    assert f"Links: {link_mb:.1f} MB" in survey(demo, ScenarioSpec()).lines[-1]
    assert found.terrain_m.shape == (found.grid.rows, found.grid.cols)


def test_streaming_holds_only_a_few_sites_at_a_time(tmp_path):
    world = smooth_world(rows=80, cols=80, sites=1).instance()
    unlinked = replace(world, sites=make_sites(np.zeros(3000), np.zeros(3000)))
    tracemalloc.start()
    write_instance(unlinked, tmp_path, {}, (Links.join([world.links]) for _ in range(3000)))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < read_instance(tmp_path).links.nbytes / 5


def test_antenna_settings_apply_to_a_built_instance_which_shares_its_links(demo, tmp_path):
    spec = make_spec(tmp_path, max_sectors=2, antennas={"SD": {"capacity_erl": 20, "power_dbm": [30, 50]}})
    for store in None, tmp_path / "copy", tmp_path / "copy":
        radio = load_instance(demo, spec, store=store).radio
        assert (radio.max_sectors, radio.types[2].capacity_uerl) == (2, 20_000_000)
    assert (tmp_path / "copy" / "losses.arrow").samefile(demo / "losses.arrow")
    assert load_instance(tmp_path / "copy", ScenarioSpec(), store=tmp_path / "copy").radio.max_sectors == 2
    assert read_instance(demo).radio.max_sectors == 3


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"antennas": {"SD": {"power_dbm": [26, 58]}}}, "3 dB farther .* Rebuild"),
        ({"antennas": {"SD": {"downtilt_deg": [-5, 15]}}}, "farther .* Rebuild"),
        ({"sensitivity_dbm": -101}, "2 dB farther .* Rebuild"),
        ({"mesh_m": 100}, "`mesh_m` can have no effect"),
        ({"demand": {"erlang_per_unit": 2}}, "`demand` can have no effect"),
    ],
)
def test_settings_that_stored_links_cannot_honour_are_refused(tmp_path, keys, words):
    write_bundle(smooth_world().instance(), tmp_path / "exported.npz")
    load_instance(tmp_path / "exported.npz", ScenarioSpec(), store=tmp_path / "built")
    for source in "built", "exported.npz":
        with pytest.raises(InputError, match=words):
            load_instance(tmp_path / source, make_spec(tmp_path, **keys))


def test_more_power_is_allowed_where_a_duller_receiver_makes_up_for_it(demo, tmp_path):
    keys = {"antennas": {"SD": {"power_dbm": [26, 64]}}, "sensitivity_dbm": -85}
    assert load_instance(demo, make_spec(tmp_path, **keys)).radio.sensitivity_cdb == -8500
    keys["antennas"]["SD"]["power_dbm"][1] = 65  # the threshold of -90 dBm is now the faintest level
    with pytest.raises(InputError, match="1 dB farther"):
        load_instance(demo, make_spec(tmp_path, **keys))


def test_too_little_memory_or_disk_is_refused_before_the_build(demo, tmp_path, monkeypatch):
    def refused(source, words, **options):
        with pytest.raises(InputError, match=f"{words}.* coarser `mesh_m`"):
            load_instance(source, ScenarioSpec(), progress=lambda *_: pytest.fail("started"), **options)

    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2e6))
    refused(None, r"about \d+\.\d MB of disk to build, and .* has 2\.0 MB free", store=tmp_path / "a" / "b")
    monkeypatch.setattr(limits, "memory_bytes", lambda: 2e6)
    refused(None, r"about \d+\.\d MB of memory, and this machine has 2\.0 MB")
    refused(demo, "of memory")
    monkeypatch.setattr(limits, "memory_bytes", lambda: 1e5)
    refused(None, "The grid would be 26 x 18 km at 200 m")
    assert not any(tmp_path.iterdir())


def test_other_kinds_of_input_are_refused(tmp_path):
    (tmp_path / "sites.csv").touch()
    for name, words in ("sites.csv", "is no scenario"), ("gone.npz", "does not exist"), (".", "not a built"):
        with pytest.raises(InputError, match=words):
            load_instance(tmp_path / name, ScenarioSpec())


def test_progress_counts_sites_and_not_their_heights(tmp_path):
    instance, steps = with_heights(smooth_world(sites=14)).instance(), []
    write_bundle(instance, tmp_path / "world.npz")
    load_instance(tmp_path / "world.npz", ScenarioSpec(), progress=lambda *step: steps.append(step))
    assert len(instance.sites.mounts) > 14
    assert (steps[0], steps[-1], steps) == ((0, 14), (14, 14), sorted(steps))
