import pickle
from contextlib import nullcontext, suppress
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import pytest

import distapp
from distapp import Antenna, InputError, WhatIf
from distapp._analysis.editor import Editor
from distapp._analysis.live import LiveNetwork
from distapp._engine import rules as engine_rules
from distapp._engine import scoring
from distapp._engine.gene import EMPTY, to_genes
from distapp._model.bill import bill
from distapp._model.layout import to_layout
from distapp._model.plan import ANY_SECTOR, SECTOR
from distapp._model.problem import Rules
from distapp._model.sectors import sectors_of
from distapp._model.settings import Prices
from tests.workbench.networks import CARRIERS, PLAN, TWO_BANDS, write_inputs
from tests.worlds import on_carrier, on_carriers, rough_world, smooth_world, with_heights


def random_antenna(rng, instance, site=None):
    sites, kind = instance.sites, instance.radio.types[rng.choice(3, p=[0.1, 0.45, 0.45])]
    site = rng.integers(len(sites)) if site is None else sites.index[site]
    mounts = sites.mounts_of[site]
    return Antenna(
        sites.ids[site],
        kind.name,
        int(rng.choice([40, 46])),
        int(rng.integers(8)) * 45 * kind.directive,
        int(rng.integers(3)) * kind.directive,
        height_m=float(sites.mounts.height_m[rng.choice(mounts)]) if len(mounts) > 1 else None,
    )


@pytest.mark.parametrize("seed", range(4))
def test_after_random_edits_and_undos_it_equals_a_fresh_evaluation(seed, tmp_path):
    rng, world = np.random.default_rng(seed), with_heights(rough_world(seed), seed)
    source, plan = write_inputs(tmp_path, on_carrier(world) if seed % 2 else world)
    overrides = {"existing": str(plan)} if seed % 3 == 0 else {}
    network = WhatIf(source, plan, overrides=overrides)
    problem = network._network.problem
    history, future, scores = [network.plan], [], []
    for _ in range(80):
        now, choice = list(network.plan), rng.integers(6)
        index, new = int(rng.integers(max(len(now), 1))), random_antenna(rng, problem.instance)
        with suppress(InputError):
            if choice == 0:
                score = network.undo()
                future.append(history.pop())
            elif choice == 1:
                score = network.redo()
                history.append(future.pop())
            else:
                if choice == 2:
                    score, now = network.remove(index), now[:index] + now[index + 1 :]
                elif choice == 3:
                    score, now = network.add(new), [*now, new]
                else:
                    score, now[index] = network.change(index, **asdict(new)), new
                history, future = [*history, tuple(now)], []
            scores.append((score, network.plan))
        assert network.plan == history[-1]
        quick, fresh = network._network.quick_coverage(), scoring.evaluate(problem, network.plan)
        for name in "server", "level_dbm", "cell_shape", "cell_overloaded":
            np.testing.assert_array_equal(getattr(quick, name), getattr(fresh, name))
    assert len(scores) > 30
    # Read late, so that a figure that waited must still be that of its own plan.
    for score, plan in scores[::4]:
        assert score == scoring.evaluate(problem, plan).score
    assert distapp.evaluate(source, network.plan, overrides=overrides).score == network.score
    assert [cell.traffic * 1e6 for cell in network.cells] == pytest.approx(fresh.cell_traffic_micro)
    assert [cell.load for cell in network.cells] == pytest.approx(fresh.cell_load, rel=1e-4, abs=1e-6)


def edit_at_random(rng, editor, instance):
    plan, choice = editor.network.plan, rng.integers(12)
    index, carrier = int(rng.integers(max(len(plan), 1))), str(rng.choice(instance.radio.carrier_names))
    new = random_antenna(rng, instance, plan[index].site if plan and choice != 3 else None)
    if choice < 2:
        (editor.undo, editor.redo)[choice]()
    elif choice == 2:
        editor.remove([index])
    elif choice in (3, 4):
        editor.add([replace(new, carrier=carrier)])
    elif choice < 8:
        editor.add([replace(editor.antenna(index), carrier=carrier)])
    else:
        offer = asdict(new) | {"mechanical_tilt_deg": int(rng.integers(4)), "carrier": carrier}
        editor.change(index, {str(name): offer[name] for name in rng.choice(list(offer), 2)})


