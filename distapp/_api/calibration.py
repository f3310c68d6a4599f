"""The job that fits the path loss to a drive test: calibrate."""

import os
import warnings
from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from operator import attrgetter
from pathlib import Path
from textwrap import indent
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from distapp._api.display import Display
from distapp._api.inputs import as_path, open_inputs
from distapp._config.layers import Overrides, PathLike
from distapp._config.merge import Config, _escaped, nest
from distapp._config.schema import flatten
from distapp._formats.atomic import replacing
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._scenario.load import is_scenario, region_of
from distapp._scenario.propagation.spec import OWN_KEYS
from distapp._scenario.spec import ScenarioSpec

if TYPE_CHECKING:
    from distapp._scenario.calibration.study import Study

FORMAT_VERSION = 1
MAX_SHADOWING_DB = 30.0
MOST_SHOWN = 12
BASE_KEYS = {"hata": ("propagation.effective_height",), "p1812": ("propagation.clutter_height_m",)}


@dataclass(frozen=True)
class Calibration:
    """An error is the predicted less the measured loss, over squares. Those after the fit are held out."""

    model: str
    settings: dict[str, Any]  # the fitted keys, which serve as `overrides`
    rows: int
    squares: int
    blocks: int
    block_m: float
    bias_before_db: float
    rmse_before_db: float
    bias_after_db: float
    rmse_after_db: float
    rmse_rows_db: float  # as `rmse_after_db`, but over single rows
    rmse_sites_db: float | None  # with each site left out in turn
    rmse_by_model_db: dict[str, float]
    scenario: Path | None = None
    chart: Path | None = None
    rows_by_transmitter: dict[str, int] = field(default_factory=dict)  # those that were fitted
    rows_by_match: dict[str, int] = field(default_factory=dict)  # the same, by how their cell was found
    rows_skipped: dict[str, int] = field(default_factory=dict)  # by the reason
    by_carrier: "dict[str, Calibration]" = field(default_factory=dict)  # of several, those that were measured

    def summary(self) -> str:
        if self.by_carrier:
            return "\n".join(
                f"{name}:\n{indent(own.summary(), '  ')}" for name, own in self.by_carrier.items()
            )
        fitted = {key.rpartition(".")[2]: value for key, value in self.settings.items()}
        lines = [
            f"Measurements: {self.rows:,} rows, averaged in {self.squares:,} squares, "
            f"in {self.blocks:,} blocks of {self.block_m:g} m",
            f"  matched by {_counts(self.rows_by_match)}",
            f"  went to {_counts(self.rows_by_transmitter)}",
            f"  skipped: {_counts(self.rows_skipped) or 'none'}",
            f"Base model: {self.model}, the best of {len(self.rmse_by_model_db)}",
            f"Correction: {fitted['offset_db']:+.1f} dB at 1 km, {fitted['slope_db']:+.1f} dB a decade of "
            f"distance, {fitted['height_db']:+.1f} dB a decade of effective height, "
            f"diffraction x {fitted['diffraction_factor']:.2f}",
            f"Before: bias {self.bias_before_db:+.1f} dB, RMSE {self.rmse_before_db:.1f} dB",
            f"After, on held-out blocks: bias {self.bias_after_db:+.1f} dB, RMSE {self.rmse_after_db:.1f} dB",
            f"  for single rows: {self.rmse_rows_db:.1f} dB",
        ]
        if self.rmse_sites_db is not None:
            lines.append(f"  for a site that is left out: {self.rmse_sites_db:.1f} dB")
        if by_class_db := self.settings.get("clutter.loss_db"):
            losses = ", ".join(f"class {name} {loss_db:+.1f} dB" for name, loss_db in by_class_db.items())
            lines.insert(6, f"Clutter: {losses}")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        values = {
            key: str(value) if isinstance(value, Path) else value for key, value in asdict(self).items()
        }
        if not self.by_carrier:
            del values["by_carrier"]
        return {"format_version": FORMAT_VERSION, **values}


def _counts(rows: dict[str, int]) -> str:
    shown = [f"{' '.join(name.split())} ({count:,})" for name, count in list(rows.items())[:MOST_SHOWN]]
    return ", ".join(shown) + f" and {len(rows) - MOST_SHOWN:,} more" * (len(rows) > MOST_SHOWN)


def calibrate(
    source: PathLike,
    measurements: PathLike,
    *,
    out: PathLike | None = None,
    cells: PathLike | None = None,
    config: PathLike | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
) -> Calibration:
    """Fit a scenario's path loss to measurements. `out` is the tuned scenario; a chart is drawn beside it.

    Received levels need `cells`, the table of the cells on air, unless the scenario names that.
    """
    from distapp._scenario.calibration.carriers import study_carriers  # compiled code is slow to import

    source, measurements, out = as_path(source), as_path(measurements), as_path(out)
    if not is_scenario(source):
        raise InputError(f"{source}: its path losses are already worked out. Calibrate its scenario.")
    inputs = open_inputs(source, config, overrides, Display(enabled=False))
    merged = inputs.config
    if out:
        _check_out(out, overwrite, [*inputs.paths(), measurements, as_path(cells), as_path(config)])
    if all(merged.spec.on_carrier(name).predictions for name in _enabled(merged.spec) or [""]):
        raise InputError(f"{source}: `predictions` are used as they are. Remove it to fit a built-in model.")
    spec, existing = merged.spec, merged.settings.existing
    if cells:  # so that the sites offer its heights
        spec = replace(spec, cells=replace(spec.cells, file=str(as_path(cells))))
    with merged.placing_errors():
        unlinked = _unlinked(source, spec)
        studies = study_carriers(measurements, spec, unlinked, spec.cells.file or existing)
    result = _with_carriers(_result(*studies.values()), studies, spec, unlinked)
    if not out:
        return result
    from distapp._report.calibration_chart import draw_calibration

    result = replace(result, scenario=out, chart=out.with_suffix(".png"))
    draw_calibration(next(iter(studies.values())), out.with_suffix(".png"))
    heading = "".join(
        f"# {line}\n" for line in ("Tuned by distapp calibrate.", *result.summary().splitlines())
    )
    with replacing(out) as draft:
        draft.write_text(heading + _tuned_yaml(merged, result.settings, source, out), encoding="utf-8")
    return result


