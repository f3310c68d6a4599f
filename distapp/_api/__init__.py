"""The jobs that users ask for, as plain functions."""
# ruff: noqa: F401  (the package hands these names on)

from distapp._analysis.difference import Patch, SiteOutage
from distapp._api.assigning import assign
from distapp._api.assignment import Assignment
from distapp._api.calibration import Calibration, calibrate
from distapp._api.evaluation import evaluate, report
from distapp._api.instances import build, check, export, generate, init
from distapp._api.link_profile import profile
from distapp._api.result import Result
from distapp._api.runs import resume, retune, solve, tradeoff
from distapp._api.studies import Comparison, Outages, compare, outage
from distapp._api.what_if import Cell, WhatIf
from distapp._api.workbench import serve
from distapp._model.assignment import Clash
from distapp._model.outcome import Obstacle
from distapp._model.plan import Antenna
from distapp._model.robustness import CellRisk, Robustness
from distapp._model.score import Score
