import random
from dataclasses import fields
from pathlib import Path

import pytest

from distapp import InputError
from distapp._config.layers import config_entries, file_entries, override_entries
from distapp._config.limits import ALLOWED
from distapp._config.merge import merge
from distapp._config.presets import preset_names
from distapp._config.schema import leaf_keys
from distapp._config.yaml_tree import MAX_BYTES
from distapp._model.settings import Settings, Stagnation, Stop
from distapp._scenario.spec import ScenarioSpec


@pytest.fixture
def load(tmp_path):
    def load(scenario="", *overrides, config=None):
        path = tmp_path / "scenario.yaml"
        path.write_bytes(scenario if isinstance(scenario, bytes) else scenario.encode())
        return merge(file_entries(path), config_entries(config) + override_entries(overrides), 60.0)

    return load


def test_later_layers_win_key_by_key(load, tmp_path):
    (tmp_path / "mine.yaml").write_text("weights: {shape: 3, interference: 4}\nmesh_m: 150")
    scenario = "seed: 9\nmesh_m: 100\nweights: {sites: 2, shape: 2}"
    config = load(scenario, "weights.interference=5", config=tmp_path / "mine.yaml")
    weights = config.settings.weights
    assert (weights.sites, weights.shape, weights.interference) == (2, 3, 5)
    assert (config.settings.seed, config.spec.mesh_m, config.settings.cover_target) == (9, 150, 1)


def test_the_presets_are_the_three_weightings_of_the_paper(load):
    weights = {name: load(config=name).settings.weights for name in preset_names()}
    assert {name: (w.sites, w.interference, w.shape) for name, w in weights.items()} == {
        "fewest-sites": (10, 1, 1),
        "low-interference": (1, 10, 1),
        "compact-cells": (1, 1, 10),
    }
    with pytest.raises(InputError, match="compact-cells, fewest-sites, low-interference"):
        load(config="fewest")


@pytest.mark.parametrize(
    ("scenario", "overrides", "stop"),
    [
        ("", [], Stop(seconds=60)),
        ("", ["stop.steps=1e6"], Stop(steps=1_000_000)),
        ("", ["stop.stagnation.steps=50"], Stop(stagnation=Stagnation(50))),
        ("", ["stop.steps=5", "stop.seconds=2"], Stop(2, 5)),
        ("stop: {steps: 7}", [], Stop(steps=7)),
        ("stop: {seconds: 7}", ["stop.steps=5"], Stop(steps=5)),
        ("stop: {seconds: 7, steps: 5}", ["stop.seconds=null"], Stop(steps=5)),
        ("stop.stagnation: {steps: 5, percent: 1}", ["stop.seconds=3"], Stop(seconds=3)),
        (
            "stop.stagnation: {steps: 5, percent: 1}",
            ["stop.stagnation.steps=9"],
            Stop(None, None, Stagnation(9, 1)),
        ),
    ],
)
def test_a_given_limit_replaces_the_default_limits(load, scenario, overrides, stop):
    assert load(scenario, *overrides).settings.stop == stop


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("stop.second", "stop.seconds"),
        ("seconds", "stop.seconds"),
        ("weight.sites", "weights.sites"),
        ("Seed", "seed"),
        ("mesh", "mesh_m"),
        ("max-sites", "max_sites"),
        ("stop.cover_target", "cover_target"),
        ("antennas.SD.patern", "antennas.SD.pattern"),
        ("island", "islands"),
        ("steps", "stop.steps"),
        ("height_m", "sites.height_m"),
        ("sites.heights", "sites.more_heights"),
    ],
)
def test_an_unknown_key_names_the_nearest(load, wrong, right):
    with pytest.raises(InputError, match=rf"unknown key {wrong}\. Did you mean {right}\?"):
        load("", f"{wrong}=1")


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (
            "seed: 1\nweights:\n  sights: 3",
            r"line 3: unknown key weights.sights\. Did you mean weights.sites",
        ),
        ("\ncover_target: 98", "line 2: cover_target must be above 0 and at most 1, not 98"),
        ("cover_target: 0,98", "line 1: .*decimal point"),
        ("stop: {seconds: .inf}", "must be a number"),
        ("stop: {seconds: 1e999}", "must be a number"),
        ("weights: {shape: nan}", "must be a number"),
        ("mesh_m: 200 m", "no unit"),
        ("islands: 2.5", "whole number"),
        ("islands: true", "must be a number"),
        ("seed:", "has no value"),
        ("seed: [1]", "single value"),
        ("stop: 60", "such as stop.seconds"),
        ("search: {strategy: best}", "one of anneal, paper"),
        ("stop.stagnation.percent: 1", "stop.stagnation.steps too"),
        ("antennas: {SD: {enabled: maybe}}", "true or false"),
        ("existing: ???", "asks for a value"),
        ("seed: ${nothing}", "line 1: seed cannot be worked out"),
        ("seed: ${seed}", "cannot be worked out"),
        ("existing: a${b", "existing cannot be worked out"),
        ("seed: 1\nseed: 2", "line 2: seed is already set on line 1"),
        ("weights:\n\tsites: 1", "line 2: .*spaces in place of tabs"),
        ('seed: 1\nterrain: "C:\\data\\dem.tif"', "line 2: .*single quotes"),
        ("seed:1", "space after the colon"),
        ("seed: 1\n\x07", "line 2: this is not plain text"),
        ("seed: &a [*a]", "refer to itself"),
        ("seed: " + "{a: " * 600, "nested more than"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12)), "aliases"),
        ("#" * (MAX_BYTES + 1), "bytes at most"),
    ],
    ids=lambda text: repr(text[:30]),
)
def test_a_bad_file_is_refused_with_the_place(load, scenario, message):
    with pytest.raises(InputError, match=f"scenario.yaml.*{message}"):
        load(scenario)