def _enabled(spec: ScenarioSpec) -> list[str]:
    return [name for name, own in spec.carriers.items() if own.enabled]


def _check_out(out: Path, overwrite: bool, inputs: list[Path | None]) -> None:
    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{out}: the name of this output must end in .yaml.")
    for path in out, out.with_suffix(".png"):
        if path.exists() and any(read and read.exists() and path.samefile(read) for read in inputs):
            raise InputError(f"{path}: is an input, and overwriting would lose it. Choose another name.")
        if path.exists() and not overwrite:
            raise InputError(f"{path}: is already there. Choose another place, or add --overwrite.")


def _unlinked(source: Path, spec: ScenarioSpec) -> Instance:
    from distapp._scenario.propagation.cautions import ModelWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # that model is about to be replaced
        return region_of(source, spec).linker.unlinked


def _with_carriers(
    result: Calibration, studies: "dict[str, Study]", spec: ScenarioSpec, unlinked: Instance
) -> Calibration:
    from distapp._scenario.calibration.carriers import nearest_studied

    carriers = [c for c in unlinked.radio.carriers if c.name and not spec.on_carrier(c.name).predictions]
    settings = dict(result.settings)
    for carrier in carriers:
        correction = studies[nearest_studied(carrier.name, carriers, studies)].fit.keys.propagation.correction
        settings |= {f"carriers.{carrier.name}.correction.{key}": v for key, v in vars(correction).items()}
    by_carrier = {name: _result(study) for name, study in studies.items() if unlinked.radio.carriers[1:]}
    return replace(result, settings=settings, by_carrier=by_carrier)


def _result(*studies: "Study") -> Calibration:
    """Over the squares of them all, with the model of the first."""
    from distapp._scenario.calibration.study import rmse_db

    def summed(counts: str) -> dict[str, int]:
        return dict(sum((Counter(getattr(study, counts)) for study in studies), Counter()).most_common())

    fit, own = studies[0].fit, studies[0].fit.keys.propagation
    before_db = np.concatenate([s.fit.before_db - s.squares.loss_db for s in studies])
    after_db = np.concatenate([s.fit.held_out_db - s.squares.loss_db for s in studies])
    by_row_db = np.concatenate([s.fit.held_out_db[s.square_of_row] - s.rows.loss_db for s in studies])
    by_site_db = [
        s.fit.site_held_out_db - s.squares.loss_db for s in studies if s.fit.site_held_out_db is not None
    ]
    settings = {
        key: attrgetter(key)(fit.keys) for key in ("propagation.model", *BASE_KEYS.get(own.model, ()))
    }
    for group in "correction", "measured":
        settings |= {f"propagation.{group}.{key}": value for key, value in vars(getattr(own, group)).items()}
    if fit.keys.clutter.loss_db:
        settings["clutter.loss_db"] = fit.keys.clutter.loss_db
    settings["margins.shadowing_db"] = min(round(rmse_db(after_db), 1), MAX_SHADOWING_DB)
    errors_db = (
        *(statistic(error_db) for error_db in (before_db, after_db) for statistic in (np.mean, rmse_db)),
        rmse_db(by_row_db),
    )
    bias_before_db, rmse_before_db, bias_after_db, rmse_after_db, rows_db = (
        round(float(e), 2) for e in errors_db
    )
    return Calibration(
        fit.description,
        settings,
        len(by_row_db),
        len(after_db),
        studies[0].spread.blocks,
        studies[0].spread.block_m,
        bias_before_db,
        rmse_before_db,
        bias_after_db,
        rmse_after_db,
        rows_db,
        round(rmse_db(np.concatenate(by_site_db)), 2) if by_site_db else None,
        {name: round(error_db, 2) for name, error_db in fit.rmse_by_base_db.items()},
        rows_by_transmitter=summed("rows_by_transmitter"),
        rows_by_match=summed("rows_by_match"),
        rows_skipped=studies[0].rows_skipped if len(studies) == 1 else {},
    )


def _tuned_yaml(config: Config, settings: dict[str, Any], source: Path, out: Path) -> str:
    """What was set, with the fitted keys in place of those of the old model."""
    outdated = [
        key for model, keys in OWN_KEYS.items() if model != settings["propagation.model"] for key in keys
    ]
    prefixes = tuple(f"{key}." for key in (*outdated, *settings))
    kept = [entry for entry in config.given if not f"{'.'.join(entry.key)}.".startswith(prefixes)]
    given = (*kept, *flatten(settings, "the fit", out.parent))
    folder = Path(os.path.abspath(out.parent))
    is_beside = folder.is_relative_to(os.path.abspath(source.parent))

    def portable(value: Any) -> Any:
        """Files keep their places beside the scenario, so that its folder can be moved."""
        if isinstance(value, list):
            return [portable(item) for item in value]
        if not (isinstance(value, str) and os.path.isabs(value) and os.path.exists(value)):
            return value
        home = os.path.abspath(source.parent) if is_beside else folder
        return Path(os.path.relpath(value, folder)).as_posix() if Path(value).is_relative_to(home) else value

    tree = nest(replace(entry, value=portable(entry.value)) for entry in given)
    return yaml.safe_dump(_escaped(tree), sort_keys=False, allow_unicode=True)
