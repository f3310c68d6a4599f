import importlib
import json
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pytest


@pytest.fixture
def without_ray(monkeypatch):
    """Searches run their real islands in this process, on a pretend clock.

    The value is a dict of further arguments for `tests.islands.in_process.search`, for a test to fill.
    """
    from tests.islands import in_process

    options = {}

    def run_search(problem, settings, *, folder, resume, limits_for=None, **others):
        path = folder and folder / "checkpoint.zip"
        assert resume == bool(path and path.exists())
        islands = settings.islands or 2
        stop = limits_for(islands) if limits_for else settings.stop
        settings = replace(settings, islands=islands, stop=options.get("stop", stop))
        stop_when = options.get("stop_when")
        return in_process.search(settings, problem=problem, path=path, stop_when=stop_when, **others)[0]

    def run_islands(shared, settings, state, schedule_for, saver, on_progress):
        """Only assignments come this way. `faults` are arguments of the pool."""
        schedule = schedule_for(settings.islands or 2)
        maker = partial(shared.island_maker, settings, wants_finds=False)
        pool = in_process.ActorPool(None, settings, False, island_maker=maker, **options.get("faults", {}))
        tracker, stop_when = in_process.Tracker(state.archive), options.get("stop_when", lambda pool: False)
        return in_process.Coordinator(schedule, pool, tracker, saver, on_progress).run(
            lambda: stop_when(pool)
        )

    monkeypatch.setattr("distapp._islands.assign_driver.run_islands", run_islands)
    monkeypatch.setattr("distapp._islands.assign_driver.EPOCH_STEPS", 4000)
    monkeypatch.setattr("distapp._islands.driver.run_search", run_search)
    monkeypatch.setattr("distapp._api.runs.BOUND_SECONDS", 0.1)
    monkeypatch.setattr("distapp._api.evaluation.BOUND_SECONDS", 0.1)
    return options


@pytest.fixture
def drawn(monkeypatch):
    """The outcomes that a report was asked for. None is drawn, which saves seconds each."""
    outcomes = []
    monkeypatch.setattr("distapp._report.write.write_report", lambda outcome, *_: outcomes.append(outcome))
    return outcomes


@pytest.fixture
def tool(monkeypatch):
    """Imports a module of `tools/` by its name."""
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "tools")
    return importlib.import_module


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs `distapp ...` in this process, in a scratch folder."""
    from distapp._cli import main

    def run(*argv):
        capsys.readouterr()
        try:
            code = main(list(map(str, argv)))
        except SystemExit as stop:
            code = stop.code
        return Ran(code, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def bundle(tmp_path):
    """A small synthetic region, with the sites S0 to S13."""
    from distapp._formats.bundle import write_bundle
    from tests.worlds import smooth_world

    write_bundle(smooth_world().instance(), tmp_path / "world.npz")
    return tmp_path / "world.npz"
