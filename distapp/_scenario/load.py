"""An instance from any input: a scenario, a matrix bundle, a built folder or the demo region."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from distapp._formats.bundle import Bundle, bundle_technology
from distapp._formats.instance_tables import from_tables, to_tables
from distapp._formats.store import (
    check_destination,
    copy_instance,
    read_instance,
    read_technology,
    write_instance,
)
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._model.links import BAND_BYTES, LINK_BYTES, Links
from distapp._model.radio import FULL_TURN_DDEG, Radio
from distapp._model.units import CDB_PER_DB
from distapp._scenario.equipment.antennas import built_in_radio
from distapp._scenario.equipment.carrier import stated_carrier
from distapp._scenario.equipment.carriers import in_stored_bands
from distapp._scenario.equipment.radio import make_radio
from distapp._scenario.limits import MEND, check_links, check_memory, check_mounts, shortage
from distapp._scenario.spec import ScenarioSpec, build_keys

# Rasters and compiled kernels take a second to import, which a bundle or a built instance can do without.
if TYPE_CHECKING:
    from distapp._scenario.propagation.linking import Linker, MapTasks
    from distapp._scenario.region.read import Region

Progress = Callable[[int, int], None]


def load_instance(
    source: Path | None,
    spec: ScenarioSpec,
    *,
    store: Path | None = None,
    defaults: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    map_tasks: "MapTasks | None" = None,
    vet: Callable[[Instance], None] | None = None,
) -> Instance:
    """The instance, as aligned read-only arrays. A scenario's own keys must already be in `spec`.

    With `store` it is written to that folder, along with the run settings `defaults`, and mapped from there.
    `vet` sees it before any links are worked out, and may refuse it.
    """
    vet = vet or (lambda unlinked: None)
    if store:
        check_destination(store)
    if source is None or is_scenario(source):
        linker = region_of(source, spec).linker
        vet(linker.unlinked)
        return build(linker, store, defaults or {}, progress, map_tasks)
    if keys := build_keys(spec):
        raise InputError(
            f"{source}: its path losses are already worked out, so `{keys[0]}` can have no effect. "
            "Remove it, or give the scenario itself."
        )
    if source.is_dir():
        technology_of(source, spec)
        stored = read_instance(source)
        check_memory(stored.links.nbytes)
        instance = replace(stored, radio=_changed_radio(spec, stored.radio))
        check_mounts(len(instance.sites.mounts))
        vet(instance)
        _check_reach(source, instance, stored.radio.best_level_cdb(), stored.radio.sensitivity_cdb)
        if not store:
            return replace(from_tables(to_tables(instance)), links=stored.links)  # which know their files
        copy_instance(source, instance, store, defaults or {})
        return read_instance(store)
    bundle = Bundle(source, spec.asked_technology)
    check_mounts(len(bundle.sites.mounts))
    no_links = Links.none(len(bundle.sites.mounts))
    radio = _changed_radio(spec, built_in_radio(_own_carrier(source, bundle)))
    unlinked = Instance(bundle.grid, bundle.points, bundle.sites, no_links, radio, bundle.terrain_m)
    vet(unlinked)
    if reach := bundle.reach():
        _check_reach(source, unlinked, *reach)
    return _assemble(unlinked, bundle.links(unlinked.radio), store, defaults or {}, progress)


def technology_of(source: Path | None, spec: ScenarioSpec) -> str:
    """What `spec` asks for, or else the input's own. Refuses a model whose traffic the input lacks."""
    if source is None or is_scenario(source):
        return spec.asked_technology or "gsm"
    if not source.is_dir():
        return bundle_technology(source, spec.asked_technology)
    stored = read_technology(source)
    technology = spec.asked_technology or stored
    if (technology == "gsm") != (stored == "gsm"):
        raise InputError(
            f"{source}: was built for {stored}, so its traffic and thresholds do not suit {technology}. "
            "Leave out `technology` and `carriers`, or build it again from its scenario."
        )
    return technology


def _changed_radio(spec: ScenarioSpec, stored: Radio) -> Radio:
    radio = make_radio(spec, stored)
    return replace(radio, carriers=in_stored_bands(radio.carriers, stored.carriers))


