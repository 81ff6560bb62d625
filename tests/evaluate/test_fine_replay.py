"""Replays and backtests at steps under an hour, the trade-off curve and fast fluctuation."""

import json

import numpy as np
import pandas as pd
import pytest

import exogrid
from exogrid.control import design
from exogrid.core import defaults
from exogrid.core.csv import csv_text
from exogrid.core.errors import InputError
from exogrid.core.signals import Signal
from exogrid.evaluate import Fluctuation, MonteCarlo, backtest, evaluate, fit_options_for
from exogrid.evaluate._options import ReplayOptions
from exogrid.evaluate.replay.grid._fluctuation import fast_fluctuation
from exogrid.evaluate.replay.grid._replay import GridReplay
from exogrid.identify import FitOptions
from exogrid.ingest import synthetic_sample

REGIONS, DAY = ["synthetic-CAR", "synthetic-CENT"], "2020-08-29T10:00"
FITTING = {"frequencies": "daily", "wind_model": "sinusoid"}
QUICK = {"draws": MonteCarlo(draws=0), "outlook_level": None}
PAIR = "dispatch,classical"


@pytest.fixture(scope="module")
def data():
    sample = synthetic_sample(days=10, step="15min")
    return sample[sample["region"].isin(REGIONS)].reset_index(drop=True)


@pytest.fixture(scope="module")
def evaluation(data):
    return exogrid.run(
        REGIONS,
        DAY,
        data,
        window="8d",
        hours=6,
        fit_options=FITTING,
        design_options={"network": "typical-60", "controllers": PAIR},
        evaluate_options=QUICK | {"level_gain": 0.45, "fluctuation": {"percent": 0.3, "seed": 1}},
    )


def test_the_step_defaults_to_the_datas_own_on_a_physical_grid_only():
    assert fit_options_for(None, None, None).step == "1h"
    assert fit_options_for("paper", {"max_harmonics": 3}, None).step == "1h"
    assert fit_options_for("typical-50", FitOptions(max_harmonics=3), None).step == "native"
    assert fit_options_for("typical-50", FitOptions(step="1h"), None).step == "1h"
    assert fit_options_for("typical-50", None, "30 min").step == "30min"


def test_the_curve_passes_through_the_replay_and_beats_dispatch(evaluation):
    metrics = evaluation.metrics
    assert (metrics.step, metrics.level_gain) == ("15min", 0.45)
    points = {point.level_gain: point for point in metrics.trade_off.curve}
    for point, name in ((points[0.45], "classical"), (metrics.trade_off.dispatch, "dispatch")):
        own = metrics.controllers[name]
        assert point.ace_rms_mw == pytest.approx(own.ace_rms_mw)
        assert point.regulation_rms_mw == pytest.approx(own.regulation_rms_mw)
    assert points[0.3].ace_rms_mw < points[1].ace_rms_mw
    assert points[0.1].regulation_rms_mw > points[0.45].regulation_rms_mw
    assert points[0.45].regulation_rms_mw < 0.7 * metrics.trade_off.dispatch.regulation_rms_mw


def test_fluctuation_is_labelled_and_reaches_no_base_point(evaluation, tmp_path):
    page = evaluation.save(tmp_path).read_text(encoding="utf-8")
    assert "ACE against regulation" in page
    assert "With synthetic fast fluctuation (0.3% of peak load, 60 s)" in page
    metrics = json.loads((tmp_path / "metrics.json").read_bytes())
    assert metrics["fluctuation"]["synthetic"] is True
    for name, own in metrics["controllers"].items():
        assert metrics["fluctuation"]["controllers"][name]["ace_rms_mw"] > 1.5 * own["ace_rms_mw"]
    plain, noisy = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("trajectories", "synthetic-fluctuation")
    )
    pd.testing.assert_series_equal(plain["base_point_mw"], noisy["base_point_mw"])
    sizes = (noisy["injection_mw"] - plain["injection_mw"]).groupby(plain["area"]).std()
    np.testing.assert_allclose(sizes, 0.003 * np.array(evaluation.model.peak_load_mw), rtol=0.1)


