"""What a scenario says that bears on reading a table of cells."""

from distapp._formats.cells.rows import TableKeys
from distapp._scenario.spec import ScenarioSpec


def table_keys(spec: ScenarioSpec) -> TableKeys:
    patterns = {name: antenna.pattern for name, antenna in spec.antennas.items() if antenna.pattern}
    # A bundle or a built instance does not say what frequency its losses are for.
    works_out_losses = bool(spec.demand.file or spec.service.file)
    frequency_mhz = spec.frequency_mhz if works_out_losses else None
    return TableKeys(spec.cells, spec.sites, spec.merge_within_m, frequency_mhz, patterns)
