"""The actions that turn the existing network into a plan, in an order of rollout by gain."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from heapq import nsmallest
from itertools import accumulate, combinations

from distapp._analysis.actions import Job
from distapp._analysis.effects import Effects
from distapp._analysis.gain_order import by_gain
from distapp._analysis.robustness import losses_under_draws
from distapp._analysis.rollout import OnAir, Rollout, Step
from distapp._engine.network import Network
from distapp._jit.compiler import compile_lock
from distapp._model.outcome import Change
from distapp._model.plan import Plan
from distapp._model.problem import Problem

MOST_JOINED = 3  # beyond that, all that is left on the site is one step


def work_list(problem: Problem, plan: Plan) -> tuple[Change, ...]:
    """Every site is legal after every step. In a re-tune all its rules hold there, and every step gains."""
    if problem.rules.existing is None:
        return ()
    with compile_lock():
        rollout = Rollout(problem, plan)
        if not rollout.jobs:
            return ()
        if not problem.rules.retune:
            return tuple(_changes(rollout, _by_service(rollout)))
        steps = by_gain(rollout)
        changes = tuple(_changes(rollout, steps))
    plans = [rollout.plan(on_air) for on_air in accumulate(steps, rollout.after, initial=rollout.start)]
    if (losses := losses_under_draws(problem, plans)) is None:
        return changes
    shares = (losses[:, 1:] < losses[:, :-1]).mean(axis=0).tolist()
    return tuple(replace(change, helps_share=shares[change.step - 1]) for change in changes)


def _changes(rollout: Rollout, steps: Iterable[Step]) -> Iterator[Change]:
    problem, effects, on_air = rollout.problem, Effects(rollout), rollout.start
    whole_map = None if problem.focus is None else Network(replace(problem, focus=None))
    before = effects.read(on_air)
    for number, step in enumerate(steps, 1):
        on_air = rollout.after(on_air, step)
        after = effects.read(on_air)
        score, mends = after.score, effects.text(before, after)
        if whole_map:
            whole_map.load_genes(rollout.genes(on_air))
            score = replace(whole_map.score(), loss=score.loss)
        for action in (action for job in step for action in job.actions):
            yield Change(
                *(action.name, action.before, action.after, score),
                *(number, action.row_before, action.row_after),
                is_remote=all(job.is_remote for job in step),
                price=_less(score.price, before.score.price),
                gain=_less(before.score.loss, score.loss),
                mends=mends,
            )
        before = after


def _less(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one - other


def _by_service(rollout: Rollout) -> Iterator[Step]:
    """Each step is the one that most raises cover and traffic hold, or else most lowers the cost."""
    pending: dict[str, list[Job]] = defaultdict(list)
    for job in rollout.jobs:
        pending[job.site].append(job)
    on_air = rollout.start
    now = rollout.network(on_air).score()

    def harm(step: Step) -> tuple[float, float]:
        then = rollout.network(rollout.after(on_air, step)).score()
        unserved = (now.traffic_hold - then.traffic_hold) + (now.cover - then.cover)
        return round(unserved, 12), then.cost - now.cost

    steps_on = {site: _legal_steps(rollout, on_air, jobs) for site, jobs in pending.items()}
    offers = {step: harm(step) for steps in steps_on.values() for step in steps}
    while offers:
        promising = nsmallest(rollout.trials_a_step, offers, key=offers.__getitem__)
        # The likeliest goes last, so that the network mostly holds it already when it is carried out.
        offers.update((step, harm(step)) for step in reversed(promising))
        chosen = min(promising, key=offers.__getitem__)
        on_air, site = rollout.after(on_air, chosen), chosen[0].site
        now = rollout.network(on_air).score()
        yield chosen
        earlier = {step: offers.pop(step) for step in steps_on[site]}
        pending[site] = [job for job in pending[site] if job not in chosen]
        steps_on[site] = _legal_steps(rollout, on_air, pending[site])
        offers.update((step, earlier.get(step) or harm(step)) for step in steps_on[site])


def _legal_steps(rollout: Rollout, on_air: OnAir, jobs: list[Job]) -> list[Step]:
    """The smallest groups of one site's jobs that leave it legal."""
    for size in range(1, MOST_JOINED + 1):
        groups = combinations(jobs, size)
        if steps := [step for step in groups if rollout.is_legal(rollout.after(on_air, step), step[0].site)]:
            return steps
    return [tuple(jobs)] if jobs else []
