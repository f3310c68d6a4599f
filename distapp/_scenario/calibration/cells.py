"""The cells on air, with all that their table says of who they are."""

import warnings
from dataclasses import replace
from pathlib import Path

from distapp._formats import arfcn
from distapp._formats.cell_identity import (
    CELL,
    CHANNEL,
    SITE,
    Identity,
    IdentityColumns,
    filled_columns,
    pci_role,
    read_identities,
)
from distapp._formats.cells.rows import read_cell_rows
from distapp._formats.measurements import frequency_columns
from distapp._formats.plan_csv import read_plan
from distapp._formats.table import cell_headers
from distapp._model.errors import InputError, InputWarning
from distapp._model.instance import Instance
from distapp._model.plan import Plan
from distapp._model.radio import AntennaType
from distapp._scenario.spec import ScenarioSpec
from distapp._scenario.table_keys import table_keys

ANY_POWER_DBM, ANY_TILT_DEG = (-20, 80), (-90, 90)


def with_any_tuning(row: Identity) -> Identity:
    """Where 4G and 5G are mixed. No channel number is both an EARFCN and an NR-ARFCN."""
    if row.tuning or row.channel is None:
        return row
    return row._replace(
        tuning=arfcn.of_channel(row.channel, "lte", 0) or arfcn.of_channel(row.channel, "nr", 0)
    )


def _with_any_setting(kind: AntennaType) -> AntennaType:
    return replace(
        kind,
        power_range_dbm=ANY_POWER_DBM,
        downtilt_range_deg=ANY_TILT_DEG if kind.directive else (0, 0),
        by_carrier=kind.by_carrier
        and {name: _with_any_setting(own) for name, own in kind.by_carrier.items()},
    )


def read_cells(
    spec: ScenarioSpec, named: str | None, instance: Instance, technology: str
) -> tuple[Plan, list[Identity]]:
    """From the table `named`, or else from the sites' file. Settings may lie beyond a plan's ranges."""
    types = tuple(map(_with_any_setting, instance.radio.types))
    instance = replace(instance, radio=replace(instance.radio, types=types))
    path, keys = (
        Path(str(named or spec.sites.file)),
        replace(table_keys(spec), carriers=instance.radio.carriers),
    )
    try:
        plan = read_plan(path, instance, adjust=True, keys=keys)
    except InputError as error:
        if named:
            raise
        raise InputError(
            "The measurements name cells, so their table is needed. Give it with --cells FILE. "
            f"The file of sites cannot serve: {error}"
        ) from None
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # they have just been given
        rows = read_cell_rows(path, instance.sites, instance.grid, keys, [kind.name for kind in types])
        table = rows.cells.table
        band = rows.cells.named.get("band") if not rows.cells.is_plan else None
        bands, channels = frequency_columns(table, cell_headers.BAND, band, technology, spec.frequency_mhz)
    columns = IdentityColumns(
        filled_columns(table, CELL) + filled_columns(table, cell_headers.NAME),
        filled_columns(table, SITE) + filled_columns(table, cell_headers.SITE),
        filled_columns(table, pci_role(technology)),
        filled_columns(table, CHANNEL) + channels,
        bands,
    )
    identities = read_identities(table, columns, technology, spec.frequency_mhz)
    if len(carriers := instance.radio.carriers) > 1:
        tunings = {carrier.name: arfcn.at_mhz(carrier.frequency_mhz or 0) for carrier in carriers}
        identities = [
            own._replace(tuning=with_any_tuning(own).tuning or tunings[cell.carrier])
            for cell, own in zip(plan, identities, strict=True)
        ]
    return plan, [
        own._replace(names=tuple(filter(None, (antenna.name, *own.names))), sites=(antenna.site, *own.sites))
        for antenna, own in zip(plan, identities, strict=True)
    ]
