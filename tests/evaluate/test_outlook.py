import json
import warnings

import numpy as np
import pandas as pd
import pytest

import exogrid
from exogrid import ExogridError, InputError
from exogrid.control import design
from exogrid.evaluate import MonteCarlo, PaperReplay, backtest, evaluate, outlook, verdict
from exogrid.evaluate._options import ReplayOptions
from exogrid.evaluate.outlook import _earlier
from exogrid.evaluate.outlook._conformal import fewest, upper_limit
from exogrid.identify import fit
from exogrid.identify.correction._records import Correction
from exogrid.ingest import download
from tests.eia_server import EiaServer

REGIONS, VALUES = ["synthetic-CAR", "synthetic-FLA"], ["load_mw", "wind_mw", "solar_mw"]
DAY, KEY = pd.Timedelta(days=1), "freq_outlook_rad_s"
START = pd.Timestamp("2020-08-28", tz="UTC")


@pytest.fixture(scope="module")
def data(sample):
    return sample[sample["region"].isin(REGIONS) & (sample["time"] > START - 20 * DAY)]


@pytest.fixture(scope="module")
def made(data):
    model = fit(data, until=START, window="14d")
    return model, design(model, controllers="consensus,approximate")


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95])
@pytest.mark.parametrize("drift", ["none", "growth", "walk"])
def test_coverage_is_as_promised_under_drift(level, drift):
    random = np.random.default_rng(0)
    noise = 0.3 * random.standard_t(5, (800, 32))
    shift = {"none": 0, "growth": 0.02, "walk": 0.05 * random.normal(size=noise.shape)}[drift]
    series = np.exp(noise + np.cumsum(shift + 0 * noise, axis=1))
    kept = np.mean([one[-1] <= upper_limit(one[:-1], level) for one in series])
    assert kept == pytest.approx(level, abs=0.07 if level == 0.5 else 0.035)


def test_too_few_values_or_too_many_failures_give_no_limit():
    values = np.random.default_rng(0).lognormal(size=31)
    assert (fewest(0.9), fewest(0.99)) == (9, 99)
    assert upper_limit(values[:8], 0.9) is None
    assert upper_limit(values, 0.99) is None
    assert upper_limit(np.r_[values, np.inf], 0.9) >= upper_limit(values, 0.9) * 0.9
    assert upper_limit(np.r_[values, [np.inf] * 4], 0.9) is None
    assert upper_limit(0 * values, 0.9) == 0
    assert upper_limit(7 * values, 0.9) == pytest.approx(7 * upper_limit(values, 0.9))


@pytest.mark.parametrize("observer", ["hourly", "none"])
def test_no_value_after_the_start_moves_the_outlook(data, made, observer):
    model, regulators = made
    changed = data.copy()
    changed.loc[changed["time"] > START, VALUES] *= 1.15
    options = {"observer": observer, "screen": False}
    metrics = evaluate(model, changed, regulators, draws=MonteCarlo(draws=0), **options).metrics
    before = outlook(model, data[data["time"] <= START], regulators, **options)
    assert metrics.outlook == before
    assert before.days == 13
    assert (
        metrics.controllers["approximate"].freq_outlook_rad_s
        == (before.controllers["approximate"][KEY])
    )
    assert "On 90% of days like the last 13" in " ".join(verdict(metrics))


def test_the_earlier_days_are_out_of_sample_and_like_real_replays(data, made, monkeypatch):
    ends = []

    def spy(*args, **options):
        ends.append(options["until"])
        return fit(*args, **options)

    monkeypatch.setattr(_earlier, "fit", spy)
    days = _earlier.EarlierReplays(*made, data, 24, ReplayOptions()).scores(0.9)
    assert ends == [min(days)]
    assert max(days) == START - DAY
    model = fit(data, until=ends[0], window="14d")
    alone = evaluate(
        model, data, made[1].redesigned(model), draws=MonteCarlo(draws=0), outlook_level=None
    ).metrics
    assert alone.outlook is None
    assert days[ends[0]]["approximate"].freq_peak_rad_s == pytest.approx(
        alone.controllers["approximate"].freq_peak_rad_s, rel=1e-6
    )


@pytest.mark.parametrize(
    ("days", "options", "note"),
    [
        (15, {}, "at least 16 days of data before 2020-08-28"),
        (0, {}, "at least 16 days"),
        (20, {"level": 0.95}, "at least 26 days"),
        (20, {"level": 0.999}, "fewer hours or a lower level"),
        (20, {"hours": 1000}, "fewer hours or a lower level"),
    ],
)
def test_too_little_history_is_said_and_gives_none(data, made, days, options, note):
    found = outlook(made[0], data[data["time"] > START - days * DAY], made[1], **options)
    assert found.controllers == {}
    assert note in found.note


