import pytest

from tests.eia_server import KEY, EiaServer, eia_sample


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def eia(monkeypatch, store):
    """A server with CAL and CENT from 2020-08-21T01 to 2020-08-31T00."""
    with EiaServer(eia_sample(days=10).query("region in ['CAL', 'CENT']")) as server:
        server.install(monkeypatch, store)
        yield server


@pytest.fixture
def key(monkeypatch):
    monkeypatch.setenv("EIA_API_KEY", KEY)
    return KEY


@pytest.fixture(params=["api", "balance"])
def source(request, key):
    return request.param


@pytest.fixture
def truth(eia):
    """The rows that the server holds for some regions and stamps."""

    def rows(regions, start, end):
        data = eia.data[eia.data["region"].isin(regions.split(","))]
        return data[data["time"].between(f"{start}Z", f"{end}Z")].reset_index(drop=True)

    return rows
