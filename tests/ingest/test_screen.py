import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from exogrid.core.errors import InputError
from exogrid.ingest._read import read_data
from exogrid.ingest._synthetic import synthetic_sample
from exogrid.ingest.screening._screen import MaskedHour, screen

HOURS = 28 * 24
CAL = synthetic_sample(days=28).query("region == 'synthetic-CAL'")
NOON, MIDNIGHT = 17 * 24 + 19, 17 * 24 + 7  # rows of CAL
VALUES = ["load_mw", "wind_mw", "solar_mw"]

both_modes = pytest.mark.parametrize("causal", [False, True])


def spoiled(quantity, first, hours, spoil, data=CAL):
    values = data[f"{quantity}_mw"].to_numpy(copy=True)
    values[first : first + hours] = spoil(values[first : first + hours])
    return data.assign(**{f"{quantity}_mw": values})


def verdicts(data, causal=False):
    """{(quantity, row): reason} for a table of one region."""
    rows = pd.Index(data["time"])
    return {
        (m.quantity, rows.get_loc(m.time)): m.reason for m in screen(data, causal=causal).masked
    }


FAULTS = [
    ("load", 1, lambda x: 1.5 * x, "spike"),
    ("load", 7, lambda x: 0.6 * x, "spike"),
    ("load", 30, lambda x: 2 * x, "spike"),
    ("load", 80, lambda x: 10 * x, "out of range"),
    ("load", 1, lambda x: 14, "out of range"),
    ("load", 12, lambda x: 0, "zero"),
    ("load", 2, lambda x: -x, "negative"),
    ("load", 3, lambda x: 2_147_480_000, "overflow"),
    ("wind", 1, lambda x: np.inf, "overflow"),
    ("wind", 1, lambda x: 12_000, "spike"),
    ("wind", 30, lambda x: 99_999 + x, "spike"),
    ("wind", 2, lambda x: -9999, "negative"),
    ("solar", 1, lambda x: 3_296_596, "overflow"),
    ("solar", 1, lambda x: -9881, "negative"),
]


@both_modes
@pytest.mark.parametrize("place", ["inside", "at the end"])
@pytest.mark.parametrize(("quantity", "hours", "spoil", "reason"), FAULTS)
def test_a_fault_is_masked_and_nothing_else(quantity, hours, spoil, reason, place, causal):
    first = NOON if place == "inside" else HOURS - hours
    found = verdicts(spoiled(quantity, first, hours, spoil), causal)
    assert found == {(quantity, row): reason for row in range(first, first + hours)}


@pytest.mark.parametrize(("quantity", "hours", "spoil", "reason"), FAULTS)
def test_hindsight_finds_a_fault_at_the_very_start(quantity, hours, spoil, reason):
    found = verdicts(spoiled(quantity, 0, hours, spoil))
    assert found == {(quantity, row): reason for row in range(hours)}


@pytest.mark.parametrize(("quantity", "hours", "proof"), [("load", 6, 4), ("wind", 20, 12)])
def test_a_stuck_run_keeps_its_first_value(quantity, hours, proof):
    data = spoiled(quantity, NOON, hours, lambda x: x[0])
    assert verdicts(data) == {(quantity, NOON + k): "stuck" for k in range(1, hours)}
    late = verdicts(data, causal=True)
    assert late == {(quantity, NOON + k): "stuck" for k in range(proof - 1, hours)}


def test_a_sum_whose_largest_member_is_stuck():
    data = spoiled("load", NOON, 20, lambda x: x[0] + np.arange(20) % 7)
    assert verdicts(data) == {("load", NOON + k): "stuck" for k in range(1, 20)}


@both_modes
def test_solar_output_at_night(causal):
    data = spoiled("solar", MIDNIGHT, 3, lambda x: 6000)
    assert verdicts(data, causal) == {("solar", MIDNIGHT + k): "output at night" for k in range(3)}


@pytest.mark.parametrize(("quantity", "factor"), [("load", 1.2), ("solar", 0.0), ("solar", 1.5)])
def test_a_small_lone_spike_needs_hindsight_and_costs_no_later_hour(quantity, factor):
    data = spoiled(quantity, NOON, 1, lambda x: factor * x)
    assert verdicts(data) == {(quantity, NOON): "spike"}
    assert set(verdicts(data, causal=True)) <= {(quantity, NOON)}


