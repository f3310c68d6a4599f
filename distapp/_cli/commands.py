"""One function a command. Results go to standard output, and progress to standard error."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from itertools import count
from pathlib import Path
from shlex import quote
from typing import Any

import distapp

DONE, BAD_INPUT, INFEASIBLE, INTERRUPTED = 0, 2, 3, 130


def solve(**arguments: Any) -> int:
    return _search(distapp.solve, **arguments)


def tradeoff(**arguments: Any) -> int:
    return _search(distapp.tradeoff, **arguments)


def retune(**arguments: Any) -> int:
    return _search(distapp.retune, **arguments)


def resume(**arguments: Any) -> int:
    return _close(distapp.resume(**arguments, progress=True))


def evaluate(as_json: bool, **arguments: Any) -> int:
    result = distapp.evaluate(**arguments, progress=True)
    print(json.dumps(result.to_dict()) if as_json else result.summary())
    if result.folder:
        print(f"Report: {result.folder / 'report.html'}", file=sys.stderr if as_json else sys.stdout)
    return DONE


def compare(as_json: bool, **arguments: Any) -> int:
    return _study(distapp.compare(**arguments, progress=True), as_json, arguments["out"])


def outage(as_json: bool, **arguments: Any) -> int:
    return _study(distapp.outage(**arguments, progress=True), as_json, arguments["out"])


def serve(**arguments: Any) -> int:
    distapp.serve(**arguments, progress=True)
    return DONE


def _study(found: "distapp.Comparison | distapp.Outages", as_json: bool, out: str | None) -> int:
    print(json.dumps(found.to_dict()) if as_json else found.summary())
    if out:
        print(f"Wrote the figures and the map into {out}", file=sys.stderr if as_json else sys.stdout)
    return DONE


def report(**arguments: Any) -> int:
    return _wrote(distapp.report(**arguments))


def assign(source: str, out: str | None, **options: Any) -> int:
    with nullcontext(out) if out else _new_run_folder(source) as folder:
        result = distapp.assign(source, out=folder, **options, progress=True)
    print(result.summary())
    print(f"Assignment: {Path(folder, 'assignment.csv')}")
    return INTERRUPTED if result.interrupted else INFEASIBLE if result.broken else DONE


def init(folder: str, technology: str, carriers: bool) -> int:
    scenario = distapp.init(folder, technology=technology, carriers=carriers)
    print(f"Wrote {scenario}, with synthetic sample files. Next: distapp check {quote(str(scenario))}")
    return DONE


def check(**arguments: Any) -> int:
    print(distapp.check(**arguments))
    return _wrote(arguments["out"])


def calibrate(as_json: bool, **arguments: Any) -> int:
    from distapp._formats.locks import holding_file  # which `--help` can do without

    with holding_file(Path(arguments["out"]).expanduser()) if arguments["out"] else nullcontext():
        result = distapp.calibrate(**arguments)
    print(json.dumps(result.to_dict()) if as_json else result.summary())
    wrote = (
        f"Wrote {result.scenario} and {result.chart}"
        if result.scenario
        else "To keep it, add --out TUNED.yaml"
    )
    print(wrote, file=sys.stderr if as_json else sys.stdout)
    return DONE


def profile(**arguments: Any) -> int:
    print(distapp.profile(**arguments))
    return _wrote(arguments["out"])


def build(**arguments: Any) -> int:
    return _wrote(distapp.build(**arguments, progress=True))


def export(**arguments: Any) -> int:
    return _wrote(distapp.export(**arguments, progress=True))


def generate(**arguments: Any) -> int:
    return _wrote(distapp.generate(**arguments, progress=True))


def _wrote(path: Path) -> int:
    print(f"Wrote {path}")
    return DONE


def _search(job: Callable[..., "distapp.Result"], source: str | None, out: str | None, **options: Any) -> int:
    with nullcontext(out) if out else _new_run_folder(source) as folder:
        return _close(job(source, out=folder, **options, progress=True))


@contextmanager
def _new_run_folder(source: str | None) -> Iterator[Path]:
    """It is made at once, so that two commands that start together get one each."""
    path = Path(source or "demo").resolve()
    name = path.parent.name if path.stem in ("scenario", "instance") else path.stem
    Path("runs").mkdir(exist_ok=True)
    for number in count(1):
        with suppress(FileExistsError):
            (folder := Path("runs", f"{name}-{number}")).mkdir()
            break
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()  # only if nothing was written


def _close(result: "distapp.Result") -> int:
    assert result.folder
    print(result.summary())
    print(f"Plan: {result.folder / 'plan.csv'}")
    if result.interrupted:
        print(f"To carry on: distapp resume {quote(str(result.folder))}")
        return INTERRUPTED
    print(f"Report: {result.folder / 'report.html'}")
    return DONE if result.score.feasible or result.score.loss is not None else INFEASIBLE
