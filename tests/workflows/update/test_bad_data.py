import numpy as np
import pytest

from exogrid.identify import load_model, predict, reanchor
from tests.eia_server import KEY, EiaServer

VALUES = ["load_mw", "wind_mw", "solar_mw"]
FUELS = VALUES[1:]
GARBAGE = {
    "zeros": lambda x, rng: 0 * x,
    "huge": lambda x, rng: 0 * x + 9e9,
    "negative": lambda x, rng: -x,
    "stuck": lambda x, rng: 0 * x + np.nanmean(x, axis=0),
    "wrong unit": lambda x, rng: 10 * x,
    "half as much again": lambda x, rng: 1.5 * x,
    "uniform noise": lambda x, rng: 0 * x + rng.uniform(0, 2, x.shape) * np.nanmax(x, axis=0),
    "plausible noise": lambda x, rng: x * rng.uniform(0.85, 1.15, x.shape),
}


def spoil(site, kind, columns=VALUES):
    data, rows = site.data.copy(), site.between(12, 13)
    values = data.loc[rows, columns].to_numpy()
    data.loc[rows, columns] = GARBAGE[kind](values, np.random.default_rng(0))
    site.publish(data)


@pytest.mark.parametrize("kind", GARBAGE)
def test_a_day_of_garbage_is_neither_fitted_nor_followed(site, kind):
    before, versions = site.served(), site.files("versions")
    site.improve()
    spoil(site, kind)
    status = site.update(13)
    assert (status.outcome, status.exit_code, status.current) == ("bad-data", 1, 1)
    assert "garbage" in site.status_file()["message"]
    assert site.files("versions") == versions
    assert site.served() == before


def test_hourly_calls_forget_garbage_that_they_could_not_tell_at_first(site):
    spoil(site, "uniform noise")
    assert site.update(12.1).exit_code == 0
    status = site.update(12.5)
    first = {one.region: one.first for one in status.set_aside if one.quantity == "load"}
    assert (status.outcome, len(first)) == ("bad-data", 2)
    assert max(first.values()) <= site.day(12.05)
    sound = site.data[site.data["time"] < site.data["region"].map(first)]
    fitted, served = load_model(site.registry / "versions/v0001/model.json"), site.served()
    untouched = reanchor(fitted, sound, served.until)
    assert served.until > site.day(12)
    np.testing.assert_allclose(predict(served)["load_mw"], predict(untouched)["load_mw"])


def test_a_jump_in_the_newest_hour_waits_for_more(site):
    site.data.loc[site.data["time"] == site.day(13), "load_mw"] *= 1.18
    site.publish(site.data)
    jumped = site.update(13)
    site.data.loc[site.data["time"] == site.day(13), "load_mw"] = np.nan
    site.publish(site.data)
    assert site.update(13).decision.parameters == jumped.decision.parameters


def test_garbage_is_reported_again_and_then_outlived(site, tmp_path):
    site.improve()
    gap = site.copy(tmp_path / "gap")
    gap.publish(gap.data[~gap.between(12, 13)])
    spoil(site, "wrong unit")
    site.update(13)
    before = site.files()
    assert site.update(13).outcome == "bad-data"
    assert site.files() == before
    assert site.update(15).outcome == gap.update(15).outcome == "promoted"
    after, wanted = (predict(one.served())["load_mw"] for one in (site, gap))
    np.testing.assert_allclose(after, wanted, rtol=0.01)


def test_noise_in_one_series_does_not_stop_the_others(site):
    spoil(site, "uniform noise", ["wind_mw"])
    status = site.update(13)
    assert (status.outcome, status.anchored_at) == ("bad-data", site.day(13))
    assert [(s.region, s.quantity) for s in status.set_aside] == [("synthetic-CAL", "wind")]


def test_a_short_fault_that_has_ended_is_noted_but_is_no_failure(site):
    site.data.loc[site.between(12, 12.34), "load_mw"] = 0
    site.publish(site.data)
    status = site.update(13)
    assert (status.exit_code, len(status.set_aside)) == (0, 2)
    assert "Earlier garbage" in status.message


def test_a_lone_spike_is_only_masked(site):
    site.data.loc[site.data["time"] == site.day(12.5), "load_mw"] = 900_000
    site.publish(site.data)
    status = site.update(13)
    assert (status.exit_code, status.set_aside) == (0, ())


