"""Spellings of stamps, clock changes, and means over hours."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from exogrid.core.errors import InputError
from exogrid.ingest import ReadOptions, as_tidy


def table(stamps, values=None, header="time;load_mw"):
    values = range(len(stamps)) if values is None else values
    return "\n".join([header, *(f"{s};{v}" for s, v in zip(stamps, values, strict=True))])


@pytest.mark.parametrize(
    "stamp",
    [
        "2021-03-25T14", "2021-03-25 14:00:00.000", "2021-03-25t14:00z", "2021/3/25 14:00",
        "2021-03-25T19:30:00+05:30", "2021-03-25 10:00 -0400", "2021-03-25T09-05",
        "2021-03-25 14:00:00 UTC", "2021-03-25 15:00 GMT+1", "2021-03-25 07:00 PDT",
        "2021-03-25 15:00 CET", "2021-03-25T15:00+01:00[Europe/Paris]", "25.03.2021 14:00",
        "25/03/21 14h00", "3/25/2021 2:00:00 PM", "03-25-2021 2pm", "25-MAR-2021 14:00",
        "25MAR2021:14:00:00", "March 25th, 2021 at 2:00 p.m.", "Thu, 25 Mar 2021 14:00:00 GMT",
        "25. März 2021 14:00 Uhr", "2021年3月25日 14:00", "20210325T1400Z", "2021032514",
        "202103251400", "1616680800", "1616680800000", "44280.5833333", "44280,58333",
        "2021-03-25 13:00 - 14:00", "2021-03-25T13:00Z/2021-03-25T14:00Z",
    ],
)  # fmt: skip
def test_spellings(read, stamp):
    assert read(table([stamp])).index.tolist() == ["2021-03-25T14"]


def test_midnight_as_24_or_as_a_bare_date(read):
    data = read(table(["3/24/2021 24:00", "3/25/2021 23:00", "3/26/2021"]))
    assert data.index.tolist() == ["2021-03-25T00", "2021-03-25T23", "2021-03-26T00"]


def test_day_or_month_first(read):
    one_day = table(["01/02/2024 05:00"])
    with pytest.raises(InputError, match=r"01/02/2024.*`date_order="):
        read(one_day)
    assert read(one_day, date_order="dmy").index[0] == "2024-02-01T05"
    assert read(one_day, date_order="mdy").index[0] == "2024-01-02T05"
    assert read(table(["24/02/01 05:00"]), date_order="ymd").index[0] == "2024-02-01T05"
    assert read(table(["01/02/2024 05:00", "13/02/2024 05:00"])).index[0] == "2024-02-01T05"
    running = read(table(["01/02/2024 23:00", "01/03/2024 00:00"]))
    assert running.index[0] == "2024-01-02T23"
    assert "`date_order`" in running.attrs["warnings"]


@pytest.mark.parametrize("spelling", ["%y/%m/%d", "%d/%m/%y", "%m/%d/%y", "%y.%m.%d"])
def test_years_of_two_digits(read, spelling):
    hours = pd.date_range("2021-03-01", "2021-03-20", freq="h")
    data = read(table(hours.strftime(f"{spelling} %H:%M")))
    assert data.index.tolist() == hours.strftime("%Y-%m-%dT%H").tolist()
    assert ("as ymd" in data.attrs["warnings"]) == spelling.startswith("%y")


def test_the_same_days_of_many_years_are_not_taken_for_year_first(read):
    stamps = [
        f"{day}/07/{year} 0{hour}:00"
        for year in range(10, 20)
        for day in (14, 15)
        for hour in (1, 2)
    ]
    assert read(table(stamps)).index[0] == "2010-07-14T01"


@pytest.mark.parametrize("last", ["2021-01-20", "2021-12-31"])
@pytest.mark.parametrize("converted", ["%Y-%d-%m", "%Y-%m-%d"])
def test_dates_of_which_a_spreadsheet_converted_only_some(read, converted, last):
    hours = pd.date_range("2021-01-01", last, freq="h")
    spellings = (hours.strftime(f"{date} %H:%M") for date in (converted, "%d/%m/%Y"))
    data = read(table(np.where(hours.day <= 12, *spellings)))
    assert data.index.tolist() == hours.strftime("%Y-%m-%dT%H").tolist()
    assert data["load_mw"].is_monotonic_increasing
    assert ("swapped back" in data.attrs["warnings"]) == (converted == "%Y-%d-%m")


def test_rows_without_times_at_the_end_are_announced(read):
    assert not read(table(["2021-01-01T00:00Z", ""])).attrs["warnings"]
    assert "2 rows at its end" in read(table(["2021-01-01T00:00Z", "", "####"])).attrs["warnings"]


@pytest.mark.parametrize(
    ("stamp", "cause"),
    [
        ("9999-01-01T00:00Z", "line 3: the time 9999.* outside the years 1950 to 2100"),
        ("1900-01-01T00:00Z", "outside the years"),
        ("2021-02-30T00:00Z", "line 3: cannot read the time '2021-02-30"),
        ("2021-01-01T25:00Z", "cannot read the time"),
        ("soon", "cannot read the time 'soon'"),
        ("", "cannot read the time ''"),
        ("2021-01-01 01:00 XYZ", "'XYZ' is not a known time zone"),
    ],
)
def test_bad_stamps(read, stamp, cause):
    with pytest.raises(InputError, match=cause):
        read(table(["2021-01-01T00:00Z", stamp, "2021-01-01T02:00Z"]))


def test_the_users_zone_settles_an_abbreviation(read):
    text = table(["2021-01-01 08:00 CST"])
    assert read(text).index[0] == "2021-01-01T14"
    assert read(text, tz="Asia/Shanghai").index[0] == "2021-01-01T00"


def test_local_time_without_a_zone_is_caught_at_the_clock_change(read):
    autumn = table([f"2021-11-07 0{hour}:00" for hour in (0, 1, 1, 2)])
    with pytest.raises(InputError, match=r"lines 3 and 4 disagree.*`tz`") as error:
        read(autumn)
    assert "duplicates" not in str(error.value)
    spring = read(table([f"2021-03-14 0{hour}:00" for hour in range(5)]), tz="America/Chicago")
    assert spring["load_mw"].tolist() == [0, 1, 3, 4]
    assert "does not exist in America/Chicago" in spring.attrs["warnings"]
    assert "Etc/GMT" not in spring.attrs["warnings"]


@given(
    change=st.sampled_from(
        [
            ("America/Chicago", "2021-03-14"),
            ("America/Chicago", "2021-11-07"),
            ("Europe/London", "2021-03-28"),
            ("Europe/Berlin", "2021-10-31"),
            ("Australia/Sydney", "2021-04-03"),
        ]
    ),
    minutes=st.sampled_from([5, 15, 30, 60]),
    stamp=st.sampled_from(["start", "end"]),
    unit=st.sampled_from(["MW", "MWh"]),
    backwards=st.booleans(),
)
def test_clock_changes_lose_and_double_nothing(change, minutes, stamp, unit, backwards):
    zone, day = change
    per_hour = 60 // minutes
    starts = pd.date_range(day, periods=48 * per_hour, freq=f"{minutes}min", tz="UTC")
    starts -= pd.Timedelta(hours=12)
    power = np.random.default_rng(0).uniform(100, 200, len(starts))
    stamps = starts + pd.Timedelta(minutes=minutes * (stamp == "end"))
    frame = pd.DataFrame(
        {
            "time": stamps.tz_convert(zone).strftime("%Y-%m-%d %H:%M"),
            f"load ({unit})": power / (per_hour if unit == "MWh" else 1),
        }
    )
    data = as_tidy(frame[::-1] if backwards else frame, ReadOptions(tz=zone, stamp=stamp))
    assert data["time"].tolist() == (starts[::per_hour] + pd.Timedelta(hours=1)).tolist()
    np.testing.assert_allclose(data["load_mw"], power.reshape(48, -1).mean(axis=1))


def stamps_at(minutes):
    return [
        f"{np.datetime64('2021-01-01T00:00') + np.timedelta64(minute, 'm')}Z" for minute in minutes
    ]


def test_a_missing_quarter_is_no_dip_and_a_lone_quarter_is_no_hour(read):
    minutes = [15, 30, 45, 60, 75, 105, 120, 135, *range(195, 255, 15)]
    data = read(table(stamps_at(minutes), [10] * len(minutes), "time;load MWh"), stamp="end")
    np.testing.assert_array_equal(data["load_mw"], [40, 40, np.nan, 40])


def test_the_step_may_change_and_differ_between_columns(read):
    minutes = [*range(0, 360, 60), *range(360, 480, 15)]
    data = read(table(stamps_at(minutes), [40] * 6 + [10] * 8, "start;load MWh"))
    assert data["load_mw"].tolist() == [40] * 8
    cells = ["1;5" if minute % 60 == 0 else "1;" for minute in range(0, 360, 15)]
    data = read(table(stamps_at(range(0, 360, 15)), cells, "start;load;wind"))
    assert data["wind_mw"].tolist() == [5] * 6


def test_hours_that_straddle_those_of_utc(read):
    text = table([f"2021-01-01 0{hour}:00" for hour in (6, 7, 8)], [10, 20, 40])
    data = read(text, tz="Asia/Kolkata")
    assert data["load_mw"][["2021-01-01T01", "2021-01-01T02"]].tolist() == [15, 30]
    assert "shared between two" in data.attrs["warnings"]


@pytest.mark.parametrize(("hours", "cause"), [(24, "daily values"), (3, "every 3 hours")])
def test_coarser_data_is_refused(read, hours, cause):
    with pytest.raises(InputError, match=cause):
        read(table(stamps_at(range(60, 300 * hours, 60 * hours))))


@pytest.mark.parametrize(("rule", "expected"), [("first", 1), ("last", 3), ("mean", 2)])
def test_rules_for_duplicates(read, rule, expected):
    text = table(stamps_at([0, 0, 0]), [1, "", 3])
    assert read(text, duplicates=rule)["load_mw"].tolist() == [expected]


@pytest.mark.parametrize("offset", ["+05:30", "+0530", "+530", "+5.30", "+5.5"])
def test_a_header_may_spell_its_offset_in_any_way(read, offset):
    data = read(f"Time (UTC{offset}),load\n2021-06-01 06:30,1\n2021-06-01 07:30,2\n")
    assert data["load_mw"].to_dict() == {"2021-06-01T01": 1, "2021-06-01T02": 2}


def test_an_offset_that_no_clock_has_is_refused(read):
    with pytest.raises(InputError, match="No clock has"):
        read("Time (UTC+25),load\n2021-06-01 06:00,1\n")