def _own_carrier(source: Path, bundle: Bundle) -> Carrier | None:
    numbers = bundle.carrier_numbers()
    try:
        return stated_carrier(bundle.carrier_technology, numbers)
    except InputError as error:
        raise InputError(f"{source}: in its carrier_* arrays, {error}") from None


def is_scenario(source: Path) -> bool:
    """Refuses a path that is no kind of input."""
    if not source.exists():
        raise InputError(f"{source}: does not exist. Check the path.")
    if not source.is_dir() and source.suffix.lower() not in (".yaml", ".yml", ".npz"):
        raise InputError(
            f"{source}: is no scenario (.yaml), matrix bundle (.npz) or built instance (a folder). "
            "Tables and rasters are named in a scenario; `distapp init DIR` writes one to edit."
        )
    return not source.is_dir() and source.suffix.lower() != ".npz"


def region_of(scenario: Path | None, spec: ScenarioSpec) -> "Region":
    """With no scenario and no files named in `spec`, the demo region."""
    from distapp._scenario.generated.starter import demo_spec
    from distapp._scenario.region.read import read_region

    if scenario or spec.sites.file or spec.demand.file:
        return read_region(spec)
    with tempfile.TemporaryDirectory() as scratch:
        region = read_region(demo_spec(spec, Path(scratch)))
    return replace(
        region,
        notes=("The built-in demo region, a synthetic island", *region.notes[-len(region.linker.bands) :]),
    )


def build(
    linker: "Linker",
    store: Path | None,
    defaults: Mapping[str, Any],
    progress: Progress | None,
    map_tasks: "MapTasks | None",
    mend: str = MEND,
) -> Instance:
    from distapp._scenario.propagation.linking import all_links, estimate

    unlinked = linker.unlinked
    link_bytes = LINK_BYTES + BAND_BYTES * len(linker.higher)
    if shortage(len(unlinked.sites.mounts) * unlinked.points.tiles * link_bytes, store):
        check_links(estimate(linker)[0], store, mend)
    return _assemble(unlinked, all_links(linker, map_tasks), store, defaults, progress)


def _assemble(
    unlinked: Instance,
    parts: Iterable[Links],
    store: Path | None,
    defaults: Mapping[str, Any],
    progress: Progress | None,
) -> Instance:
    def counted() -> Iterator[Links]:
        done, sites, mounts = 0, len(unlinked.sites), len(unlinked.sites.mounts)
        report = progress or (lambda done, total: None)
        report(0, sites)
        for part in parts:
            done += len(part.mount_start) - 1
            report(done * sites // mounts, sites)  # each height is a like share of the work
            yield part

    if store:
        write_instance(unlinked, store, defaults, counted())
        return read_instance(store)
    held, held_bytes = [], 0
    for part in counted():
        held.append(part)
        held_bytes += part.nbytes
        check_links(held_bytes, None)
    links = Links.join(held)
    held.clear()
    return from_tables(to_tables(replace(unlinked, links=links)))


def _check_reach(
    source: Path, instance: Instance, stored_level_cdb: NDArray[Any], stored_sensitivity_cdb: float
) -> None:
    """Links were left out that the stored antennas could not make heard; the new ones must not either."""
    radio, points = instance.radio, instance.points
    elevations = np.arange(-FULL_TURN_DDEG // 4, FULL_TURN_DDEG // 4 + 1)
    stronger_cdb = (radio.best_level_cdb() - stored_level_cdb)[elevations].max()
    # The faintest level that counts is the lower of the sensitivity and a point's threshold.
    extremes = points.threshold_cdb.min(), points.threshold_cdb.max(where=points.service, initial=-(2**15))
    fainter_cdb = max(
        min(int(t), stored_sensitivity_cdb) - min(int(t), radio.sensitivity_cdb) for t in extremes
    )
    if (beyond_cdb := stronger_cdb + fainter_cdb) > 0:
        settings = "antenna and carrier settings" if radio.carrier else "antenna settings"
        raise InputError(
            f"{source}: these {settings} reach up to {beyond_cdb / CDB_PER_DB:g} dB farther than the "
            "links that it stores. Rebuild it from its scenario with these settings."
        )