def test_a_first_model_is_tried_before_the_garbage(new_site):
    spoil(new_site, "zeros")
    status = new_site.update(13)
    assert (status.outcome, status.current) == ("bad-data", 1)
    assert new_site.day(11.5) < status.decision.trial.end <= new_site.day(12)


def test_nothing_but_garbage_gives_no_first_model(new_site):
    new_site.publish(new_site.data.assign(load_mw=0.0))
    status = new_site.update(12)
    assert (status.outcome, status.current) == ("bad-data", None)
    assert "is usable" in status.message


@pytest.mark.parametrize(("content", "code"), [(b"", 2), (b"<html>502</html>", 2), (None, 1)])
def test_a_spoilt_or_truncated_file_changes_nothing(site, content, code):
    before = site.files()
    site.publish(site.data[site.data["time"] < site.day(10)])
    if content is not None:
        (site.folder / "data.csv").write_bytes(content)
    assert site.update(13).exit_code == code
    assert site.files() == before


def test_late_fuel_data_is_reported_and_taken_in_when_it_comes(site, tmp_path):
    site.configure({"refit.drift_ratio": 100})
    prompt = site.copy(tmp_path / "prompt")
    site.publish(site.data.assign(**site.data[FUELS].mask(site.between(12, 13))))
    status = site.update(13)
    assert (status.outcome, status.exit_code, status.anchored_at) == ("kept", 0, site.day(13))
    assert {(late.quantity, late.hours) for late in status.late} == {("wind", 24), ("solar", 24)}

    site.publish(site.data)
    assert site.update(13).late == prompt.update(13).late == ()
    assert site.served() == prompt.served()


def test_with_late_fuel_data_the_holdout_moves_back(site):
    site.improve()
    site.publish(site.data.assign(**site.data[FUELS].mask(site.between(14, 15))))
    status = site.update(15)
    assert (status.outcome, status.decision.trial.end) == ("promoted", site.day(14))
    assert site.served().until == site.day(15)


def test_a_refit_drops_a_lost_series_only_on_request(site):
    site.improve()
    site.configure({"data.max_delay": "3d"})
    site.publish(site.data.assign(wind_mw=np.nan))
    status = site.update(14)
    assert (status.outcome, status.exit_code, status.current) == ("late-data", 1, 1)
    assert "synthetic-CAL wind" in status.message
    assert site.update(14, refit=True).outcome == "promoted"
    assert "wind" not in {series.quantity for series in site.served().series}


@pytest.fixture
def eia(new_site, monkeypatch):
    data = new_site.data.assign(region=new_site.data["region"].str.removeprefix("synthetic-"))
    new_site.configure({"regions": "fla,cal", "data.paths": None, "data.max_delay": "2d"})
    with EiaServer(data) as server:
        server.install(monkeypatch, new_site.folder / "unused")
        monkeypatch.setenv("EIA_API_KEY", KEY)
        yield server


def test_downloads_through_an_outage_and_late_fuel_data(new_site, eia):
    site, eia.now, eia.fuel_lag_hours = new_site, new_site.day(12), 20
    status = site.update(12)
    assert (status.outcome, status.anchored_at) == ("promoted", site.day(12))
    assert {late.hours for late in status.late} == {20}
    before = site.files()
    assert site.update(12.1).outcome == "unchanged"

    eia.fail(503)
    status = site.update(13)
    assert (status.outcome, status.exit_code, status.current) == ("outage", 1, 1)
    assert "503" in site.status_file()["message"]
    eia.recover()
    assert site.update(15).outcome == "late-data"  # it answers, but with nothing new
    assert site.files() == before

    eia.now = site.day(16)
    assert (site.update(16).exit_code, site.served().until) == (0, site.day(16))
    written = [path for path in site.folder.rglob("*") if path.is_file()]
    assert site.folder / "store/store.json" in written
    assert not any(KEY.encode() in path.read_bytes() for path in written)


def test_no_network_before_the_first_model(new_site, eia):
    eia.stop()
    status = new_site.update(12)
    assert (status.outcome, status.current) == ("outage", None)
    assert KEY not in status.message
