"""A bound that lies far below the plan is called weak wherever it is shown."""

from dataclasses import replace

import pytest

from distapp._analysis.gap import bound_is_weak
from distapp._api.result import result_of
from distapp._report.sheet import Sheet
from distapp._report.write import write_report
from tests.report import outcomes

WEAK = "says little about how many sites could be saved"


@pytest.fixture(scope="module")
def outcome():
    world = outcomes.hilly_world()
    return outcomes.outcome_of(outcomes.problem_of(world), outcomes.sectored_plan(world))


@pytest.mark.parametrize(
    ("bound", "sites", "is_weak"),
    [(100, 150, False), (100, 151, True), (205, 1014, True), (1, 2, False), (1, 3, True), (0, 0, False)],
)
def test_a_bound_is_weak_beyond_half_as_many_sites_again(outcome, bound, sites, is_weak):
    assert bound_is_weak(bound, replace(outcome.score, sites=sites, feasible=True), None, ()) == is_weak


def test_it_is_judged_by_the_smallest_feasible_plan(outcome):
    large, small = (replace(outcome.score, sites=sites, feasible=True) for sites in (30, 12))
    assert not bound_is_weak(10, replace(large, feasible=False), None, ())
    assert not bound_is_weak(10, large, small, ())
    assert not bound_is_weak(10, large, None, [((), large), ((), small)])
    assert bound_is_weak(10, large, replace(small, feasible=False), ())


@pytest.mark.parametrize(("bound", "is_weak"), [(3, True), (4, False)])
def test_the_summary_the_page_and_the_map_say_so(outcome, tmp_path, monkeypatch, bound, is_weak):
    outcome = replace(outcome, score=replace(outcome.score, sites=6, feasible=True), sites_lower_bound=bound)
    subtitles = []
    monkeypatch.setattr(Sheet, "save", lambda _sheet, _path, _title, subtitle, _: subtitles.append(subtitle))
    write_report(outcome, tmp_path)
    assert (WEAK in result_of(outcome, (), None).summary()) == is_weak
    assert (WEAK in (tmp_path / "report.html").read_text(encoding="utf-8")) == is_weak
    assert (f"bound {bound} (weak)" in subtitles[0]) == is_weak
