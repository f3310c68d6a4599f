"""A calibration of several carriers: one base model for all, and a correction for each."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distapp._model.carrier import Carrier
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._scenario.calibration.study import Study, screen_measurements, study_screened
from distapp._scenario.calibration.transmitters import NotMeasuredError
from distapp._scenario.spec import ScenarioSpec


def study_carriers(
    path: Path, spec: ScenarioSpec, unlinked: Instance, cells_file: str | None
) -> dict[str, Study]:
    """By each carrier that was measured enough. The most measured is first, and sets the base."""
    carriers = [c for c in unlinked.radio.carriers if not spec.on_carrier(c.name).predictions]
    if len(unlinked.radio.carriers) < 2:
        name = unlinked.radio.carrier_names[0]
        found = screen_measurements(path, spec.on_carrier(name), unlinked, cells_file, unlinked.radio.carrier)
        return {name: study_screened(found, unlinked)}

    screened, errors, studies = {}, {}, dict[str, Study]()
    said: dict[str, list[str]] = defaultdict(list)
    for carrier in carriers:
        try:
            with _noting(said, carrier.name):
                own = spec.on_carrier(carrier.name)
                screened[carrier.name] = screen_measurements(path, own, unlinked, cells_file, carrier)
        except InputError as error:
            errors[carrier.name] = error
    if not screened:
        raise min(errors.values(), key=lambda error: isinstance(error, NotMeasuredError))
    for name in sorted(screened, key=lambda name: -len(screened[name].screen.kept)):
        base = next((study.fit.keys for study in studies.values()), None)
        with _noting(said, name):
            studies[name] = study_screened(screened[name], unlinked, base)
    for message, names in said.items():
        _warn(message if len(names) == len(studies) > 1 else f"For {', '.join(names)}: {message}")
    for name, fault in errors.items():
        _warn(f"{name} takes the correction of {nearest_studied(name, carriers, studies)}. {fault}")
    return studies


def nearest_studied(name: str, carriers: list[Carrier], studies: dict[str, Study]) -> str:
    """By frequency."""
    mhz = {carrier.name: carrier.frequency_mhz or 1 for carrier in carriers}
    return min(
        studies, key=lambda other: (other != name, max(mhz[other] / mhz[name], mhz[name] / mhz[other]))
    )


@contextmanager
def _noting(said: dict[str, list[str]], name: str) -> Iterator[None]:
    """The file is read once for each carrier, and a warning is given once for all."""
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught or ()):
        said[message].append(name)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
