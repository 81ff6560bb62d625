import numpy as np
import pandas as pd
import pytest

from exogrid.ingest._eia_regions import REGION_OF, REGIONS
from exogrid.ingest._eia_sums import sum_regions

HOURS = 40 * 24


def member(name, load=np.nan, wind=np.nan, solar=np.nan, start="2023-01-01T09", region=None):
    time = pd.date_range(start, periods=HOURS, freq="h", tz="UTC")
    names = {"time": time, "region": name, "member_of": region or REGION_OF[name]}
    values = {"load_mw": load, "wind_mw": wind, "solar_mw": solar}
    return pd.DataFrame(names | values).astype(dict.fromkeys(values, float))


def total(members, region, column="load_mw"):
    sums = sum_regions(pd.concat(members).groupby("member_of"))
    return sums[sums["region"] == region][column].to_numpy()


def test_every_authority_is_in_one_of_13_regions():
    assert len(REGIONS) == 13
    assert sum(map(len, REGIONS.values())) == len(REGION_OF)


def test_a_blank_or_absent_hour_of_a_member_is_missing_and_not_a_dip():
    small = member("IID", load=1, wind=1).drop(index=[0, 7])
    small.loc[9, "wind_mw"] = np.nan
    members = [member("CISO", load=100, wind=10), small, member("ERCO", load=50)]
    for region, load in (("CAL", 101), ("US48", 151)):
        assert np.flatnonzero(total(members, region) != load).tolist() == [0, 7]
        assert np.flatnonzero(np.isnan(total(members, region, "wind_mw"))).tolist() == [0, 7, 9]


def test_members_with_nothing_to_report_do_not_blank_a_region():
    members = [member("DUK", load=100, solar=5), member("YAD"), member("SC", load=10)]
    members.append(member("NEWGEN", solar=2, region="CAR"))
    assert set(total(members, "CAR")) == {110}
    assert set(total(members, "CAR", "solar_mw")) == {7}
    assert np.isnan(total(members, "CAR", "wind_mw")).all()


def test_a_member_that_serves_load_and_reports_none_blanks_it():
    assert np.isnan(total([member("DUK"), member("SC", load=10)], "CAR")).all()


def test_retirement_by_date_and_by_long_silence():
    start = "2020-01-01T06"
    retired = member("NSB", load=1, start=start)[: 8 * 24]
    assert set(total([member("FPL", load=100, start=start), retired], "FLA")) == {101, 100}
    assert set(total([member("FPL", load=100), member("HST", load=1)[:100]], "FLA")) == {101, 100}


def test_a_large_member_is_never_taken_for_retired():
    loads = total([member("FPL", load=100)[:100], member("HST", load=1)], "FLA")
    assert np.isnan(loads[100:]).all()


def test_a_new_fuel_is_added_from_its_first_hour():
    wind = np.where(np.arange(HOURS) < 500, np.nan, 30)
    members = [member("AZPS", load=9, wind=wind), member("PNM", load=9, wind=10)]
    assert total(members, "SW", "wind_mw").tolist() == [10] * 500 + [40] * (HOURS - 500)


def test_solar_that_is_blank_at_night():
    local_hour = (np.arange(HOURS) + 1) % 24
    day = (local_hour >= 9) & (local_hour <= 16)
    shy = np.where(day, 5, np.nan)
    shy[11] = np.nan  # noon
    members = [member("CISO", load=9, solar=100 * day), member("BANC", load=9, solar=shy)]
    expected = np.where(np.arange(HOURS) == 11, np.nan, 105 * day)
    np.testing.assert_array_equal(total(members, "CAL", "solar_mw"), expected)


def test_files_that_split_at_local_midnight_join_without_a_seam():
    pacific = member("BPAT", load=100, start="2023-06-11T08")
    mountain = member("PSCO", load=10, start="2023-06-11T07")
    first, second = [pacific[:480], mountain[:480]], [pacific[480:], mountain[480:]]
    assert np.isnan(total(first, "NW")).nonzero()[0].tolist() == [0, 480]
    joined = total(second + first + second, "NW")
    assert set(joined[1:-1]) == {110}
    assert np.isnan(joined[[0, -1]]).all()


@pytest.mark.parametrize("column", ["load_mw", "wind_mw"])
def test_the_nation_waits_for_every_time_zone(column):
    members = [member("NYIS", 10, 10, start="2023-01-01T06"), member("CISO", 20, 20)]
    values = total(members, "US48", column)
    assert np.isnan(values[[0, 1, 2, -3, -2, -1]]).all()
    assert set(values[3:-3]) == {30}
