"""The jobs that search: solve, tradeoff, retune and resume."""

import warnings
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from pathlib import Path

from distapp._analysis import obstacles
from distapp._analysis.bound import BackgroundBound
from distapp._api import run_folder
from distapp._api.assign_folder import refuse_to_resume
from distapp._api.display import Display
from distapp._api.evaluation import BOUND_SECONDS, deliver, explained, judged
from distapp._api.inputs import Inputs, as_path, open_inputs, refuse_changed_inputs, stored_config
from distapp._api.result import Result, counted
from distapp._api.run_folder import Run
from distapp._api.search_time import fitted_limits
from distapp._config.layers import Overrides, PathLike
from distapp._config.merge import Config
from distapp._islands.address import refuse_windows
from distapp._islands.pareto import extended_front
from distapp._islands.types import Progress
from distapp._model.errors import InputError, InputWarning
from distapp._model.layout import to_plan
from distapp._model.outcome import Candidate
from distapp._model.problem import Problem
from distapp._model.settings import Settings, Stop
from distapp._search.searcher import finish


def solve(
    source: PathLike | None = None,
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Plan a network for a scenario, a bundle, a built instance or, given none, the built-in region.

    Files are written only with `out`. Ctrl-C during the search returns the best plan so far.
    """
    with Display(progress) as display:
        return _start(open_inputs(source, config, overrides, display), "solve", as_path(out), overwrite)


def tradeoff(
    source: PathLike | None = None,
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Like `solve`, with the plans that no other beats on all three objectives in the result's `front`."""
    with Display(progress) as display:
        return _start(open_inputs(source, config, overrides, display), "tradeoff", as_path(out), overwrite)


def retune(
    source: PathLike | None,
    cells: PathLike,
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """The few changes that most improve a network on air, within `retune.*`. `cells` is a plan or a table."""
    implied = {"existing": str(as_path(cells)).replace("${", "\\${"), "search.strategy": "retune"}
    with Display(progress) as display:
        inputs = open_inputs(source, config, overrides, display, implied=implied)
        return _start(inputs, "retune", as_path(out), overwrite)


def resume(folder: PathLike, *, overrides: Overrides = (), progress: bool = False) -> Result:
    """Carry on the run in a folder. Only its limits and what cannot affect the plan can be overridden."""
    folder = as_path(folder)
    refuse_to_resume(folder)
    manifest = run_folder.read_manifest(folder)
    if manifest.command == "evaluate":
        raise InputError(
            f"{folder}: holds an evaluation, not a search. To improve a plan, use existing=PLAN."
        )
    with run_folder.locked(folder), Display(progress) as display:
        config = stored_config(folder / run_folder.CONFIG, overrides)
        refuse_windows(config.settings.ray.address)
        _refuse_changed_settings(config, manifest.settings)
        refuse_changed_inputs(manifest.inputs)
        # A run that ended before its first plan has nothing to carry on from, and begins again.
        has_begun = any((folder / name).exists() for name in (run_folder.CHECKPOINT, run_folder.PLAN))
        run = run_folder.open_run(folder, manifest, config)
        run_folder.write_config(folder, config)
        return _search(run, display, resumed=has_begun)


def _start(inputs: Inputs, command: str, out: Path | None, overwrite: bool) -> Result:
    refuse_windows(inputs.config.settings.ray.address)
    with run_folder.new_run(inputs, command, out, overwrite) as run:
        return _search(run, inputs.display, resumed=False)


def _refuse_changed_settings(config: Config, at_start: dict[str, object]) -> None:
    """A setting that the run predates had its default."""
    at_start = replace(config, settings=Settings()).fixed_settings() | at_start
    for key, value in config.fixed_settings().items():
        if at_start[key] != value:
            raise InputError(
                f"{config.place(*key.split('.'))}: the run began with {key}={at_start[key]}, which cannot "
                "change on resuming. Put it back, or start a new run."
            )


def _search(run: Run, display: Display, resumed: bool) -> Result:
    problem, folder = run.problem, run.folder
    display.say(_describe(problem))
    is_retune = problem.rules.retune is not None  # which need not be feasible, and has no use for a bound
    proved = () if is_retune else obstacles.before_search(problem)
    for obstacle in proved:
        warnings.warn(f"no plan can be feasible. {obstacle.message}", InputWarning, stacklevel=2)

    def save(best: Candidate) -> None:
        if folder:
            plan = to_plan(problem.instance, best.layout, problem.rules.existing or ())
            run_folder.write_run_plan(folder / run_folder.PLAN, run.manifest, problem, plan)

    def limits_for(islands: int) -> Stop:
        nonlocal run
        settings = replace(run.config.settings, stop=fitted_limits(run.config, problem, islands, display))
        run = replace(run, config=replace(run.config, settings=settings))
        if folder:
            run_folder.write_config(folder, run.config)
        return settings.stop

    from distapp._islands.driver import run_search  # Ray loads only once the input has proved good

    with ExitStack() as stack:
        # It begins once Ray is up: Ray forks, and a fork can hang while another thread is in OpenBLAS.
        bound = cache(
            lambda: stack.enter_context(closing(BackgroundBound(problem, 0 if is_retune else BOUND_SECONDS)))
        )

        def show(progress: Progress) -> None:
            bound()
            display.searching(progress)

        found = run_search(
            problem,
            run.config.settings,
            folder=folder,
            resume=resumed,
            tradeoff=run.manifest.command == "tradeoff",
            limits_for=None if resumed else limits_for,
            on_progress=show,
            on_best=save,
        )
        least_sites = bound().result() if found.interrupted else bound().wait()

    display.stage("Writing the plan")
    if folder:
        settings = replace(run.config.settings, islands=found.islands)
        run_folder.write_config(folder, replace(run.config, settings=settings))
    # Dropping idle antennas changes scores, so one finished plan may now dominate another.
    finished = [finish(problem, candidate, is_on_front=True) for candidate in found.front]
    front = tuple(extended_front((), finished, lambda point: point[1]))
    plan, _ = min(front, key=lambda point: point[1].cost) if front else finish(problem, found.best)
    outcome = replace(judged(problem, plan, least_sites), log=found.log, front=front)
    if found.interrupted:
        return deliver(run, replace(outcome, obstacles=proved), display)
    return deliver(run, explained(outcome, proved), display)


def _describe(problem: Problem) -> str:
    instance = problem.instance
    return (
        f"{counted(len(instance.sites), 'candidate site')}, "
        f"{counted(int(instance.points.service.sum()), 'service point')}, "
        f"{problem.traffic_micro.sum() / 1e6:,.0f} {instance.radio.traffic_unit}"
    )
