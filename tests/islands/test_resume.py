"""Checkpoints of runs, and carrying on from them."""

import errno
import json
import zipfile
from dataclasses import replace

import pytest

from distapp._engine.scoring import make_problem
from distapp._formats.checkpoint import FILE_NAME, read_checkpoint
from distapp._islands.driver import run_search
from distapp._islands.state import RunState, working_version
from distapp._jit.struct import Struct
from distapp._model.errors import InputError, InputWarning
from distapp._model.plan import Antenna
from distapp._model.problem import Rules
from distapp._model.settings import Margins, ReportSettings, Search, Settings, Stop, Weights
from distapp._search.searcher import Searcher, state_version
from tests.islands.in_process import EPOCH_STEPS, outcome, search, small_problem, stepped
from tests.worlds import smooth_world


@pytest.fixture
def path(tmp_path):
    return tmp_path / FILE_NAME


@pytest.mark.parametrize(("tradeoff", "strategy"), [(False, "anneal"), (True, "anneal"), (False, "paper")])
@pytest.mark.parametrize("reports_a_start", [1, 4])
def test_a_run_broken_again_and_again_ends_as_an_unbroken_one(path, tradeoff, strategy, reports_a_start):
    settings = stepped(5, search=Search(strategy))
    for start in range(100):
        result, _ = search(
            settings,
            path=path,
            tradeoff=tradeoff,
            timing_seed=start,
            stop_when=lambda pool: len(pool.reports) >= reports_a_start,
        )
        if not result.interrupted:
            break
    assert start > 2
    assert outcome(result) == outcome(search(settings, tradeoff=tradeoff)[0])


def test_each_plan_given_out_is_already_in_the_checkpoint(path):
    pairs = []

    def on_best(best):
        pairs.append((best.score, read_checkpoint(path, RunState).archive.best.score))

    result, _ = search(stepped(20), path=path, on_best=on_best)
    assert len(pairs) > 1 and all(given == kept for given, kept in pairs)
    assert pairs[-1][0] == result.best.score


def test_a_timed_run_resumes_for_the_time_that_is_left_and_from_its_best(path):
    settings = Settings(islands=2, stop=Stop(seconds=6.0))
    first, _ = search(settings, path=path, stop_when=lambda pool: len(pool.reports) >= 8)
    second, pool = search(settings, path=path)
    assert first.interrupted and first.log.search_seconds == pytest.approx(2)
    assert pool.orders[0][1].epoch.progress[0] == pytest.approx(1 / 3)
    assert second.log.search_seconds == pytest.approx(6)
    assert second.best.score.rank <= first.best.score.rank
    returned = pool.orders_of(first.best.island)[0].epoch.migrants
    assert first.best.layout.tolist() in [migrant.layout.tolist() for migrant in returned]


@pytest.mark.parametrize("tradeoff", [False, True])
def test_a_finished_run_goes_on_under_a_longer_limit(path, tradeoff):
    first, _ = search(stepped(4), path=path, tradeoff=tradeoff)
    second, pool = search(stepped(10), path=path, tradeoff=tradeoff)
    assert sum(order.epoch.steps for order in pool.orders_of(0)) == pytest.approx(6 * EPOCH_STEPS, rel=0.3)
    assert second.best.score.rank <= first.best.score.rank
    assert second.log.evaluations > first.log.evaluations
    assert second.log.search_seconds > first.log.search_seconds


def test_a_finished_run_is_given_back_without_starting_ray(path, monkeypatch):
    first, _ = search(stepped(2), path=path)
    monkeypatch.delattr("distapp._islands.driver.ray_session")
    again = run_search(small_problem(), replace(stepped(2), islands=None), folder=path.parent, resume=True)
    assert outcome(again) == outcome(first) and again.log == first.log


