import csv
from collections import Counter
from dataclasses import replace
from itertools import combinations, groupby

import numpy as np
import pytest

from distapp._analysis import rollout
from distapp._analysis.work_list import work_list
from distapp._engine.network import Network
from distapp._engine.scoring import evaluate, make_problem
from distapp._formats.changes_csv import write_changes
from distapp._model.layout import to_plan
from distapp._model.plan import Antenna
from distapp._model.problem import Rules
from tests import reference
from tests.engine.test_carriers import PRICES, world_and_problem
from tests.engine.test_network import wander
from tests.retunes import prefixes
from tests.worlds import on_carriers, rough_world, smooth_world

LEAST_ANGLE_DEG = 90


def random_site(rng, site):
    if rng.random() < 0.3:
        return [Antenna(site, "OD", int(rng.integers(35, 55)))]
    aim, power = rng.integers(360), int(rng.integers(35, 55))
    return [Antenna(site, "SD", power, int(aim + 120 * sector) % 360, 3) for sector in range(rng.integers(4))]


def random_expansion(seed):
    """The new plan keeps some antennas, retunes some and rebuilds some sites; odd seeds shuffle it too."""
    rng, instance = np.random.default_rng(seed), rough_world(seed).instance()
    existing = tuple(antenna for site in instance.sites.ids for antenna in random_site(rng, site))
    rebuilt = [site for site in instance.sites.ids if rng.random() < 0.5]
    plan = [
        replace(antenna, power_dbm=33) if rng.random() < 0.3 else antenna
        for antenna in existing
        if antenna.site not in rebuilt
    ]
    plan += [antenna for site in rebuilt for antenna in random_site(rng, site)]
    if seed % 2:
        rng.shuffle(plan)
    return make_problem(instance, rules=Rules(existing, min_sector_angle_deg=LEAST_ANGLE_DEG)), tuple(plan)


def replay(path, existing):
    def antenna(row, side):
        numbers = (int(row[f"{name}_{side}"]) for name in ("power_dbm", "azimuth_deg", "downtilt_deg"))
        return Antenna(row["site"], row[f"type_{side}"], *numbers)

    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    dropped = {int(row["row_before"]): antenna(row, "before") for row in rows if row["action"] != "add"}
    assert all(existing[number - 1] == old for number, old in dropped.items())
    plan = [old for number, old in enumerate(existing, 1) if number not in dropped]
    for row in sorted((row for row in rows if row["action"] != "remove"), key=lambda r: int(r["row_after"])):
        plan.insert(int(row["row_after"]) - 1, antenna(row, "after"))
    return tuple(plan)


