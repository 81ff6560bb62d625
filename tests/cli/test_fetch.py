import pytest

from exogrid.ingest._store import read_store
from tests.eia_server import KEY, EiaServer, eia_sample

SPAN = ("--start", "2020-08-29", "--end", "2020-08-30")


@pytest.fixture
def eia(monkeypatch, tmp_path):
    with EiaServer(eia_sample(days=3)) as server:
        server.install(monkeypatch, tmp_path / "default")
        yield server


def test_fetch_fills_the_store_and_says_what_it_holds(cli, eia, tmp_path):
    result = cli("fetch", "--regions", "cal,fla", *SPAN, "--store", tmp_path / "mine")
    assert (result.code, result.out) == (0, "")
    assert "EIA930_BALANCE_2020_Jul_Dec.csv" in result.err
    assert "FLA: 25 hours" in result.err
    assert "25 of load, 0 of wind, 25 of solar" in result.err
    assert len(read_store(tmp_path / "mine")) == 50
    assert not (tmp_path / "default").exists()


@pytest.mark.parametrize("key", ["", KEY])
def test_no_network_is_one_message(cli, eia, monkeypatch, key):
    monkeypatch.setenv("EIA_API_KEY", key)
    eia.stop()
    result = cli("fetch", "--regions", "CAL", *SPAN)
    (line,) = result.err.strip().splitlines()
    assert result.code == 1
    assert all(words in line for words in ("Cannot reach EIA", "--data", "exogrid demo"))
    assert KEY not in line
    assert sum(eia.pauses) < 3


def test_an_unknown_region_is_bad_input(cli, eia):
    result = cli("fetch", "--regions", "CAISO", *SPAN)
    assert result.code == 2
    assert "Did you mean CISO?" in result.err
