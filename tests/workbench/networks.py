"""Small networks to edit."""

from dataclasses import replace

from distapp import Antenna
from distapp._formats.bundle import write_bundle
from distapp._formats.plan_csv import write_plan

PLAN = tuple(Antenna(f"S{site}", "SD", 46, azimuth, 3) for site in range(5) for azimuth in (0, 120, 240))
CARRIERS = {
    "carriers": {
        "L800": {"technology": "lte", "frequency_mhz": 800, "price": 8000},
        "L1800": {"technology": "lte", "frequency_mhz": 1800, "extra_loss_db": 8, "price": 8000},
        "N3500": {"technology": "nr", "frequency_mhz": 3500, "extra_loss_db": 10, "price": 20000},
    },
    "prices": {"site": 140000, "sector": 4000, "visit": 2500, "remote_change": 50},
}
TWO_BANDS = tuple(replace(cell, carrier=carrier) for cell in PLAN for carrier in ("L800", "L1800"))


def write_table(folder, world):
    """TWO_BANDS as an operator has it, with a column of their own."""
    write_bundle(world.instance(), folder / "world.npz")
    rows = [
        f"{c.site}_{c.azimuth_deg}_{c.carrier},{c.site},{c.carrier},SD,46,{c.azimuth_deg},3,north team"
        for c in TWO_BANDS
    ]
    (folder / "cells.csv").write_text("\n".join(["cell,site,carrier,type,power,azimuth,tilt,owner", *rows]))
    return folder / "world.npz", folder / "cells.csv"


def write_inputs(folder, world, plan=PLAN):
    write_bundle(world.instance(), folder / "world.npz")
    write_plan(folder / "plan.csv", plan)
    return folder / "world.npz", folder / "plan.csv"