@pytest.mark.parametrize(
    ("of_problem", "of_settings", "reason"),
    [
        ({}, {"seed": 7}, "seed was 1 and is now 7"),
        ({}, {"islands": 2}, "islands was 3 and is now 2"),
        ({}, {"search": Search("paper")}, "search.strategy was anneal and is now paper"),
        ({}, {"weights": Weights(shape=3)}, "weights.shape was 1.0 and is now 3.0"),
        ({}, {"traffic_growth": 1.3}, "traffic_growth was 1.0 and is now 1.3"),
        ({}, {"min_site_distance_m": 500}, "min_site_distance_m was 0.0 and is now 500.0"),
        ({}, {"forbidden_sites": ["S2"]}, r"forbidden_sites was \[\] and is now \['S2'\]"),
        ({"rules": Rules(existing=(Antenna("S1", "OD", 40),))}, {}, "`existing` plan was"),
    ],
)
def test_changed_input_is_refused_with_the_reason(path, of_problem, of_settings, reason):
    search(stepped(1), path=path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=reason):
        search(replace(stepped(2), **of_settings), problem=replace(small_problem(), **of_problem), path=path)
    assert path.read_bytes() == before


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["tree.json"])
    change(document["run"])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"tree.json": json.dumps(document)}).items():
            archive.writestr(name, content)


@pytest.mark.parametrize("tradeoff", [False, True])
def test_another_version_of_the_search_carries_on_from_the_stored_plans(path, tradeoff):
    first, _ = search(
        stepped(12), path=path, tradeoff=tradeoff, stop_when=lambda pool: len(pool.reports) >= 18
    )
    rewrite(path, lambda run: run.update(working_version="other", working=[{"unheard": {"npy": "of"}}]))
    with pytest.warns(InputWarning, match="another version of the search"):
        second, pool = search(stepped(12), path=path, tradeoff=tradeoff)
    stored = [plan.layout.tolist() for plan in (first.best, *first.front)]
    assert all(snapshot.sub_run.start.tolist() in stored for _, snapshot in pool.starts)
    assert sum(order.epoch.steps for order in pool.orders_of(0)) <= 6 * EPOCH_STEPS
    assert set(first.log.history[:3]) <= set(second.log.history)
    assert second.log.search_seconds > first.log.search_seconds
    assert second.best.score.rank <= first.best.score.rank


def test_the_working_version_follows_the_search(monkeypatch):
    before = working_version(Settings())
    monkeypatch.setattr("distapp._search.searcher.state_version", lambda _: "changed")
    assert working_version(Settings()) != before


@pytest.mark.parametrize("strategy", ["anneal", "paper"])
def test_the_state_version_follows_every_saved_struct_and_operator(monkeypatch, strategy):
    settings, kinds, saved = Settings(search=Search(strategy)), set(), Struct.saved
    monkeypatch.setattr(Struct, "saved", lambda one, *names: kinds.add(type(one)) or saved(one, *names))
    searcher = Searcher(small_problem(), settings, 0, 1)
    searcher.state()
    own_layout = searcher._strategy.state_layout
    assert len(kinds) >= 2 and all(repr(name) in own_layout for name in searcher._strategy.operators())
    for kind in kinds:
        before, layout = state_version(settings), kind.layout()
        monkeypatch.setattr(kind, "layout", lambda: "renamed: int64")
        assert layout in own_layout or state_version(settings) != before, kind


def test_a_setting_that_a_checkpoint_predates_takes_its_default(path):
    search(stepped(1), path=path)
    rewrite(path, lambda run: run["inputs"].pop("min_site_distance_m"))
    with pytest.raises(InputError, match=r"min_site_distance_m was 0\.0 and is now 9\.0"):
        search(stepped(2, min_site_distance_m=9), path=path)
    free = {"report": ReportSettings(tiles_attribution="Ours"), "margins": Margins(draws=3)}
    assert search(stepped(2, min_site_distance_m=0, **free), path=path)[0].log.stop_reason == "steps"


def test_another_map_is_refused(path):
    search(stepped(1), path=path)
    with pytest.raises(InputError, match="map, sites, demand and radio was"):
        search(stepped(2), problem=make_problem(smooth_world(erlang=121.0).instance()), path=path)


def test_a_full_disk_stops_the_run_and_leaves_the_last_checkpoint(path, monkeypatch):
    search(stepped(1), path=path)
    before, saved = path.read_bytes(), []

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr("numpy.lib.format.write_array", full)
    with pytest.raises(InputError, match="No space left"):
        search(stepped(10**6), path=path, on_best=saved.append)
    assert (list(path.parent.iterdir()), path.read_bytes(), saved) == ([path], before, [])
