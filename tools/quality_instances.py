"""The instances of the benchmarks, each built once and kept."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

import distapp
from distapp._api import run_folder
from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._model.problem import Problem
from distapp._model.settings import Settings
from distapp._scenario.generated.generate import NAMES

KEPT_IN = Path("runs/instances")
NAME_HELP = "a generated NAME[-lte][:SEED], such as town-lte:2, or the path of a scenario or a bundle"


@dataclass(frozen=True)
class Source:
    label: str
    generated: str | None = None
    lte: bool = False
    seed: int = 1
    path: Path | None = None
    overrides: tuple[str, ...] = ()  # of a path's scenario keys

    @classmethod
    def named(cls, name: str, overrides: Sequence[str] = ()) -> "Source":
        kind, _, seed = name.partition(":")
        if (plain := kind.removesuffix("-lte")) in NAMES and (seed or "1").isdecimal():
            return cls(f"{kind}-{int(seed or 1)}", plain, plain != kind, int(seed or 1))
        path = Path(name).resolve()
        if not path.exists():
            raise distapp.InputError(f"{name}: no such file, and not one of {', '.join(NAMES)}.")
        parts = [path.parent.name if path.stem == "scenario" else path.stem]
        parts += [text.removeprefix("technology=") for text in overrides if text.startswith("technology=")]
        parts += [digest(*sorted(overrides))] if overrides else []
        return cls("-".join(parts), path=path, overrides=tuple(overrides))

    def built(self, kept_in: Path) -> Path:
        folder = kept_in / self.label
        kept_in.mkdir(parents=True, exist_ok=True)
        with FileLock(kept_in / f"{self.label}.lock"):
            origin, wanted = kept_in / f"{self.label}.source", str(self.path or self.generated)
            if origin.exists() and folder.exists():
                if origin.read_text() != wanted:
                    raise distapp.InputError(
                        f"{folder}: was built from {origin.read_text()}, not {wanted}. Rename one of them."
                    )
                return folder
            if self.generated:
                distapp.generate(self.generated, folder, seed=self.seed, lte=self.lte, overwrite=True)
            else:
                distapp.build(self.path, folder, overrides=self.overrides, overwrite=True)
            origin.write_text(wanted)
        return folder


def digest(*texts: str) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:6]


def problem_of(built: Path, overrides: Sequence[str]) -> tuple[Problem, Settings]:
    inputs = open_inputs(built, None, overrides, Display(False))
    with run_folder.new_run(inputs, "solve", None, False) as run:
        return run.problem, run.config.settings