REAL = {
    "heat wave": ("load", 120, lambda x: x * (1 + 0.6 * np.sin(np.linspace(0, np.pi, 120)) ** 2)),
    "load shedding": ("load", 60, lambda x: x * np.linspace(0.85, 1, 60)),
    "calm": ("wind", 72, lambda x: 0),
    "gale": ("wind", 24, lambda x: x + 6000 * np.sin(np.linspace(0, np.pi, 24))),
    "curtailment": ("wind", 8, lambda x: 1500),
    "full output": ("wind", 20, lambda x: 4500),
    "overcast": ("solar", 72, lambda x: 0.05 * x),
    "station service": ("solar", 200, lambda x: np.where(x == 0, -55, x)),
}


@both_modes
@pytest.mark.parametrize("event", REAL)
def test_real_events_are_kept(event, causal):
    quantity, hours, change = REAL[event]
    assert verdicts(spoiled(quantity, MIDNIGHT, hours, change), causal) == {}


def test_hindsight_keeps_a_blackout_with_its_slow_recovery():
    assert verdicts(spoiled("load", NOON, 16, lambda x: x * np.linspace(0.45, 1, 16))) == {}


def test_a_lasting_step_is_believed():
    data = spoiled("load", NOON, HOURS, lambda x: 1.4 * x)
    assert verdicts(data) == {}
    assert set(verdicts(data, causal=True)) == {("load", NOON + k) for k in range(12)}


@both_modes
@pytest.mark.parametrize("scale", [1e-6, 1, 20])
def test_clean_data_of_any_size_is_untouched(scale, causal):
    data = synthetic_sample(seed=1)
    data[VALUES] *= scale
    result = screen(data, causal=causal)
    assert result.masked == ()
    assert result.data.equals(data)


@both_modes
def test_a_small_system_in_whole_megawatts_is_not_stuck(causal):
    assert verdicts(CAL.assign(**(CAL[VALUES] / 2000).round()), causal) == {}


@both_modes
@pytest.mark.parametrize("period", [np.inf, 2.7, 7.3, 31.0, 300.0])
def test_constants_and_cycles_other_than_the_day_are_kept(period, causal):
    wave = 1000 + 250 * np.sin(2 * np.pi * np.arange(HOURS) / period)
    assert verdicts(CAL.assign(load_mw=wave, wind_mw=wave - 500, solar_mw=0.0), causal) == {}


@both_modes
def test_gaps_are_not_jumps_and_hide_no_spike(causal):
    data = spoiled("load", NOON, 1, lambda x: 2.5 * x)
    keep = np.random.default_rng(0).random(HOURS) < 0.6
    keep[100:190], keep[NOON - 5 : NOON], keep[NOON] = False, False, True
    (found,) = screen(data[keep], causal=causal).masked
    assert (found.time, found.quantity) == (CAL["time"].iloc[NOON], "load")


@pytest.mark.parametrize("row", [0, 11, 23])
@pytest.mark.parametrize("quantity", ["load", "wind"])
def test_a_single_day_is_screened_too(quantity, row):
    data = spoiled(quantity, row, 1, lambda x: 99_999, CAL[:24])
    assert set(verdicts(data)) == {(quantity, row)}


@both_modes
@pytest.mark.parametrize("rows", [0, 1, 2])
@pytest.mark.filterwarnings("error")
def test_next_to_no_rows(rows, causal):
    assert screen(CAL[:rows], causal=causal).data.equals(CAL[:rows])


def test_the_record_holds_the_raw_value_and_the_input_is_unchanged():
    data = spoiled("load", NOON, 1, lambda x: 224_345)
    data.attrs["sources"] = ["mine.csv"]
    result = screen(data)
    (masked,) = result.masked
    assert (masked.region, masked.value_mw) == ("synthetic-CAL", 224_345)
    assert MaskedHour.model_validate_json(masked.model_dump_json()) == masked
    assert data["load_mw"].iloc[NOON] == 224_345
    assert result.data.equals(spoiled("load", NOON, 1, lambda x: np.nan))
    assert result.data.attrs == data.attrs


