"""The time that a search takes when none is set, and the warning of one that is too short."""

import warnings

import pytest
import yaml

import distapp
from distapp._model.settings import Stop
from distapp._search import sizing


@pytest.fixture
def solve(tmp_path, without_ray, monkeypatch):
    """Of a map that is taken to need so many sites. The search itself is cut short."""
    without_ray["stop"] = Stop(steps=1000)
    distapp.generate("village", tmp_path / "village")

    def run(sites, **overrides):
        monkeypatch.setattr(sizing, "expected_sites", lambda problem: sites)
        out = tmp_path / "run"
        distapp.solve(tmp_path / "village", out=out, overrides=overrides, overwrite=True, progress=True)
        return yaml.safe_load((out / "config.yaml").read_text())["stop"]["seconds"]

    return run


@pytest.mark.parametrize(("sites", "islands", "seconds"), [(100, 2, 60), (830, 2, 300), (830, 4, 150)])
def test_the_default_time_follows_the_map_and_the_islands_and_is_said_and_kept(
    solve, capsys, sites, islands, seconds
):
    assert solve(sites, islands=islands) == seconds
    assert f"Searching for {seconds} s on {islands} islands" in capsys.readouterr().err


@pytest.mark.parametrize(("key", "short", "enough"), [("seconds", 10, 60), ("steps", 100_000, 10**6)])
def test_a_limit_that_is_too_short_is_kept_with_a_warning(solve, key, short, enough):
    with pytest.warns(distapp.InputWarning, match=rf"stop\.{key}={short} is too short.*about 300 s"):
        assert solve(830, **{f"stop.{key}": short}) == (short if key == "seconds" else None)
    with warnings.catch_warnings(action="error", category=distapp.InputWarning):
        solve(830, **{f"stop.{key}": enough})
