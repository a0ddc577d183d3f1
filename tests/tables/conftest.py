import pytest

from xpolrt._tables import costs


@pytest.fixture
def any_batch(monkeypatch):
    """A table pays for a batch however small, so that a test can afford to solve it exactly too."""
    monkeypatch.setattr(costs, "QUICK", 1e-9)
    monkeypatch.setattr(costs, "of_building", lambda recipe: 0.0)
    monkeypatch.setattr("xpolrt._tables.making.check._CASES", 16)
    # A chunk would take that for a slow run.
    monkeypatch.setattr("xpolrt._tables.lookup.tables.Tables.warn_if_slow", lambda *_: None)
