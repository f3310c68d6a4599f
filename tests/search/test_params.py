"""The objects that hold the tuned numbers."""

import pytest

from distapp._search.anneal.params import AnnealParams

PARAMS = AnnealParams()


def test_a_change_touches_only_its_key():
    changed = PARAMS.changed({"cooling.temperature.1": 0.5, "moves.turn_deg": 16.6})
    differing = {key: value for key, value, _ in set(changed.ranges()) - set(PARAMS.ranges())}
    assert differing == {"cooling.temperature.1": 0.5, "moves.turn_deg": 17}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cooling.quench_begins": 2}, "quench_begins is 2.0; it must be from"),
        ({"cooling.temperature.0": -1}, "temperature.0 is -1"),
        ({"cooling.temperature.3": 1}, "has no cooling.temperature.3"),
        ({"heat": 1}, "has no heat"),
    ],
)
def test_a_bad_key_or_value_is_refused(values, message):
    with pytest.raises(ValueError, match=message):
        PARAMS.changed(values)


def test_the_tuned_numbers_stay_few():
    """A new one must beat the noise between seeds, and should retire an old one."""
    assert len(list(PARAMS.ranges())) <= 110
