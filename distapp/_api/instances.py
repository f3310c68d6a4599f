"""The jobs that prepare input: init, check, build, export and generate."""

import warnings
from operator import attrgetter
from pathlib import Path

from distapp._api.display import Display
from distapp._api.inputs import as_path, cluster_tasks, open_inputs
from distapp._config.layers import Overrides, PathLike
from distapp._config.merge import Config
from distapp._formats.bundle import write_bundle
from distapp._model.errors import InputError, InputWarning
from distapp._model.settings import Settings
from distapp._scenario.generated import generate as generated
from distapp._scenario.generated.starter import write_starter
from distapp._scenario.survey import survey


def init(folder: PathLike, *, technology: str = "gsm") -> Path:
    """Write a commented scenario for lte, nr or gsm, with synthetic sample files. Returns its path."""
    return write_starter(as_path(folder), technology)[0]


def check(
    source: PathLike,
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    overrides: Overrides = (),
) -> str:
    """Read the input without building it, and return what was understood. `out` is a PNG to draw it in."""
    out = as_path(out)
    _require_suffix(out, ".png")
    inputs = open_inputs(source, config, overrides, Display(enabled=False))
    inputs.require_plans()
    with inputs.config.placing_errors():
        found = survey(as_path(source), inputs.config.spec, inputs.config.settings.existing)
    if out:
        from distapp._report.input_map import draw_input_map  # its plotting library takes a second to load

        draw_input_map(found.grid, found.points, found.sites, found.terrain_m, out, found.traffic_unit)
    return "\n".join(found.lines)


def build(
    source: PathLike | None,
    out: PathLike,
    *,
    config: PathLike | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = False,
) -> Path:
    """Store the instance in a folder of Arrow files, with the run settings that were given."""
    out = _free(out, overwrite)
    with Display(progress) as display:
        open_inputs(source, config, overrides, display).instance(store=out)
    return out


def export(
    source: PathLike | None,
    out: PathLike,
    *,
    config: PathLike | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = False,
) -> Path:
    """Write the instance as a matrix bundle."""
    out = _free(out, overwrite)
    _require_suffix(out, ".npz")
    with Display(progress) as display:
        inputs = open_inputs(source, config, overrides, display)
        instance = inputs.instance()
        display.stage("Writing the bundle")
        write_bundle(instance, out)
    if left := _unexported(inputs.config):
        message = f"{out}: a bundle holds no run settings. Give {' '.join(left)} again wherever you use it."
        warnings.warn(message, InputWarning, stacklevel=2)
    return out


def generate(
    name: str,
    out: PathLike,
    *,
    seed: int = 1,
    sites: int | None = None,
    lte: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Path:
    """Write a synthetic benchmark instance: a bundle if `out` ends in .npz, or else a built instance."""
    out = _free(out, overwrite)
    with Display(progress) as display:
        generated.generate(name, out, seed, sites, display.building, cluster_tasks(None), lte)
    return out


def _unexported(config: Config) -> list[str]:
    """The run settings that were given and that decide whether a plan is feasible, as overrides."""
    deciding = "cover_target", "traffic_growth", "margins", "min_sector_angle_deg", "min_site_distance_m"
    given = {".".join(entry.key): entry.value for entry in config.given if entry.key[0] in deciding}
    return [f"{key}={value}" for key, value in given.items() if value != attrgetter(key)(Settings())]


def _free(out: PathLike, overwrite: bool) -> Path:
    path = as_path(out)
    if not overwrite and (any(path.glob("[!.]*")) if path.is_dir() else path.exists()):
        raise InputError(f"{path}: is already there. Choose another place, or add --overwrite.")
    return path


def _require_suffix(path: Path | None, suffix: str) -> None:
    if path and path.suffix.lower() != suffix:
        raise InputError(f"{path}: the name of this output must end in {suffix}.")