def test_on_a_grid_it_also_gives_the_reserve_of_each_area(data, made):
    regulators = design(made[0], "typical-60", controllers="classical,perfect")
    found = outlook(made[0], data[data["time"] > START - 16 * DAY], regulators)
    assert list(found.controllers) == ["classical"]
    own, reserves = found.controllers["classical"], found.areas["classical"]
    assert list(own) == ["freq_outlook_mhz", "regulation_outlook_mw"]
    assert list(reserves["regulation_outlook_mw"]) == REGIONS
    largest = max(reserves["regulation_outlook_mw"].values())
    assert largest == pytest.approx(own["regulation_outlook_mw"], rel=0.3)


def test_a_level_is_a_probability(data, made):
    with pytest.raises(InputError, match="between 0 and 1"):
        outlook(made[0], data, made[1], level=90)
    with pytest.raises(InputError, match="`outlook_level` should be less than 1"):
        evaluate(made[0], data, made[1], outlook_level=90)


def test_the_hours_are_whole(data, made):
    with pytest.raises(InputError, match="`hours` should be a whole number"):
        outlook(made[0], data, made[1], hours=2.5)


def test_a_backtest_gives_outlooks_from_its_first_day_and_from_the_past_only(data, tmp_path):
    def run(table, out=None):
        options = {"every": "3d", "window": "14d", "jobs": 1, "outlook_level": 0.8}
        only = {"controllers": "approximate"}
        return backtest(table, REGIONS, START, START + DAY, out, design_options=only, **options)

    changed = data.copy()
    changed.loc[changed["time"] > START + DAY, VALUES] *= 1.1
    one, other = run(data, tmp_path), run(changed)
    assert one.days[KEY].notna().all()
    assert one.days[KEY].tolist() == other.days[KEY].tolist()
    assert one.days["freq_peak_rad_s"].iloc[1] != other.days["freq_peak_rad_s"].iloc[1]
    stored = json.loads((tmp_path / "backtest.json").read_text(encoding="utf-8"))
    coverage = stored["controllers"]["approximate"]["outlook"][KEY]
    assert coverage["kept"] == (one.days["freq_peak_rad_s"] <= one.days[KEY]).sum()
    assert dict(coverage["curve"])[0.8] == coverage["kept"] / 2
    assert 'alt="Peak deviation: outlook"' in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("older_days", ["served", "refused"])
def test_run_downloads_the_outlooks_days_and_can_do_without(
    sample, monkeypatch, tmp_path, older_days
):
    def fetch_unless_refused(regions, start, **options):
        if older_days == "refused" and start < START - 8 * DAY:
            raise ExogridError("The file is withheld.")
        asked.append(START - start)
        return fetch(regions, start, **options)

    asked, fetch = [], download.fetch
    monkeypatch.setattr(download, "fetch", fetch_unless_refused)
    served = sample[sample["time"] > START - 17 * DAY].query("region == 'synthetic-FLA'")
    with (
        EiaServer(served.assign(region="FLA")) as eia,
        warnings.catch_warnings(record=True) as said,
    ):
        warnings.simplefilter("always")
        eia.install(monkeypatch, tmp_path)
        found = exogrid.run(
            "FLA",
            START,
            window="8d",
            design_options={"controllers": "classical"},
            evaluate_options={"draws": MonteCarlo(draws=0)},
        ).metrics.outlook
    lacking = any("The outlook lacks" in str(one.message) for one in said)
    expected = {"served": (31 + 8, True, False), "refused": (8, False, True)}[older_days]
    assert (asked[0].ceil("D").days, bool(found.controllers), lacking) == expected


def test_an_earlier_fit_on_exactly_a_week_of_fine_data_stays_sound():
    fine = exogrid.ingest.synthetic_sample(days=9, step="15min").query("region == 'synthetic-CAL'")
    until, errors = fine["time"].max().floor("D") - DAY, []
    for window in ("7d", "8d"):
        model = fit(fine, until=until, window=window, step="15min")
        w = PaperReplay.of(model, design(model, controllers="consensus"), fine, 24).mismatch
        errors.append(w.rate().peaks(1).max())
    assert errors[0] < 1.5 * errors[1]


@pytest.mark.parametrize(("spread", "share"), [(0.9, 0.95), (0.2, 0.9)])
def test_a_validated_correction_narrows_only_a_regulators_outlook(data, made, spread, share):
    model = made[0]
    fix = Correction(spread=spread, next_hour_share=0.5)
    plain, corrected = (
        model.model_copy(
            update={"series": [one.model_copy(update={"correction": c}) for one in model.series]}
        )
        for c in (None, fix)
    )
    regulators = design(model, controllers="consensus,classical")
    before, after = (outlook(one, data, regulators).controllers for one in (plain, corrected))
    ratios = {
        name: after[name]["freq_outlook_rad_s"] / before[name]["freq_outlook_rad_s"]
        for name in before
    }
    assert ratios == pytest.approx({"consensus": 1, "classical": share})