def test_a_table_with_stamps_as_text_and_load_alone():
    data = spoiled("load", NOON, 1, lambda x: 0)[["time", "region", "load_mw"]]
    (masked,) = screen(data.astype({"time": str})).masked
    assert (masked.time, masked.reason) == (CAL["time"].iloc[NOON], "zero")


@st.composite
def damaged(draw):
    data = CAL[draw(st.integers(0, 23)) :]
    for _ in range(draw(st.integers(1, 12))):
        quantity = draw(st.sampled_from(["load", "wind", "solar"]))
        factor = draw(st.sampled_from([np.nan, -1, 0, 0.1, 0.7, 1.3, 2, 50, 1e9]))
        stuck = draw(st.booleans())
        first, hours = draw(st.integers(0, len(data) - 1)), draw(st.integers(1, 60))
        data = spoiled(
            quantity, first, hours, lambda x, f=factor, s=stuck: f * (x[0] if s else x), data
        )
    return data


@given(damaged(), st.lists(st.integers(1, HOURS), min_size=4, max_size=4))
@pytest.mark.filterwarnings("error")
def test_a_causal_verdict_does_not_depend_on_later_hours(data, cuts):
    whole = verdicts(data, causal=True)
    for cut in cuts + [row + 1 for _, row in list(whole)[::40]]:
        assert verdicts(data[:cut], True) == {k: v for k, v in whole.items() if k[1] < cut}


@given(damaged(), st.booleans())
@pytest.mark.filterwarnings("error")
def test_each_lost_value_is_listed_once_and_no_other_changes(data, causal):
    result = screen(data, causal=causal)
    kept = result.data[VALUES].notna()
    assert len(result.masked) == data[VALUES].count().sum() - kept.sum().sum()
    assert result.data[VALUES].equals(data[VALUES].where(kept))


@pytest.fixture(scope="module")
def regions(real_data):
    return dict(list(read_data(real_data / "regions").groupby("region")))


@both_modes
@pytest.mark.parametrize(
    ("region", "value"), [("MIDA", 224_345), ("TEN", 43_225), ("TEN", 1_452), ("CAL", None)]
)
def test_real_faults_are_caught_wherever_the_window_ends(regions, region, value, causal):
    data = regions[region]
    at = data["load_mw"] == value if value else data["time"] == "2020-10-08T19:00Z"
    row = int(np.argmax(at))
    ends = [row + 1 + later for later in (0, 1, 30, 400)]
    for window in [data, *(data[end - HOURS : end] for end in ends)]:
        lost = {m.time for m in screen(window, causal=causal).masked if m.quantity == "load"}
        near = {time for time in lost if abs(time - data["time"].iloc[row]).days < 2}
        assert near == {data["time"].iloc[row]}


@both_modes
@pytest.mark.parametrize(
    ("region", "first", "last"),
    [
        ("TEX", "2021-02-08", "2021-02-24"),
        ("CENT", "2021-02-08", "2021-02-24"),
        ("NW", "2021-06-22", "2021-07-03"),
        ("CAL", "2020-08-10", "2020-08-24"),
    ],
)
def test_real_extremes_are_kept_wherever_the_window_ends(regions, region, first, last, causal):
    data = regions[region]
    rows = np.flatnonzero(data["time"].between(first, last))
    steepest = rows[data["load_mw"].diff().abs().to_numpy()[rows].argmax()]
    ends = [steepest + 1, steepest + 2, *rows[::29]]
    for window in [data, *(data[end - HOURS : end] for end in ends)]:
        masked = screen(window, causal=causal).masked
        assert [m for m in masked if first <= f"{m.time:%F}" <= last] == []


@pytest.mark.parametrize(
    "source", ["entsoe", "smard", "neso", "opsd", "ercot", "bpa/WindGenTotalLoadYTD_2014_2.csv"]
)
def test_other_systems_lose_nothing(real_data, source):
    data = read_data(real_data / "formats" / source)
    assert screen(data).masked == screen(data, causal=True).masked == ()


def test_a_row_without_a_time_is_named():
    data = synthetic_sample(days=2)
    with pytest.raises(InputError, match="row 4"):
        screen(data.assign(time=data["time"].mask(data.index == 3)))
