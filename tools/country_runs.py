"""The runs of benchmark_country.py: one version of distapp on one map, each run made once and kept."""

import json
import os
import shutil
import sys
import tempfile
import time
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet
from benchmark_quality import confirmed
from process_meter import Meter
from quality_instances import problem_of
from quality_release import run, start
from quality_summary import improvements

from distapp._formats.atomic import replacing
from distapp._model.score import Score

PLAN_WRITTEN = 0, 3  # the exit codes, feasible or not
FIRST_REPORT = "best cost"  # in the first line of progress that follows a step


@dataclass(frozen=True)
class Side:
    name: str
    commit: str
    code: Path

    def warm_up(self) -> None:
        """Compiles the kernels, which a machine does once, and which is no part of a map's cost."""
        with tempfile.TemporaryDirectory() as scratch:
            sample, out = Path(scratch) / "sample", Path(scratch) / "run"
            run(self.code, "init", sample, "--technology", "lte")
            solve = "solve", sample / "scenario.yaml", "islands=1", "stop.seconds=1", "--out", out
            run(self.code, *solve, result=out / "result.json")


@dataclass(frozen=True)
class Case:
    """A side on a map. `folder` holds the built instance, each run's folder, and their figures as JSON."""

    side: Side
    scenario: Path
    overrides: tuple[str, ...]
    folder: Path

    @property
    def instance(self) -> Path:
        return self.folder / "instance"

    def kept(self, name: str) -> dict | None:
        """The figures of a run, or under "start" those of the way from the scenario to the first step."""
        path = self.folder / f"{name}.json"
        return json.loads(path.read_text()) if path.exists() else None

    def solve(self, name: str, settings: list[str], rebuild: bool = False) -> None:
        """From the stored instance, which carries the overrides; without one, from the scenario."""
        out, builds = self.folder / name, rebuild or not self.instance.exists()
        (self.folder / f"{name}.json").unlink(missing_ok=True)
        for stale in [out, self.instance] if builds else [out]:
            shutil.rmtree(stale, ignore_errors=True)
        self.folder.mkdir(parents=True, exist_ok=True)
        source = [self.scenario, *self.overrides] if builds else [self.instance]
        log, reported_s = self.folder / f"{name}.log", None
        with (
            log.open("w", buffering=1) as lines,
            start(self.side.code, "solve", *source, *settings, "--out", out) as process,
            Meter(process.pid) if builds else nullcontext() as meter,
        ):
            for line in process.stderr:
                lines.write(line)
                if reported_s is None and FIRST_REPORT in line:
                    reported_s = time.monotonic()
        if process.returncode not in PLAN_WRITTEN:
            sys.exit(f"{out}: the run ended with the code {process.returncode}:\n{log.read_text()[-2000:]}")
        history = pyarrow.parquet.read_table(out / "history.parquet").to_pylist()
        if meter:
            self._keep_start(out, meter, reported_s and reported_s - min(row["seconds"] for row in history))
        self._keep(name, _figures(out, history) | {"commit": self.side.commit})

    def confirm(self, name: str) -> None:
        """Has the referee score a kept run's plan, unless it has, or cannot."""
        figures = self.kept(name)
        if figures is None or "confirmed" in figures:
            return
        problem, _ = problem_of(self.instance, [])
        score = Score(**{key: figures["score"].get(key) for key in Score.__dataclass_fields__})
        plan_file, reachable_file = self.folder / name / "plan.csv", self.folder / "reachable.npy"
        self._keep(name, figures | {"confirmed": confirmed(problem, score, plan_file, reachable_file)})

    def _keep_start(self, out: Path, meter: Meter, first_step_s: float | None) -> None:
        figures = {
            "cpu_seconds": first_step_s and meter.cpu_seconds(first_step_s),
            "start_peak_bytes": first_step_s and meter.peak_bytes(first_step_s),
            "peak_bytes": meter.peak_bytes(),
            "stored_bytes": sum(path.stat().st_size for path in (out / "instance").rglob("*")),
            "commit": self.side.commit,
        }
        self._keep("start", figures)
        (self.folder / "reachable.npy").unlink(missing_ok=True)
        shutil.copytree(out / "instance", self.instance, copy_function=os.link)

    def _keep(self, name: str, figures: dict) -> None:
        with replacing(self.folder / f"{name}.json") as draft:
            draft.write_text(json.dumps(figures))


def _figures(out: Path, history: list[dict]) -> dict:
    """With the keys that `quality_summary.over_final` reads, and each site's longitude and latitude."""
    result, places = json.loads((out / "result.json").read_text()), out / "plan.geojson"
    features = json.loads(places.read_text(encoding="utf-8"))["features"] if places.exists() else []
    return {
        "score": result,
        "seconds": result["search_seconds"],
        "trace": improvements([(row["seconds"], row["cost"]) for row in history if row["feasible"]]),
        "sites_deg": [f["geometry"]["coordinates"] for f in features if f["properties"]["kind"] == "site"],
    }
