"""A version of distapp that is run by its own command line: this checkout, or a release taken from git."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import pyarrow.parquet
from filelock import FileLock
from quality_instances import Source

LAST_RELEASE = "959652c"
REPOSITORY = Path(__file__).resolve().parents[1]
# As it was before this process started a Ray of its own.
ENVIRONMENT = dict(os.environ)


def checkout_commit() -> str:
    command = ["git", "describe", "--always", "--dirty"]
    return subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True).stdout.strip()


def start(code: Path, *arguments: object) -> subprocess.Popen[str]:
    """Starts the `distapp` that lies in `code`. Its standard error is a pipe."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "distapp", *map(str, arguments)],
        cwd=code,  # Ray's workers import from the working folder first
        env=ENVIRONMENT | {"PYTHONPATH": str(code)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def run(code: Path, *arguments: object, result: Path | None = None) -> None:
    """A solve that wrote its `result` has not failed, though an infeasible plan sets its exit code."""
    with start(code, *arguments) as process:
        _, errors = process.communicate()
    if process.returncode and not (result and result.exists()):
        sys.exit(f"`distapp {' '.join(map(str, arguments))}` failed in {code}:\n{errors}")


class Release:
    """Its code stays in one scratch folder, since numba's cache holds only while the path does."""

    def __init__(self, kept_in: Path, commit: str = LAST_RELEASE) -> None:
        self._commit, self._folder = commit, kept_in.resolve() / f"release-{commit}"
        self._folder.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(self._folder / "lock")

    def code(self) -> Path:
        code = self._folder / "code"
        with self._lock:
            if not code.exists():
                self._extract(code)
        return code

    def built(self, source: Source) -> Path:
        """The release's own build, so that it never has to read a later format."""
        folder = self._folder / source.label
        with self._lock:
            if not folder.exists() and source.generated:
                model = ["--lte"] if source.lte else []
                run(self.code(), "generate", source.generated, "--seed", source.seed, *model, "--out", folder)
            elif not folder.exists():
                run(self.code(), "build", source.path, *source.overrides, "--out", folder)
        return folder

    def solve(self, source: Source, overrides: list[str], plan_file: Path) -> list[dict]:
        """Writes the plan, and returns the history."""
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            out, built = Path(scratch) / "run", self.built(source)
            run(self.code(), "solve", built, *overrides, "--out", out, result=out / "result.json")
            plan_file.write_bytes((out / "plan.csv").read_bytes())
            return pyarrow.parquet.read_table(out / "history.parquet").to_pylist()

    def _extract(self, code: Path) -> None:
        found = subprocess.run(
            ["git", "archive", self._commit, "distapp", "conf"], cwd=REPOSITORY, capture_output=True
        )
        if found.returncode:
            sys.exit(f"The release needs a clone with the commit {self._commit}: {found.stderr.decode()}")
        draft = code.with_suffix(".draft")
        with tarfile.open(fileobj=io.BytesIO(found.stdout)) as archive:
            archive.extractall(draft, filter="data")
        draft.rename(code)
