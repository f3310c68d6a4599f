import pytest

from tests.islands.in_process import LEG_STEPS


@pytest.fixture(autouse=True)
def short_legs(monkeypatch):
    monkeypatch.setattr("distapp._islands.schedule.steps_per_epoch", lambda problem, settings: LEG_STEPS)
