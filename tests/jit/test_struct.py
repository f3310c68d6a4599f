import itertools

import numpy as np
import pytest
from numpy.typing import NDArray

from distapp._jit.struct import Struct

FIELDS = {"steps": int, "moves": int, "heat": float, "prices": NDArray[np.float64]}
SERIALS = itertools.count()


def blank(fields):
    """Each of a new name, since numba keeps one type for a name. The name is no part of what is saved."""
    return type(f"Walk{next(SERIALS)}", (Struct,), {"__annotations__": fields})(prices=np.full(4, 9.0))


@pytest.fixture
def saved():
    walk = blank(FIELDS)
    walk.steps, walk.moves, walk.heat, walk.prices = 7, 3, 0.25, [1.5, 0, 2.5, 0]
    return walk.saved("walk", "prices")


def test_the_same_fields_are_restored(saved):
    walk = blank(FIELDS)
    walk.restore("walk", saved, "prices")
    assert (walk.steps, walk.moves, walk.heat, walk.prices.tolist()) == (7, 3, 0.25, [1.5, 0, 2.5, 0])


@pytest.mark.parametrize(
    "fields",
    [
        {name.replace("moves", "swaps"): hint for name, hint in FIELDS.items()},
        {name: hint for name, hint in FIELDS.items() if name != "moves"},
        FIELDS | {"swaps": int},
        {"moves": int} | FIELDS,
        FIELDS | {"moves": float},
        FIELDS | {"prices": NDArray[np.int64]},
    ],
    ids=["renamed", "dropped", "added", "reordered", "retyped", "retyped array"],
)
def test_other_fields_are_refused_and_left_as_they_were(saved, fields):
    walk = blank(fields)
    with pytest.raises(KeyError):
        walk.restore("walk", saved, "prices")
    assert (walk.steps, walk.heat, walk.prices.tolist()) == (0, 0, [9] * 4)


def test_a_state_that_lacks_an_array_is_refused(saved):
    del saved["walk.prices"]
    with pytest.raises(KeyError, match="prices"):
        blank(FIELDS).restore("walk", saved, "prices")
