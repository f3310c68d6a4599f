"""Planner's rules of every kind, for the worlds of `tests.worlds`."""

from distapp._model.plan import LOCKABLE, Antenna
from distapp._model.problem import Rules


def random_rules(rng, radio):
    def locks():
        return frozenset(name for name in LOCKABLE if rng.random() < 0.3)

    omni, directive = radio.types[0].name, radio.types[2].name
    existing = (
        Antenna("S0", omni, 45, locked=locks()),
        Antenna("S1", directive, 50, 10, 3, locks()),
        Antenna("S1", directive, 50, 30, 3, locks()),  # already closer than the least angle
        Antenna("S2", directive, 44, 200, 5, locks()),
        Antenna("S3", omni, 40),
    )
    limit = {"max_sites": 6} if rng.random() < 0.5 else {"budget": 3.0}
    return Rules(existing, frozenset({4}), frozenset({3, 5}), min_sector_angle_deg=80, **limit)
