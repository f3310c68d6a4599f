import pytest

from tests.islands.in_process import EPOCH_STEPS


@pytest.fixture(autouse=True)
def short_epochs(monkeypatch):
    monkeypatch.setattr("distapp._islands.schedule.steps_per_epoch", lambda problem, settings: EPOCH_STEPS)