@pytest.mark.parametrize("time_constant_s", [10, 40])
def test_fluctuation_has_its_size_and_memory_and_changes_no_mean(time_constant_s):
    like, sizes = Signal.from_means(np.zeros((48, 2)), 1800.0), np.array([5.0, 50.0])

    def drawn(seed):
        settings = Fluctuation(percent=1, time_constant_s=time_constant_s, seed=seed)
        return fast_fluctuation(settings, like, 48, sizes)

    noise, t = drawn(3), np.arange(0.5, like.duration, 2)
    samples, lag = noise(t), time_constant_s // 2
    np.testing.assert_allclose(samples.std(axis=0), sizes, rtol=0.02)
    memory = np.mean(samples[lag:] * samples[:-lag], axis=0) / sizes**2
    np.testing.assert_allclose(memory, np.exp(-1), atol=0.07)
    np.testing.assert_allclose(samples.reshape(48, -1, 2).mean(axis=1) / sizes, 0, atol=0.01)
    np.testing.assert_allclose(noise(0.0), 0, atol=1e-6)
    np.testing.assert_array_equal(drawn(3).coefficients, noise.coefficients)
    assert abs(np.corrcoef(drawn(4)(t)[:, 0], samples[:, 0])[0, 1]) < 0.1


def test_a_base_point_sees_no_later_value(evaluation, data):
    changed, cut = data.copy(), evaluation.model.until + pd.Timedelta(hours=3)
    changed.loc[changed["time"] > cut, "load_mw"] *= 1.01
    replay = GridReplay.of(
        evaluation.model, evaluation.design, changed, 6, ReplayOptions(level_gain=0.45)
    )
    before, after = evaluation.runs["classical"], replay.run("classical")
    moved = np.abs(after.base_point_mw - before.base_point_mw).max(axis=1) > 1e-3
    assert 3.25 * 3600 <= before.t[moved][0] <= 3.25 * 3600 + 40


def test_the_papers_plant_replays_fine_data(evaluation, data):
    model, options = evaluation.model, QUICK | {"hours": 6}
    regulators = design(model, controllers="consensus,classical")
    metrics = evaluate(model, data, regulators, **options).metrics
    own, baseline = metrics.controllers["classical"], metrics.controllers["consensus"]
    assert metrics.level_gain == defaults.LEVEL_GAIN
    assert own.bound_held
    assert own.freq_rms_rad_s < 0.5 * baseline.freq_rms_rad_s
    with pytest.raises(InputError, match="needs a physical grid"):
        evaluate(model, data, regulators, fluctuation=Fluctuation(percent=1), **options)


def test_a_backtest_keeps_the_step_and_the_gain(data):
    options = {"network": "typical-60", "controllers": PAIR}
    given = {"window": "8d", "fit_options": FITTING, "design_options": options, "jobs": 1}
    results = [
        backtest(data, REGIONS, "2020-08-29", "2020-08-29", **given, **changes)
        for changes in ({}, {"level_gain": 0.1}, {"step": "30min"})
    ]
    setups = [(one.summary.setup.step, one.summary.setup.level_gain) for one in results]
    assert setups == [
        ("15min", defaults.LEVEL_GAIN),
        ("15min", 0.1),
        ("30min", defaults.LEVEL_GAIN),
    ]
    usual, slow, coarse = (one.days.set_index("controller")["regulation_rms_mw"] for one in results)
    assert slow["classical"] > usual["classical"]
    assert slow["dispatch"] == usual["dispatch"] < 0.7 * coarse["dispatch"]


def test_the_commands_take_a_step(cli, data, tmp_path):
    (path := tmp_path / "data.csv").write_text(csv_text(data))
    arguments = "fit", "--data", path, "--window", "4d", "--out", tmp_path / "model.json"
    assert cli(*arguments, "--step", "30min").code == 0
    lines = cli("predict", tmp_path / "model.json", "--hours", 1).out.splitlines()
    assert [line[11:16] for line in lines[1:3]] == ["00:30", "01:00"]
    refused = cli(*arguments, "--step", "5min")
    assert refused.code == 2
    assert "--step 15min" in refused.err
