"""Holidays and clock changes, on synthetic loads that follow a local clock."""

import numpy as np
import pandas as pd
import pytest

from exogrid import InputError
from exogrid.identify import fit, load_model, predict, reanchor
from exogrid.identify.forecast._local_time import Place

DAY = pd.Timedelta(days=1)


def load(region, zone, until, off=()):
    """A working day's hump from 06:00 to 16:00, which weekends and the days `off` lack."""
    time = pd.date_range(until - 34 * DAY, until + 3 * DAY, freq="h").tz_convert("UTC")
    local = (time - pd.Timedelta("30min")).tz_convert(zone)
    works = (local.day_of_week < 5) & ~np.isin(local.strftime("%Y-%m-%d"), off)
    hour = local.hour.to_numpy() + 0.5
    hump = np.exp(-(((hour - 11) / 4) ** 4))
    values = 10_000 + (1500 + 2000 * works) * hump - 400 * np.exp(-(((hour - 3.5) / 2) ** 2))
    values += np.random.default_rng(0).normal(0, 20, len(time))
    return pd.DataFrame({"time": time, "region": region, "load_mw": values})


def error(model, data):
    both = predict(model).merge(data, on=["time", "region"])
    return np.sqrt(np.mean((both["load_mw_x"] - both["load_mw_y"]) ** 2))


@pytest.mark.parametrize(
    ("region", "zone", "day", "off", "options"),
    [
        ("NY", "America/New_York", "2021-11-25", ["2021-11-25"], {}),
        ("ERCO", "America/Chicago", "2021-09-07", ["2021-09-06"], {}),
        (
            "TransnetBW",
            "Europe/Berlin",
            "2024-05-30",
            ["2024-05-01", "2024-05-09", "2024-05-20", "2024-05-30"],
            {},
        ),
        ("Own", "Asia/Tokyo", "2021-02-11", ["2021-02-11"], {"country": "jp"}),
        ("NY", "America/New_York", "2021-03-14", [], {}),
        ("Own", "Australia/Sydney", "2021-04-04", [], {"zone": {"own": "australia/sydney"}}),
    ],
)
def test_the_calendar_foresees_the_day(region, zone, day, off, options):
    until = pd.Timestamp(day, tz=zone)
    data = load(region, zone, until, off)
    ours, without = (
        error(fit(data, until=until, frequencies="daily", holidays=used, **options), data)
        for used in (True, False)
    )
    assert ours < 0.6 * without


def test_a_saved_model_meets_a_later_holiday(tmp_path):
    day = pd.Timestamp("2021-05-31", tz="America/New_York")
    data = load("NE", "America/New_York", day, ["2021-05-31"])
    fit(data, until=day - 5 * DAY, frequencies="daily").save(tmp_path / "model.json")
    assert error(reanchor(load_model(tmp_path / "model.json"), data, day), data) < 150


def test_another_code_of_a_country_gives_the_same_model():
    until = pd.Timestamp("2021-10-11", tz="America/New_York")  # Columbus Day, a minor holiday
    data = load("Own", "America/New_York", until)
    usual, other = (fit(data, until=until, frequencies="daily", country=c) for c in ("US", "usa"))
    assert other == usual


def test_a_name_that_misleads_gets_no_holidays():
    until = pd.Timestamp("2021-11-25", tz="UTC")
    sweden = fit(load("SE", "Europe/Stockholm", until), until=until, frequencies="daily")
    assert sweden.series[0].filter.calendar.local is None


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Sao_Paulo", "Asia/Kolkata"])
def test_offsets_agree_with_pandas(zone):
    time = pd.date_range("2018-01-01 00:30", "2019-06-01", freq="h", tz="UTC")
    wanted = (time.tz_convert(zone).tz_localize(None) - time.tz_localize(None)) / pd.Timedelta("1h")
    found = Place(zone=zone).offsets(time[0], np.arange(len(time), dtype=float))
    np.testing.assert_array_equal(found, wanted)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"country": "Atlantis"}, "No holidays are known"),
        ({"country": "DE-XX"}, "No holidays are known"),
        ({"country": "US,DE"}, "one value, or pairs"),
        ({"zone": "Mars/Olympus"}, "Unknown time zone"),
        ({"zone": "B=UTC"}, "names B, which is not among"),
    ],
)
def test_a_bad_place_is_refused(options, message):
    until = pd.Timestamp("2021-11-25", tz="UTC")
    with pytest.raises(InputError, match=message):
        fit(load("A", "UTC", until), **options)
