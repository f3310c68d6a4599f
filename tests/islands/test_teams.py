"""Teams, on real islands without Ray: their rounds, faults, rules and traffic."""

import pickle
from dataclasses import replace
from functools import cache
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from distapp._engine.gene import EMPTY, from_genes, to_genes
from distapp._engine.scoring import make_problem
from distapp._formats.checkpoint import FILE_NAME
from distapp._islands import team_schedule
from distapp._model.errors import InputWarning
from distapp._model.layout import to_plan
from distapp._model.plan import sites_of
from distapp._model.problem import Rules
from distapp._model.settings import Migration, Search, Settings, Stagnation, Stop, Weights
from distapp._search import sizing
from distapp._search.anneal import team
from distapp._search.anneal.district_search import DistrictSearch
from distapp._search.anneal.districts import inside, places_m
from distapp._search.anneal.params import AnnealParams
from distapp._search.anneal.survey import Survey
from distapp._search.anneal.team_state import merged_genes
from tests import reference
from tests.islands import in_process
from tests.islands.in_process import outcome, small_problem, stepped
from tests.search.rules import random_rules
from tests.worlds import on_carrier, smooth_world, with_heights

SHORT_ROUNDS = AnnealParams().changed(
    {"cycles.least_round_steps": 300, "cycles.round_steps_per_antenna.1": 10}
)
TIMED = Settings(stop=Stop(seconds=3.0))


def world(seed=0):
    return smooth_world(seed, sites=40, erlang=900.0)


@cache
def wide_problem():
    return make_problem(world().instance())