@pytest.mark.parametrize("seed", range(3))
def test_on_several_carriers_with_prices_it_equals_a_fresh_evaluation(seed):
    rng, instance = (
        np.random.default_rng(seed),
        on_carriers(with_heights(rough_world(seed), seed), seed).instance(),
    )
    problem = scoring.make_problem(instance, prices=Prices(10, 0.5, 0.4, 0.25, 0.01))
    for _ in range(2):  # the first network is on air for the second
        editor = Editor(network := LiveNetwork(problem, start := problem.rules.existing or ()))
        for number in range(150):
            with suppress(InputError):
                edit_at_random(rng, editor, instance)
            assert network.score().price == pytest.approx(
                sum(item.price for item in bill(problem, network.plan))
            )
            assert all(len({c.hardware for c in cells}) == 1 for cells in sectors_of(network.plan).values())
            if number % 15 == 14:
                quick, fresh = network.quick_coverage(True), scoring.evaluate(problem, network.plan)
                assert network.coverage().score == fresh.score
                np.testing.assert_array_equal(network.quick_coverage().server, fresh.server)
                for one, other in zip((quick, *quick.layers), (fresh, *fresh.layers), strict=True):
                    np.testing.assert_array_equal(one.server, other.server)
                    np.testing.assert_array_equal(one.level_dbm, other.level_dbm)
                    sinr_db = (np.minimum(side.rates.sinr_db, 35) for side in (one, other))
                    np.testing.assert_allclose(*sinr_db, atol=0.05)
                    np.testing.assert_allclose(
                        one.rates.throughput_mbps, other.rates.throughput_mbps, rtol=1e-3
                    )
                    assert one.cell_load == pytest.approx(other.cell_load, rel=1e-3, abs=1e-6)
        last = network.plan
        assert len(last) > len(sectors_of(last)) > 3
        while editor.done:
            editor.undo()
        assert (network.plan, network.coverage().score) == (start, scoring.evaluate(problem, start).score)
        problem = replace(problem, rules=Rules(last))


@pytest.fixture
def bands(tmp_path):
    source, plan = write_inputs(tmp_path, on_carrier(smooth_world()), TWO_BANDS)
    return lambda **more: WhatIf(source, plan, overrides=CARRIERS | {"existing": str(plan)} | more)


def test_hardware_is_the_sectors_and_each_edit_has_its_price(bands, tmp_path):
    network = bands()
    assert network.change(1, downtilt_deg=5).price == 50
    assert network.change(0, azimuth_deg=20, mechanical_tilt_deg=2).price == 2550
    assert [(c.azimuth_deg, c.electrical_tilt_deg) for c in network.plan[:3]] == [(20, 3), (20, 5), (120, 3)]
    assert network.add(replace(network.plan[0], carrier="N3500", sector="")).price == 22550
    assert network.plan[-1].sector == network.plan[0].sector
    settings = CARRIERS | {"existing": str(tmp_path / "plan.csv")}
    assert network.score == distapp.evaluate(tmp_path / "world.npz", network.plan, overrides=settings).score
    network.undo()
    assert (network.undo().price, network.plan[1].azimuth_deg) == (50, 0)
    network.remove(4)
    network.remove(4)
    assert network.add(replace(network.plan[0], azimuth_deg=240)).sectors == 15
    heard = network.heard_at(
        network._network.problem.instance.grid.x_m(11), network._network.problem.instance.grid.y_m(9)
    )
    assert {network.plan[index].carrier for index, _ in heard} == {"L800", "L1800"}


@pytest.mark.parametrize(
    ("lock", "edit", "reason"),
    [
        ("", lambda n: n.add(replace(n.plan[0], carrier="X")), "Choose from L800, L1800, N3500"),
        ("", lambda n: n.add(n.plan[0]), "has a cell on that carrier"),
        ("", lambda n: n.add(replace(n.plan[0], carrier="N3500", azimuth_deg=9)), "share their type"),
        (
            "",
            lambda n: n.add(replace(n.plan[0], carrier="N3500")),
            "budget is 10,000, and this would cost 22,500",
        ),
        ("", lambda n: n.change(0, mechanical_tilt_deg=14), "takes 0 to 15 on L800, not 17"),
        ("azimuth_deg", lambda n: n.change(0, azimuth_deg=9), "L1800 at 0° on S0 has its azimuth_deg locked"),
        ("downtilt_deg", lambda n: n.change(1, mechanical_tilt_deg=1, downtilt_deg=3), "downtilt_deg locked"),
        ("sector", lambda n: n.change(0, power_dbm=40), "Sector 1 of S0 has its power_dbm locked"),
        ("sector", lambda n: n.add(replace(n.plan[0], carrier="N3500")), "nothing is added"),
        ("site", lambda n: n.remove(5), "Site S0 is locked"),
    ],
)
def test_a_refused_edit_of_a_sector_says_why(bands, lock, edit, reason):
    network = bands(budget=10_000)
    score = network.change(1, locked=lock.split())
    with pytest.raises(InputError, match=reason):
        edit(network)
    assert (network.plan, network._network.coverage().score) == (TWO_BANDS, score)


def test_a_score_of_4g_is_like_any_other(tmp_path):
    network = WhatIf(*write_inputs(tmp_path, on_carrier(smooth_world())))
    score = network.change(0, downtilt_deg=9)
    plain = distapp.evaluate(tmp_path / "world.npz", network.plan).score
    assert (repr(score), hash(score), asdict(score)) == (repr(plain), hash(plain), asdict(plain))
    assert pickle.loads(pickle.dumps(score)) == plain
    assert replace(score, cost=0) == replace(plain, cost=0) != score


