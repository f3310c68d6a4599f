#!/usr/bin/env python3
"""Tune the annealer's parameters (distapp/_search/anneal/params.py), at a step limit and without Ray.

    tools/tune_search.py screen highway:5 town-lte:5 --vary cooling. site_count.nominal_site --trials 100
    tools/tune_search.py tune highway:5 town-lte:5 --vary cooling.temperature --trials 200
    tools/tune_search.py compare highway:6 --set cooling.temperature.0=0.2 --trials 10

screen   sets each varied parameter high or low at random, and fits all their effects by least squares.
         Seeds differ by more than most parameters matter, and this way every run informs every effect.
tune     lets Optuna search the same ranges.
compare  runs the parameters as they are, with --set.

Trials are kept in --study, so a command can be stopped, or run twice at once on two cores. Tune on other
instances than those that you report.
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import optuna
from in_process import epochs
from optuna.storages.journal import JournalFileBackend, JournalStorage
from quality_instances import KEPT_IN, NAME_HELP, Source, problem_of

from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._search.anneal.params import AnnealParams

INFEASIBLE_FACTOR = 2.0
HALFWAY_WEIGHT = 0.1  # of the cost at half time in a run's loss


def loss(problem: Problem, settings: Settings, params: AnnealParams) -> tuple[float, float]:
    """The logarithms of the cost at the end and at half time."""
    scores = [(run.share_done(), run.state.archive.best.score) for run in epochs(problem, settings, params)]
    costs = [
        (share, math.log(score.cost * (1 if score.feasible else INFEASIBLE_FACTOR)))
        for share, score in scores
    ]
    return costs[-1][1], next(cost for share, cost in costs if share >= 0.5)


def bounds(base: AnnealParams, prefixes: list[str], factor: float) -> dict[str, tuple[float, float]]:
    """A share is varied in its odds, and any other number in its logarithm."""
    found = {}
    for key, value, (least, most) in base.ranges():
        if value and key.startswith(tuple(prefixes)):
            ends = [value * scale for scale in (1 / factor, factor)]
            ends = [end / (1 - value + end) for end in ends] if most <= 1 else ends
            found[key] = max(ends[0], least), min(ends[1], most)
    return found


def show_effects(trials: list[optuna.trial.FrozenTrial], ranges: dict[str, tuple[float, float]]) -> None:
    names = sorted({trial.user_attrs["instance"] for trial in trials})
    design = np.array(
        [
            [trial.user_attrs["instance"] == name for name in names]
            + [trial.params[key] - 0.5 for key in ranges]
            for trial in trials
        ]
    )
    if len(design) <= design.shape[1]:
        raise SystemExit(f"It takes over {design.shape[1]} trials to tell these effects apart.")
    effects, (squares,), *_ = np.linalg.lstsq(design, [trial.value for trial in trials])
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / (len(design) - design.shape[1]))
    print("From the low value to the high one, the cost changes by:")
    for key, effect, error in sorted(
        zip(ranges, effects[len(names) :], errors[len(names) :], strict=True),
        key=lambda row: -abs(row[1] / row[2]),
    ):
        print(f"{effect:+7.2%} +- {error:.2%}  {key}: {ranges[key][0]:.3g} to {ranges[key][1]:.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("mode", choices=["screen", "tune", "compare"])
    parser.add_argument("instances", nargs="+", help=NAME_HELP)
    parser.add_argument("--vary", nargs="*", default=[], metavar="PREFIX", help="of the parameters' keys")
    parser.add_argument("--set", nargs="*", default=[], metavar="KEY=VALUE", help="parameters to start from")
    parser.add_argument("--settings", nargs="*", default=[], metavar="KEY=VALUE", help="of the runs")
    parser.add_argument("--factor", type=float, default=1.5, help="how far to vary, either way")
    parser.add_argument("--steps", type=int, default=1_000_000)
    parser.add_argument("--islands", type=int, default=1)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--study", type=Path, default=Path("runs/tuning.log"))
    arguments = parser.parse_args()

    base = AnnealParams().changed(
        {key: float(value) for key, value in (each.split("=") for each in arguments.set)}
    )
    ranges = bounds(base, arguments.vary, arguments.factor)
    overrides = [f"islands={arguments.islands}", f"stop.steps={arguments.steps}", *arguments.settings]
    cases = {name: problem_of(Source.named(name).built(KEPT_IN), overrides) for name in arguments.instances}

    def objective(trial: optuna.Trial) -> float:
        if arguments.mode == "tune":
            values = {key: trial.suggest_float(key, *ends, log=True) for key, ends in ranges.items()}
        else:
            values = {key: ends[trial.suggest_int(key, 0, 1)] for key, ends in ranges.items()}
        # Optuna compares trials, so each runs every instance. A fit can tell the instances apart.
        names = list(cases) if arguments.mode == "tune" else [list(cases)[trial.number % len(cases)]]
        runs = [
            loss(cases[n][0], replace(cases[n][1], seed=1000 + trial.number), base.changed(values))
            for n in names
        ]
        final, halfway = np.mean(runs, axis=0).tolist()
        for name, value in ("instance", " ".join(names)), ("final", final), ("halfway", halfway):
            trial.set_user_attr(name, value)
        return (1 - HALFWAY_WEIGHT) * final + HALFWAY_WEIGHT * halfway

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    arguments.study.parent.mkdir(parents=True, exist_ok=True)
    study = optuna.create_study(
        study_name=repr((arguments.mode, arguments.instances, overrides, ranges, base)),
        storage=JournalStorage(JournalFileBackend(str(arguments.study))),
        sampler=optuna.samplers.TPESampler() if arguments.mode == "tune" else optuna.samplers.RandomSampler(),
        load_if_exists=True,
    )
    while len(study.trials) < arguments.trials:
        study.optimize(objective, n_trials=1)
    trials = study.get_trials(states=[optuna.trial.TrialState.COMPLETE])
    for name in sorted({trial.user_attrs["instance"] for trial in trials}):
        own = [trial.user_attrs for trial in trials if trial.user_attrs["instance"] == name]
        final, halfway = (np.exp([each[when] for each in own]) for when in ("final", "halfway"))
        spread = f"{final.min():.1f} to {final.max():.1f} over {len(own)} runs"
        print(f"{name}: {final.mean():.1f} ({spread}), and {halfway.mean():.1f} at half time")
    if arguments.mode == "screen":
        show_effects(trials, ranges)
    elif arguments.mode == "tune":
        print(
            "Best trial, to be confirmed by compare:", *(f"{k}={v:.4g}" for k, v in study.best_params.items())
        )


if __name__ == "__main__":
    main()
