"""Small networks to edit."""

from distapp import Antenna
from distapp._formats.bundle import write_bundle
from distapp._formats.plan_csv import write_plan

PLAN = tuple(Antenna(f"S{site}", "SD", 46, azimuth, 3) for site in range(5) for azimuth in (0, 120, 240))


def write_inputs(folder, world, plan=PLAN):
    write_bundle(world.instance(), folder / "world.npz")
    write_plan(folder / "plan.csv", plan)
    return folder / "world.npz", folder / "plan.csv"
