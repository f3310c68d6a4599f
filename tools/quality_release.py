"""The first release as a method: taken from git, and run by its own command line."""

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

COMMIT = "1545d07"
REPOSITORY = Path(__file__).resolve().parents[1]
# As it was before this process started a Ray of its own.
ENVIRONMENT = dict(os.environ)


class Release:
    """Its code stays in one scratch folder, since numba's cache holds only while the path does."""

    def __init__(self, kept_in: Path) -> None:
        self._folder = kept_in.resolve() / f"release-{COMMIT}"
        self._code = self._folder / "code"

    def built(self, source: Source) -> Path:
        """The release's own build, so that it never has to read a later format."""
        folder = self._folder / source.label
        self._folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self._folder / "lock"):
            if not self._code.exists():
                self._extract()
            if not folder.exists() and source.generated:
                self._run("generate", source.generated, "--seed", source.seed, "--out", folder)
            elif not folder.exists():
                self._run("build", source.path, *source.overrides, "--out", folder)
        return folder

    def solve(self, source: Source, overrides: list[str], plan_file: Path) -> list[dict]:
        """Writes the plan, and returns the history."""
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            out = Path(scratch) / "run"
            self._run("solve", self.built(source), *overrides, "--out", out, result=out / "result.json")
            plan_file.write_bytes((out / "plan.csv").read_bytes())
            return pyarrow.parquet.read_table(out / "history.parquet").to_pylist()

    def _extract(self) -> None:
        found = subprocess.run(
            ["git", "archive", COMMIT, "distapp", "conf"], cwd=REPOSITORY, capture_output=True
        )
        if found.returncode:
            sys.exit(f"The release needs a clone with the commit {COMMIT}: {found.stderr.decode()}")
        draft = self._code.with_suffix(".draft")
        with tarfile.open(fileobj=io.BytesIO(found.stdout)) as archive:
            archive.extractall(draft, filter="data")
        draft.rename(self._code)

    def _run(self, *arguments: object, result: Path | None = None) -> None:
        """A solve that wrote its `result` has not failed, though an infeasible plan sets its exit code."""
        command = [sys.executable, "-P", "-m", "distapp", *map(str, arguments)]
        environment = ENVIRONMENT | {"PYTHONPATH": str(self._code)}
        # Ray's workers import from the working folder first, which may hold today's code.
        done = subprocess.run(command, cwd=self._code, env=environment, capture_output=True, text=True)
        if done.returncode and not (result and result.exists()):
            sys.exit(f"The release failed on `{' '.join(command[3:])}`:\n{done.stderr}")
