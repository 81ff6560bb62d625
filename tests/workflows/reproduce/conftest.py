import pytest

from exogrid.workflows.reproduce import _reproduce, reproduce


@pytest.fixture(scope="session")
def first_run():
    """One offline run, with the trajectories of each of its set-ups."""
    labs, run_setup = {}, _reproduce.run_setup
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_reproduce, "run_setup", lambda n, s: labs.setdefault(n, run_setup(n, s)))
        return reproduce(), labs


@pytest.fixture(scope="session")
def offline(first_run):
    return first_run[0]


@pytest.fixture(scope="session")
def labs(first_run):
    return first_run[1]


@pytest.fixture
def quick(monkeypatch, labs):
    """Later runs reuse the first one's Scenarios 1 and 2, which take most of the time."""
    monkeypatch.setattr(_reproduce, "run_setup", lambda name, seed: labs[name])