def search(sizes, settings, problem=None, params=SHORT_ROUNDS, **others):
    """A run in teams of these sizes, whatever the map would call for."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(team_schedule, "team_sizes", lambda *_: sizes)
        settings = replace(settings, islands=sum(sizes))
        return in_process.search(settings, problem=problem or wide_problem(), params=params, **others)


@pytest.fixture
def merges(monkeypatch):
    """Of each round but the first: its tasks, its results, and the network before and after."""
    seen, tasks, merge = [], team.Team.tasks, team.Team.merge

    def noted_tasks(self, *arguments):
        self.given = tasks(self, *arguments)
        return self.given

    def noted_merge(self, results, is_complete):
        before = self.state.genes
        merge(self, results, is_complete)
        if self.given[0].common:
            seen.append(
                SimpleNamespace(tasks=self.given, results=results, before=before, after=self.state.genes)
            )

    monkeypatch.setattr(team.Team, "tasks", noted_tasks)
    monkeypatch.setattr(team.Team, "merge", noted_merge)
    return seen


def antennas(genes):
    return sorted(genes[genes != EMPTY].tolist())


def assert_shared_out(merge):
    assert len(merge.results) == len(merge.tasks)
    assert (sum(inside(task.borders, places_m(wide_problem())) for task in merge.tasks) == 1).all()
    slots = np.concatenate([result.slots_before for result in merge.results])
    assert sorted(slots) == np.flatnonzero(merge.before != EMPTY).tolist()


@pytest.mark.parametrize("islands", [1, 2, 7, 256])
def test_every_island_is_in_a_team_and_teams_are_even(islands):
    params = AnnealParams().changed({"teams.least_sites_per_district": 2})
    sizes = sizing.team_sizes(wide_problem(), Settings(), islands, params)
    assert sum(sizes) == islands and max(sizes) - min(sizes) <= 1
    assert min(islands, 2) <= max(sizes) <= len(wide_problem().instance.sites) / 2


def test_islands_compete_on_a_small_map_under_the_papers_strategy_and_without_migration():
    large, small = (AnnealParams().changed({"teams.least_sites_per_district": sites}) for sites in (1, 1000))
    assert sizing.team_sizes(wide_problem(), Settings(), 2, large) == [2]
    for settings, params in (
        (Settings(), small),
        (Settings(search=Search("paper")), large),
        (Settings(migration=Migration("none")), large),
    ):
        assert sizing.team_sizes(wide_problem(), settings, 2, params) == [1, 1]


@pytest.mark.parametrize("sizes", [[3], [2, 2], [2, 1]], ids=str)
@pytest.mark.parametrize("on_lte", [False, True], ids=["gsm", "lte"])
def test_a_step_limit_gives_one_plan_whatever_the_timing_and_the_faults(sizes, on_lte):
    problem = (
        make_problem(with_heights(on_carrier(world())).instance(), cover_target=0.97) if on_lte else None
    )
    fates = {(0, 1): "dies", (1, 3): "hangs", (2, 4): "dies", (2, 5): "hangs", (0, 8): "dies"}
    broken, pool = search(sizes, stepped(8), problem, timing_seed=2, fate=lambda *when: fates.get(when))
    assert len(pool.starts) == sum(sizes) + len(fates)
    assert outcome(broken) == outcome(search(sizes, stepped(8), problem)[0])


@pytest.mark.parametrize("sizes", [[3], [2, 2]], ids=str)
@pytest.mark.parametrize("reports_a_start", [2, 7])
def test_a_run_broken_again_and_again_ends_as_an_unbroken_one(tmp_path, sizes, reports_a_start):
    for start in range(200):
        result, _ = search(
            sizes,
            stepped(6),
            path=tmp_path / FILE_NAME,
            timing_seed=start,
            stop_when=lambda pool: len(pool.reports) >= reports_a_start,
        )
        if not result.interrupted:
            break
    assert start > 1
    assert outcome(result) == outcome(search(sizes, stepped(6))[0])


def test_a_checkpoint_from_the_middle_of_a_run_leads_to_the_same_plan(tmp_path):
    """As after SIGKILL, when no last checkpoint is written."""
    path, written = tmp_path / FILE_NAME, []
    unbroken, _ = search([3], stepped(8), path=path, on_best=lambda _: written.append(path.read_bytes()))
    path.write_bytes(written[0])
    resumed, pool = search([3], stepped(8), path=path, timing_seed=1)
    assert pool.orders and outcome(resumed) == outcome(unbroken)


def test_another_version_of_the_search_carries_on_from_the_stored_plan(tmp_path, monkeypatch):
    path = tmp_path / FILE_NAME
    first, _ = search([2], stepped(20), path=path)
    done = max(row.steps for row in first.log.history if row.island == 0)
    monkeypatch.setattr("distapp._search.searcher.state_version", lambda _: "other")
    with pytest.warns(InputWarning, match="another version of the search"):
        _, pool = search([2], Settings(stop=Stop(steps=done + 20)), path=path)
    assert [order.steps for _, order in pool.orders[:2]] == [20, 20]
    assert all(report.result.best.score.rank <= first.best.score.rank for report in pool.reports[:2])
    afresh, _ = search([2], Settings(stop=Stop(steps=20)))
    assert afresh.best.score.rank > first.best.score.rank


def test_a_finished_run_goes_on_under_a_longer_limit(tmp_path):
    first, _ = search([2], stepped(4), path=tmp_path / FILE_NAME)
    best = to_genes(first.best.layout)
    result, pool = search([2], stepped(9), path=tmp_path / FILE_NAME)
    assert first.best.score.feasible and antennas(pool.orders[0][1].task.view.genes) == antennas(best)
    assert max(row.steps for row in result.log.history) >= 9000


def test_stagnation_alone_ends_a_run():
    result, _ = search([2], Settings(stop=Stop(stagnation=Stagnation(2000, 90.0))), small_problem())
    assert result.log.stop_reason == "stagnation"


@pytest.mark.parametrize("lost", [0, 2])
@pytest.mark.parametrize("settings", [stepped(8), Settings(stop=Stop(seconds=12.0))], ids=["steps", "timed"])
def test_the_district_of_an_island_that_is_given_up_goes_to_the_others(merges, lost, settings):
    with pytest.warns(RuntimeWarning, match=f"Island {lost} was lost 5 times"):
        search([3], settings, fate=lambda index, count: "dies" if index == lost and count > 3 else None)
    assert [len(merge.results) for merge in (merges[0], merges[-1])] == [3, 2]
    assert_shared_out(merges[-1])


@pytest.mark.parametrize("hung", [0, 1])
def test_a_hung_member_does_not_stall_a_timed_run(merges, hung):
    result, _ = search([3], TIMED, fate=lambda index, count: "hangs" if index == hung and count > 2 else None)
    assert result.log.search_seconds < 5 and len(merges) > 3
    assert_shared_out(merges[-1])


def test_a_replacement_joins_its_team_again_in_a_timed_run(merges):
    search([3], Settings(stop=Stop(seconds=5.0)), fate=lambda *when: "dies" if when == (1, 4) else None)
    sizes = [len(merge.results) for merge in merges]
    assert (sizes[0], min(sizes), sizes[-1]) == (3, 2, 3)


def test_teams_pass_plans_round_a_ring(monkeypatch):
    monkeypatch.setattr("distapp._islands.schedule.steps_per_epoch", lambda *_: 1000)
    result, _ = search([2, 2, 2], stepped(10))
    routes = {(row.source // 2, row.target // 2) for row in result.log.migrations}
    assert {(0, 1), (1, 2), (2, 0)} <= routes


@pytest.mark.parametrize("members", [2, 3, 5, 16])
def test_districts_partition_the_map_and_move(merges, members):
    search([members], stepped(4))
    for merge in merges:
        assert len(merge.tasks) == members
        assert_shared_out(merge)
    assert len({tuple(tuple(result.slots_before) for result in merge.results) for merge in merges}) > 1


def test_a_merged_network_has_each_districts_antennas(merges):
    search([4], stepped(10))
    clashes = 0
    for merge in merges:
        assert antennas(merge.after) == antennas(np.concatenate([result.genes for result in merge.results]))
        slots = np.concatenate([result.slots for result in merge.results])
        clashes += len(slots) - len(set(slots))
    assert clashes, "no two members took the same slot, so that case is not tested"


def test_a_district_that_is_missing_stays_as_it_was(merges):
    search([2], stepped(4))
    kept = [antennas(merge.before[merge.results[1].slots_before]) for merge in merges]
    for merge, second in zip(merges, kept, strict=True):
        first = merge.results[0]
        assert antennas(merged_genes(merge.before, [first], 0)) == sorted([*first.genes, *second])
    assert kept != [antennas(merge.results[1].genes) for merge in merges]


def test_a_member_changes_nothing_outside_its_district(monkeypatch):
    """The merge would drop such a change, and keep those that were made for its sake."""
    work, looks = DistrictSearch.work, []

    def watched(self, task, *limits):
        result = work(self, task, *limits)
        if task.view:
            before = task.view.genes[~np.isin(task.view.slots, result.slots_before)]
            looks.append(antennas(before) == antennas(np.delete(self.network.genes(), result.slots)))
        return result

    monkeypatch.setattr(DistrictSearch, "work", watched)
    search([4], stepped(20), make_problem(with_heights(world()).instance()))
    assert looks and all(looks)


@cache
def long_problem(on_lte):
    """A strip that is far longer than any site is heard."""
    strip = smooth_world(rows=8, cols=1200, sites=240, erlang=3000.0, mesh_m=500.0)
    return make_problem((on_carrier(strip) if on_lte else strip).instance(), cover_target=0.9)


@pytest.mark.parametrize("on_lte", [False, True], ids=["gsm", "lte"])
def test_a_member_of_a_large_team_is_shown_only_its_surroundings(merges, on_lte):
    fates = {(5, 4): "dies", (9, 7): "hangs"}
    result, _ = search([12], stepped(8), long_problem(on_lte))
    last = merges[-1]
    shown = [len(task.view.genes) / (last.before != EMPTY).sum() for task in last.tasks]
    assert shown[0] == 1 and np.median(shown) < 0.3
    assert result.best.score.feasible
    assert outcome(result) == outcome(
        search([12], stepped(8), long_problem(on_lte), fate=lambda *at: fates.get(at))[0]
    )


def test_a_warm_cycle_keeps_to_its_window_and_the_best_plan_improves_in_several(merges):
    problem, improved = replace(long_problem(True), weights=Weights(1, 10, 10)), set()
    search([2], stepped(60), problem, SHORT_ROUNDS.changed({"cycles.window_antennas": 10}))
    for merge in merges:
        common = merge.tasks[0].common
        before, after = (genes[genes != EMPTY] for genes in (merge.tasks[0].view.genes, merge.after))
        places = Survey.of(problem).places_of(np.setxor1d(before, after))
        assert common.is_quenched or inside(common.window, places).all()
        if common.windows > 1 and any(result.best for result in merge.results):
            improved.add(common.window.tobytes())
    assert len(improved) > 1


def tight_rules(kind, rng, region):
    """Limits that the demand presses against."""
    if kind == "expansion":
        return random_rules(rng, region)
    return Rules(**{kind: {"max_sites": 5, "budget": 5.5, "min_site_distance_m": 3000.0}[kind]})


@pytest.mark.parametrize("kind", ["expansion", "max_sites", "budget", "min_site_distance_m"])
@pytest.mark.parametrize("seed", range(4))
def test_the_rules_hold_in_every_merged_network(merges, kind, seed):
    region = on_carrier(world(seed)) if seed % 2 else world(seed)
    region = with_heights(region, seed) if seed // 2 else region
    problem = make_problem(region.instance(), rules=tight_rules(kind, np.random.default_rng(seed), region))
    result, _ = search([4], stepped(12, seed=seed), problem)
    layouts = [from_genes(merge.after) for merge in merges]
    for layout in *layouts, result.best.layout:
        reference.assert_legal(problem, to_plan(problem.instance, layout))
    sites = [set(sites_of(problem.instance, layout)) for layout in layouts]
    assert kind == "expansion" or any(one != other for one, other in pairwise(sites))


def test_traffic_through_the_driver_grows_no_faster_than_the_islands():
    def bytes_an_order(sizes):
        _, pool = search(sizes, stepped(5))
        return sum(len(pickle.dumps(message)) for message in (*pool.orders, *pool.reports)) / len(pool.orders)

    assert bytes_an_order([16]) < 1.2 * bytes_an_order([2])
    assert bytes_an_order([2] * 8) < 1.2 * bytes_an_order([2] * 2)
