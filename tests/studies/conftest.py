import pytest

from tests.quick_runs import run_in_this_process


@pytest.fixture
def performed(monkeypatch):
    return run_in_this_process(monkeypatch)