def test_every_run_setting_has_limits_that_refuse_something(load):
    assert set(leaf_keys(Settings)) - set(ALLOWED) == {"required_sites", "forbidden_sites"}
    for key in ALLOWED:
        bad = (
            "' '" if key in ("existing", "ray.address", "report.tiles_attribution", "retune.focus") else "-1"
        )
        with pytest.raises(InputError, match=f"{key} must be"):
            load("", f"{key}={bad}")


def test_a_key_may_be_given_by_its_alias(load):
    assert load("migration: {every_legs: 2}", "migration.every_epochs=3").settings.migration.every_legs == 3


def test_scenario_keys_and_run_settings_do_not_collide():
    assert not {key.name for key in fields(Settings)} & {key.name for key in fields(ScenarioSpec)}


def test_site_ids_stay_text(load):
    written, ids = (
        "[007, 1e3, no, 1.10, 12:30, 0x1F, 2020-01-01, 'null']",
        "007 1e3 no 1.10 12:30 0x1F 2020-01-01 null",
    )
    assert load(f"required_sites: {written}").settings.required_sites == ids.split()
    assert load("", f"required_sites={written}").settings.required_sites == ids.split()
    assert load("", "forbidden_sites=007").settings.forbidden_sites == ["007"]
    assert load("mesh_m: 0100").spec.mesh_m == 100


def test_paths_are_relative_to_where_they_are_written(load, tmp_path):
    config = load("terrain: [a.hgt, b.hgt]\nsites: s.csv\nexisting: old.csv", "demand.file=[new] #2: x.csv")
    assert config.spec.terrain == [str(tmp_path / "a.hgt"), str(tmp_path / "b.hgt")]
    assert config.spec.sites.file == str(tmp_path / "s.csv")
    assert config.settings.existing == str(tmp_path / "old.csv")
    assert config.spec.demand.file == str(Path.cwd() / "[new] #2: x.csv")


def test_interpolations_aliases_and_merge_keys_work(load, monkeypatch):
    monkeypatch.setenv("REGION", "/data")
    scenario = "terrain: ${oc.env:REGION}/dem.tif\n"
    scenario += "antennas:\n  LD: &big {channels: 60}\n  SD: {<<: *big, loss_db: 3}"
    config = load(scenario, "weights.shape=${weights.sites}")
    assert (config.spec.terrain, config.settings.weights.shape) == ("/data/dem.tif", 10)
    assert (config.spec.antennas["SD"].channels, config.spec.antennas["SD"].loss_db) == (60, 3)


def test_python_values_are_taken_nested_or_dotted():
    overrides = {
        "stop": {"steps": 5},
        "weights.sites": 2,
        "existing": Path("/a.csv"),
        "required_sites": (7, "B"),
    }
    settings = merge([], override_entries(overrides), 60).settings
    assert (settings.stop.steps, settings.weights.sites) == (5, 2)
    assert (settings.existing, settings.required_sites) == ("/a.csv", ["7", "B"])


@pytest.mark.filterwarnings("ignore::distapp.InputWarning")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_usual_encodings_read_alike(load, encoding):
    config = load("# Côte d'Azur\r\nrequired_sites: [Èze]\r\nseed: 4\r\n".encode(encoding))
    assert (config.settings.required_sites, config.settings.seed) == (["Èze"], 4)


def test_no_break_spaces_are_spacing_but_inside_a_name(load):
    settings = load("stop:\n\xa0\xa0steps:\xa05\xa0# few\nrequired_sites: [A\xa0B,\xa0C]\xa0").settings
    assert (settings.stop.steps, settings.required_sites) == (5, ["A\xa0B", "C"])


def test_written_settings_read_back_the_same(load):
    scenario = "sites: {file: s.csv, id: ''}\nclutter: {loss_db: {10: 6}}\narea: [1, 2, 3, 4]\nbudget: 1e-7"
    first = load(scenario, r"required_sites=[007, 'null', '\${x}', 'a\\\${x}', é, '=1+1']")
    assert first.settings.required_sites == ["007", "null", "${x}", "a\\${x}", "é", "=1+1"]
    again = load(first.to_yaml())
    assert (again.settings, again.spec) == (first.settings, first.spec)


def test_mangled_files_end_in_settings_or_a_message(load):
    good = "sites: {file: a.csv}\nweights:\n  sites: &w 3\n  shape: *w\n"
    good += "required_sites: [A, '7']\nseed: ${islands}\nislands: 2"
    rng, refused = random.Random(1), 0
    for _ in range(150):
        text = list(good)
        for _ in range(rng.randint(1, 3)):
            text[rng.randrange(len(text))] = rng.choice([*"[]{}:,&*!|>'\"%@#-?.$\\\n\t\0 0~", "", "<<: "])
        try:
            load("".join(text))
        except InputError as error:
            assert "scenario.yaml" in str(error)
            refused += 1
    assert 50 < refused < 150
