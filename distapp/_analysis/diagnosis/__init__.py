"""What a planner would look into on a network: docs/outputs.md#diagnosis."""

from dataclasses import replace

from distapp._analysis.diagnosis.cells import idle, overloaded, overshooting
from distapp._analysis.diagnosis.layer import Layer
from distapp._analysis.diagnosis.pollution import polluted
from distapp._engine.network import Network
from distapp._jit.compiler import compile_lock
from distapp._model.diagnosis import IDLE, Finding
from distapp._model.plan import Plan
from distapp._model.problem import Problem, Rules
from distapp._model.score import Coverage


def diagnose(problem: Problem, plan: Plan, coverage: Coverage | None = None) -> tuple[Finding, ...]:
    """On the whole map. `coverage` is what `evaluate` gives for the plan, and saves working it out."""
    with compile_lock():
        network = Network(replace(problem, rules=Rules(), focus=None, focus_sites=None))
        network.load_plan(plan)
        coverage = coverage or network.coverage()
    layers = [Layer(network, plan, number, own) for number, own in enumerate(coverage.layers)]
    findings: list[Finding] = []
    for find in overloaded, overshooting, polluted, idle:
        found = [finding for layer in layers if len(layer.cells) for finding in find(layer)]
        found.sort(key=lambda finding: finding.demand if finding.kind == IDLE else -finding.demand)
        findings += [replace(finding, rank=rank) for rank, finding in enumerate(found, 1)]
    return tuple(findings)
