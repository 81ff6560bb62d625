import warnings

import pandas as pd
import pytest

import exogrid
from exogrid.core.errors import DataWarning, InputError
from exogrid.ingest import ReadOptions, as_tidy, shift_stamps, synthetic_sample, warn_known_shifts


def test_a_warning_names_the_authority_and_the_direction():
    with pytest.warns(DataWarning) as caught:
        early = warn_known_shifts("cal,CAR,PJM", "2020-08-01", "2020-08-29")
        late = warn_known_shifts(["CISO"], "2023-10-20", "2023-11-20")
    assert [str(warning.message) for warning in caught] == early + late
    assert [text.split()[0] for text in early] == ["CISO", "PJM"]
    assert "1 h early" in early[0]
    assert "1 h late" in late[0]


@pytest.mark.filterwarnings("error")
def test_other_regions_and_periods_get_none():
    assert warn_known_shifts("CAL", "2023-01-01", "2023-02-01") == []
    assert warn_known_shifts("TEX,synthetic-CAL", "2020-08-01", "2020-08-29") == []


def test_shifting_moves_only_the_regions_named():
    data = synthetic_sample(days=1)
    moved = shift_stamps(data, {"synthetic-cal": 1, "synthetic-FLA": -2})
    hours = ((moved["time"] - data["time"]) / pd.Timedelta(hours=1)).groupby(data["region"])
    assert hours.min().tolist() == hours.max().tolist() == [1, 0, 0, -2]
    assert moved.drop(columns="time").equals(data.drop(columns="time"))


@pytest.mark.parametrize("hours", [{"TEX": 1}, {"synthetic-CAL": 0.5}, {"synthetic-CAL": 100}])
def test_a_bad_shift_is_refused(hours):
    with pytest.raises(InputError):
        shift_stamps(synthetic_sample(days=1), hours)


def hours_of(first, count):
    time = pd.date_range(first, periods=count, freq="h", tz="UTC")
    return pd.DataFrame({"time": time, "region": "CISO", "load_mw": range(count)})


def test_dates_leave_the_other_hours_where_they_were():
    data = hours_of("2022-06-15T21:00", 10)
    moved = shift_stamps(data, "CISO=1@..2022-06-16,ciso=-1@2022-06-16T04:00..")
    by_hour = dict(zip(moved["time"].dt.hour, moved["load_mw"], strict=True))
    assert by_hour == {22: 0, 23: 1, 0: 2, 1: 4, 2: 5, 3: 6, 4: 7, 5: 9}


def test_the_advice_moves_only_the_hours_at_fault():
    with pytest.warns(DataWarning):
        [text] = warn_known_shifts("CISO", "2022-06-01", "2022-07-01")
    advice = text.split("`")[1].removeprefix("shift_stamps=")
    moved = shift_stamps(hours_of("2022-06-15", 48), advice).set_index("time")["load_mw"]
    assert (moved["2022-06-15T01:00Z"], moved["2022-06-16T12:00Z"]) == (0, 36)


def test_a_shift_may_name_a_region_that_is_not_selected():
    data = synthetic_sample(days=1)
    options = ReadOptions(region="synthetic-CAL", shift_stamps="synthetic-FLA=1")
    assert as_tidy(data, options)["time"].equals(data["time"][:24])
    with pytest.raises(InputError, match="Unknown region"):
        as_tidy(data, ReadOptions(region="synthetic-CAL", shift_stamps="TEX=1"))


def test_times_as_text_are_refused():
    with pytest.raises(InputError, match="as_tidy"):
        shift_stamps(hours_of("2022-06-15", 2).astype({"time": str}), "CISO=1")


def warned(data, region="CISO"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return bool(warn_known_shifts(region, "2022-06-01", "2022-07-01", data))


@pytest.mark.parametrize(
    ("text", "mends"),
    [
        ("CISO=1@..2022-06-16", True),
        ("ciso=1", True),
        ("CISO=-1", False),
        ("CISO=1@2022-06-10..", False),
        ("CISO=1@..2022-06-10", False),
    ],
)
def test_only_the_shift_that_mends_ends_the_warning(text, mends):
    data = hours_of("2022-06-15", 48)
    assert warned(shift_stamps(data, text)) != mends
    assert warned(as_tidy(data, ReadOptions(shift_stamps=text))) != mends
    assert warned(data)


def test_a_shift_that_is_made_twice_is_warned_of():
    once = shift_stamps(hours_of("2022-06-15", 48), "CISO=1")
    assert warned(shift_stamps(once, "CISO=1"))
    assert warned(as_tidy(once, ReadOptions(shift_stamps="CISO=1")))


def test_an_authority_mends_its_region_only_before_they_are_summed(read):
    lines = [f"{name},06/01/2022 1:00:00 PM,5\n" for name in ("CISO", "IID")]
    text = "Balancing Authority,UTC Time at End of Hour,Demand (MW)\n" + "".join(lines)
    assert not warned(read(text, shift_stamps="CISO=1"), "CAL")
    assert warned(read(text, shift_stamps="IID=1"), "CAL")
    assert warned(shift_stamps(read(text).reset_index(drop=True), "CISO=1"), "CAL")


def test_a_shift_may_name_a_sum_that_is_not_selected(read):
    lines = [f"{name},06/01/2022 1:00:00 PM,5\n" for name in ("CISO", "ERCO")]
    text = "Balancing Authority,UTC Time at End of Hour,Demand (MW)\n" + "".join(lines)
    assert read(text, region="TEX", shift_stamps="CAL=1").equals(read(text, region="TEX"))
    for selected in ("TEX", None):
        moved, plain = (read(text, region=selected, shift_stamps=s) for s in ("TEX=1", None))
        assert not moved.equals(plain)


@pytest.mark.filterwarnings("error:.*EIA-930")
def test_a_fit_and_a_replay_do_not_warn_of_a_mended_shift():
    data = synthetic_sample(days=9).query("region == 'synthetic-FLA'").assign(region="PJM")
    with pytest.raises(DataWarning, match="PJM"):
        exogrid.fit(data, window="7d")
    result = exogrid.run(
        "PJM",
        "2020-08-30",
        data,
        window="7d",
        hours=1,
        shift_stamps="PJM=1",
        evaluate_options={"outlook_level": 0, "draws": {"draws": 0}},
    )
    assert not any("EIA-930" in text for text in result.metrics.warnings)


@pytest.mark.filterwarnings("error:.*EIA-930")
def test_a_backtest_warns_of_a_shift_until_it_is_mended():
    data = synthetic_sample(days=9).query("region == 'synthetic-FLA'").assign(region="PJM")
    days, options = ("2020-08-29", "2020-08-30"), {"window": "6d", "outlook_level": 0, "jobs": 1}
    with pytest.raises(DataWarning, match="PJM"):
        exogrid.backtest(data, "PJM", *days, **options)
    mended = exogrid.backtest(shift_stamps(data, "PJM=1"), "PJM", *days, **options)
    assert set(mended.days["status"]) == {"completed"}


@pytest.mark.parametrize("text", ["CISO", "CISO=1@2022-01-02..2022-01-01", "CISO=1,CISO=2"])
def test_bad_text_is_refused(text):
    with pytest.raises(InputError):
        shift_stamps(hours_of("2022-06-15", 2), text)