@pytest.mark.parametrize("seed", range(12))
def test_replaying_the_file_gives_the_plan_through_legal_sites(seed, tmp_path, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(rollout, "MOST_TRIALS", 1)
    problem, plan = random_expansion(seed)
    changes = work_list(problem, plan)
    write_changes(tmp_path / "changes.csv", changes, problem.instance)
    replayed = replay(tmp_path / "changes.csv", problem.rules.existing)
    assert Counter(replayed) == Counter(plan)
    assert seed % 2 or replayed == plan
    assert all(change.before != change.after for change in changes)
    assert changes[-1].score == evaluate(problem, plan).score
    assert len(changes) == changes[-1].score.changes

    on_air = list(problem.rules.existing)
    for _, step in groupby(changes, key=lambda change: change.step):
        for change in step:
            if change.before:
                on_air.remove(change.before)
            if change.after:
                on_air.append(change.after)
        assert max(Counter(antenna.site for antenna in on_air).values()) <= 3
        for one, other in combinations(on_air, 2):
            if one.site == other.site:
                assert "OD" not in (one.type, other.type)
                assert LEAST_ANGLE_DEG <= (one.azimuth_deg - other.azimuth_deg) % 360 <= 360 - LEAST_ANGLE_DEG
        score = evaluate(problem, tuple(on_air)).score
        assert (change.score.cover, change.score.interference) == (score.cover, score.interference)


def test_each_step_is_the_one_that_gains_most():
    problem = make_problem(smooth_world().instance(), rules=Rules(()))
    plan = tuple(Antenna(f"S{site}", "OD", 30 + 2 * site) for site in range(8))
    done = ()
    for change in work_list(problem, plan):
        scores = [evaluate(problem, (*done, antenna)).score for antenna in plan if antenna not in done]
        best = max(score.cover + score.traffic_hold for score in scores)
        assert change.score.cover + change.score.traffic_hold == pytest.approx(best, abs=2e-3)
        done += (change.after,)
    assert set(done) == set(plan)
    assert done != plan


def test_sectors_that_can_only_turn_together_share_a_step():
    existing, plan = (tuple(Antenna("S1", "SD", 40, aim + turn) for aim in (0, 120, 240)) for turn in (0, 50))
    problem = make_problem(smooth_world().instance(), rules=Rules(existing, min_sector_angle_deg=110))
    steps = [(c.step, c.after.azimuth_deg - c.before.azimuth_deg) for c in work_list(problem, plan)]
    assert steps == [(1, 50)] * 3


def test_a_locked_antenna_is_never_the_one_removed():
    locked = Antenna("S1", "SD", 40, 0, locked=frozenset({"power_dbm"}))
    problem = make_problem(smooth_world().instance(), rules=Rules((locked, Antenna("S1", "SD", 40, 180))))
    changes = work_list(problem, (replace(locked, azimuth_deg=180),))
    assert {change.before.azimuth_deg: change.action for change in changes} == {0: "change", 180: "remove"}


def test_no_change_is_no_work():
    problem, plan = random_expansion(0)
    assert work_list(problem, problem.rules.existing) == ()
    assert work_list(replace(problem, rules=Rules()), plan) == ()


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8])
def test_several_carriers_pass_through_legal_networks_at_the_plans_price(seed, tmp_path):
    _, problem, rng = world_and_problem(seed)
    prices = replace(PRICES, kept_site=0)
    problem = replace(problem, prices=prices, rules=replace(problem.rules, min_sector_angle_deg=60))
    network, existing = Network(problem), problem.rules.existing
    network.load_plan(existing)
    wander(rng, network.state, 60)
    plan = to_plan(problem.instance, network.layout(), existing)
    changes = work_list(problem, plan)
    for step, done in prefixes(existing, changes):
        reference.assert_legal(problem, done)
        assert step[0].score.price == pytest.approx(reference.site_cost(problem, done) * prices.site)
        assert not step[0].is_remote or all(
            c.after is None or c.after.hardware == c.before.hardware for c in step
        )
    assert set(done) == set(plan)
    write_changes(tmp_path / "changes.csv", changes, problem.instance)
    rows = list(csv.DictReader((tmp_path / "changes.csv").read_text("utf-8-sig").splitlines()))
    price = evaluate(problem, plan).score.price
    assert (sum(float(row["price"] or 0) for row in rows), float(rows[-1]["total_price"])) == pytest.approx(
        (price, price)
    )


def test_a_turn_moves_every_cell_of_its_sector_and_a_tilt_is_remote(tmp_path):
    world = on_carriers(smooth_world(), 0)
    types = tuple(replace(kind, pattern_tilt_deg=2) for kind in world.radio.types)
    world.radio = replace(world.radio, types=types)
    existing = tuple(
        Antenna("S1", "SD", 40, aim, 5, name=f"{carrier}_{aim}", carrier=carrier, mechanical_tilt_deg=1)
        for aim in (0, 180)
        for carrier in ("C0", "C1")
    )
    plan = tuple(
        replace(c, downtilt_deg=7) if c.azimuth_deg else replace(c, azimuth_deg=20) for c in existing
    )
    problem = make_problem(world.instance(), rules=Rules(existing))
    write_changes(tmp_path / "changes.csv", work_list(problem, plan), problem.instance)
    rows = {
        row["cell"]: row
        for row in csv.DictReader((tmp_path / "changes.csv").read_text("utf-8-sig").splitlines())
    }
    assert rows["C0_0"]["step"] == rows["C1_0"]["step"]
    assert len({row["step"] for row in rows.values()}) == 3
    names = (
        "carrier",
        "sector",
        "work",
        "mechanical_tilt_deg_after",
        "electrical_tilt_deg_before",
        "electrical_tilt_deg_after",
    )
    assert [rows["C0_0"][name] for name in names] == ["C0", "1", "visit", "1", "6", "6"]
    assert [rows["C1_180"][name] for name in names] == ["C1", "2", "remote", "1", "6", "8"]
