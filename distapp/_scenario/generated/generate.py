"""Writing a generated instance."""

import tempfile
from pathlib import Path

from distapp._formats.bundle import check_bundle_size, write_arrays, write_bundle
from distapp._formats.store import check_destination
from distapp._model.errors import InputError
from distapp._scenario.generated.benchmarks import REGIONS, for_lte, make_region, make_squares
from distapp._scenario.generated.synthetic import COUNTRY_MEND, COUNTRY_SITES, country_grid, make_country
from distapp._scenario.load import Progress, build, load_instance
from distapp._scenario.propagation.linking import MapTasks
from distapp._scenario.spec import ScenarioSpec

NAMES = (*REGIONS, "squares", "country")


def generate(
    name: str,
    out: Path,
    seed: int,
    sites: int | None = None,
    progress: Progress | None = None,
    map_tasks: MapTasks | None = None,
    lte: bool = False,
) -> None:
    """Write a matrix bundle if `out` ends in .npz, and a built instance otherwise."""
    if name not in NAMES:
        raise InputError(f"There is no generated instance called {name!r}. Choose from {', '.join(NAMES)}.")
    if not 0 <= seed < 2**32:
        raise InputError(f"seed: {seed} is out of range. Give a whole number from 0 to {2**32 - 1}.")
    if sites is not None and name != "country":
        raise InputError(f"{name} has a fixed size. Leave out the number of sites, or generate country.")
    store = None if out.suffix.lower() == ".npz" else out
    if store:
        check_destination(store)

    if name == "country":
        sites = COUNTRY_SITES if sites is None else sites
        if not store:
            check_bundle_size(out, sites, country_grid(sites))
        instance = build(make_country(sites, seed, lte), store, {}, progress, map_tasks, COUNTRY_MEND)
        if not store:
            write_bundle(instance, out)
        return
    arrays = make_squares(seed) if name == "squares" else make_region(REGIONS[name], seed)
    if lte:
        arrays = for_lte(arrays)
    if not store:
        write_arrays(arrays, out)
        return
    with tempfile.TemporaryDirectory() as scratch:
        bundle = Path(scratch) / f"{name}.npz"
        write_arrays(arrays, bundle)
        load_instance(bundle, ScenarioSpec(technology="lte" if lte else None), store=store, progress=progress)
