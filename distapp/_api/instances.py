"""The jobs that prepare input: init, check, build, export and generate."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from operator import attrgetter
from pathlib import Path

from distapp._api.display import Display
from distapp._api.inputs import as_path, cluster_tasks, open_inputs
from distapp._config.layers import Overrides, PathLike
from distapp._config.merge import Config
from distapp._formats.bundle import check_bundle, write_bundle
from distapp._formats.locks import holding_file, holding_folder
from distapp._formats.store import check_destination
from distapp._model.errors import InputError, InputWarning
from distapp._model.settings import Settings
from distapp._scenario.generated import generate as generated
from distapp._scenario.generated.starter import write_starter
from distapp._scenario.survey import survey


def init(folder: PathLike, *, technology: str = "gsm", carriers: bool = False) -> Path:
    """Write a commented scenario for lte, nr or gsm, with synthetic sample files. Returns its path.

    With `carriers` it is for three carriers of 4G and 5G instead, and has a table of the cells on air.
    """
    return write_starter(as_path(folder), technology, has_carriers=carriers)[0]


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
    if out and out.exists() and any(map(out.samefile, inputs.paths())):
        raise InputError(f"{out}: is an input, and the map would replace it. Choose another name.")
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
    out = as_path(out)
    with _claimed(out, overwrite, is_folder=True), Display(progress) as display:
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
    out = as_path(out)
    _require_suffix(out, ".npz")
    with _claimed(out, overwrite, is_folder=False), Display(progress) as display:
        inputs = open_inputs(source, config, overrides, display)
        instance = inputs.instance(vet=partial(check_bundle, out))
        display.stage("Writing the bundle")
        write_bundle(instance, out)
    if left := _unexported(inputs.config) + ["carriers.*"] * any(instance.radio.carrier_names):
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
    out = as_path(out)
    with _claimed(out, overwrite, is_folder=out.suffix.lower() != ".npz"), Display(progress) as display:
        generated.generate(name, out, seed, sites, display.building, cluster_tasks(None), lte)
    return out


def _unexported(config: Config) -> list[str]:
    """The run settings that were given and that decide whether a plan is feasible, as overrides."""
    deciding = (
        *("cover_target", "traffic_cover_target", "traffic_growth", "margins"),
        *("min_sector_angle_deg", "min_site_distance_m"),
    )
    given = {".".join(entry.key): entry.value for entry in config.given if entry.key[0] in deciding}
    return [f"{key}={value}" for key, value in given.items() if value != attrgetter(key)(Settings())]


@contextmanager
def _claimed(out: Path, overwrite: bool, *, is_folder: bool) -> Iterator[None]:
    """All that could keep the output from being written is found before the work."""
    if is_folder and out.is_file():
        check_destination(out)
    if not is_folder and out.is_dir():
        raise InputError(f"{out}: is a folder, and a bundle is a file. Choose another place.")
    with (holding_folder if is_folder else holding_file)(out):
        if not overwrite and (any(out.glob("[!.]*")) if is_folder else out.exists()):
            raise InputError(f"{out}: is already there. Choose another place, or add --overwrite.")
        yield


def _require_suffix(path: Path | None, suffix: str) -> None:
    if path and path.suffix.lower() != suffix:
        raise InputError(f"{path}: the name of this output must end in {suffix}.")