def test_the_slots_never_run_out(tmp_path):
    source, _ = write_inputs(tmp_path, smooth_world())
    network = WhatIf(source, PLAN)
    for _ in range(4 * len(PLAN)):
        first = network.plan[0]
        network.remove(0)
        network.add(first)
    assert (network.plan, network.score) == (PLAN, distapp.evaluate(source, PLAN).score)


def test_the_reasons_agree_with_the_engines_rules():
    rng, instance = np.random.default_rng(1), with_heights(smooth_world(rows=8, cols=30, sites=40)).instance()
    rules = Rules(None, frozenset({1, 2}), frozenset({3}), 6, 7.0, 80, 1500.0)
    network, verdicts = LiveNetwork(scoring.make_problem(instance, rules=rules), ()), []
    editor, state = Editor(network), network._network.state
    for _ in range(300):
        plan, choice = network.plan, rng.integers(4)
        slot, new = state.slots_used, random_antenna(rng, instance)
        edit = partial(editor.add, [new])
        if plan and choice < 2:
            old = plan[index := int(rng.integers(len(plan)))]
            slot, new = (
                network._slots[index],
                replace(random_antenna(rng, instance, old.site), height_m=old.height_m),
            )
            edit = partial(editor.change, index, asdict(new)) if choice else partial(editor.remove, [index])
            if new == old:
                continue
        layout = to_layout(instance, [new])
        layout[:, SECTOR] = ANY_SECTOR
        verdicts.append(
            engine_rules.allowed(state, slot, EMPTY if plan and not choice else int(to_genes(layout)[0]))
        )
        with nullcontext() if verdicts[-1] else pytest.raises(InputError):
            edit()
    assert 50 < sum(verdicts) < 250


NEW = Antenna("S9", "SD", 40)


@pytest.mark.parametrize(
    ("overrides", "edit", "reason"),
    [
        ({}, lambda n: n.change(1, power_dbm=99), "power_dbm: type SD takes 26 to 55, not 99"),
        ({}, lambda n: n.change(1, downtilt_deg=2.5), "not a whole number"),
        ({}, lambda n: n.change(1, azimuth_deg=float("nan")), "not a whole number"),
        ({}, lambda n: n.change(1, tilt=2), "tilt: is no setting"),
        ({}, lambda n: n.change(1, type="XL"), "Choose from OD, LD, SD"),
        ({}, lambda n: n.change(1, type="OD"), "stands alone"),
        ({}, lambda n: n.change(1, height_m=55), "has path losses for 30 m"),
        ({}, lambda n: n.change(1, locked="all"), "no set of locks"),
        ({}, lambda n: n.change(0, downtilt_deg=5), "has its downtilt_deg locked"),
        ({}, lambda n: n.remove(0), "is locked"),
        ({}, lambda n: n.remove(15), "Give 0 to 14"),
        ({}, lambda n: n.undo(), "nothing to undo"),
        ({}, lambda n: n.add(replace(NEW, site="S99")), "nearest id is 'S9'"),
        ({}, lambda n: n.add(replace(NEW, site="S1")), "at most 3"),
        ({"max_sites": 5}, lambda n: n.add(NEW), "max_sites is 5"),
        ({"budget": 5.5}, lambda n: n.add(NEW), "budget is 5.5"),
        ({"forbidden_sites": ["S9"]}, lambda n: n.add(NEW), "forbidden_sites"),
        ({"min_site_distance_m": 20_000}, lambda n: n.add(NEW), "min_site_distance_m"),
        ({"min_sector_angle_deg": 90}, lambda n: n.change(1, azimuth_deg=20), "20° apart"),
    ],
)
def test_a_refused_edit_says_why_and_changes_nothing(overrides, edit, reason, bundle):
    plan = (replace(PLAN[0], locked=frozenset({"downtilt_deg"})), *PLAN[1:])
    network = WhatIf(bundle, plan, overrides=overrides)
    score = network.score
    with pytest.raises(InputError, match=reason):
        edit(network)
    assert (network.plan, network.score) == (plan, score)


def test_a_breach_that_the_plan_came_with_does_not_stop_other_edits(bundle):
    network = WhatIf(bundle, PLAN, overrides={"min_sector_angle_deg": 150, "max_sites": 2})
    network.change(0, downtilt_deg=8)
    assert network.remove(14).antennas == 14


def test_a_place_hears_what_each_antenna_would_give_it_alone(bundle):
    network = WhatIf(bundle, PLAN)
    network.remove(2)
    problem = network._network.problem
    grid, points = problem.instance.grid, problem.instance.points
    alone = [
        points.scatter(grid, scoring.evaluate(problem, (a,)).level_dbm, np.nan)[9, 11] for a in network.plan
    ]
    heard = network.heard_at(grid.x_m(11), grid.y_m(9))
    assert dict(heard) == pytest.approx({i: level for i, level in enumerate(alone) if not np.isnan(level)})
    assert heard[0][0] == np.nanargmax(alone)
    assert network.heard_at(0, 0) == []
