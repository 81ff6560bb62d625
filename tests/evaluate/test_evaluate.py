import json
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

from exogrid import DataWarning, InputError
from exogrid.control import design
from exogrid.core.simulation import to_mhz
from exogrid.evaluate import Metrics, MonteCarlo, PaperReplay, evaluate as with_outlook
from exogrid.evaluate.replay.paper._replay import perturbed_network
from exogrid.evaluate.replay.paper._scores import score
from exogrid.identify import fit, predict

HOUR, NO_DRAWS = pd.Timedelta(hours=1), MonteCarlo(draws=0)
VALUES = ["load_mw", "wind_mw", "solar_mw"]
evaluate = partial(with_outlook, outlook_level=None)


@pytest.fixture(scope="module")
def evaluation(sample, sample_model, sample_design):
    return evaluate(sample_model, sample, sample_design, max_freq_mhz=8, draws=MonteCarlo(draws=8))


def after(data, model, first, last=1000):
    return (data["time"] >= model.until + first * HOUR) & (
        data["time"] <= model.until + last * HOUR
    )


def test_metrics_follow_from_the_trajectories(evaluation):
    shares = evaluation.design.loop.plant.shares
    for name, rows in evaluation.trajectories.groupby("controller"):
        wide = {key: rows[key].to_numpy().reshape(-1, 4) for key in rows.columns[3:]}
        error = wide["generation_pu"] + np.outer(wide["injection_pu"].sum(axis=1), shares)
        found = evaluation.metrics.controllers[name]
        assert found.freq_rms_rad_s == pytest.approx(
            np.sqrt(np.mean(wide["freq_rad_s"] ** 2)), rel=2e-3
        )
        assert found.freq_peak_rad_s == np.abs(wide["freq_rad_s"]).max()
        assert found.dispatch_rms_pu == pytest.approx(np.sqrt(np.mean(error**2)), rel=2e-3)
        assert np.abs(error[0]).max() < 1e-12
        q = 1 / shares / np.sum(1 / evaluation.design.loop.plant.q)
        pc = wide["generation_pu"]
        cheapest = np.mean(np.outer(pc.sum(axis=1), shares) ** 2 @ q)
        assert found.excess_cost_percent == pytest.approx(
            100 * (np.mean(pc**2 @ q) / cheapest - 1), rel=5e-3
        )


def test_the_replayed_injection_has_the_datas_hourly_means(evaluation, sample, sample_model):
    rows = sample[after(sample, sample_model, 1, 24)].fillna(0)
    net = (rows["wind_mw"] + rows["solar_mw"] - rows["load_mw"]).to_numpy().reshape(4, 24).T
    injection = evaluation.runs["consensus"].injection * evaluation.metrics.scale.base_mw
    assert ((injection[1:] + injection[:-1]) / 2).reshape(24, 50, 4).mean(axis=1) == pytest.approx(
        net, abs=2
    )


def test_the_future_does_not_move_the_past(sample, sample_model, sample_design):
    changed = sample.copy()
    changed.loc[after(changed, sample_model, 13), VALUES] *= 1.08
    one, other = (
        PaperReplay.of(sample_model, sample_design, data, 24) for data in (sample, changed)
    )
    assert np.array_equal(one.states[:13], other.states[:13])
    assert not np.array_equal(one.states[13], other.states[13])
    past = one.t <= 10 * 4  # the curve through hourly means looks two hours ahead
    assert np.array_equal(one.run("approximate").x[past], other.run("approximate").x[past])


def test_with_no_mismatch_only_the_floor_is_left(sample, sample_model, sample_design):
    model = sample_model
    earlier = model.model_copy(
        update={
            "until": model.until - 4 * HOUR,
            "exosystem": model.exosystem.at_state(model.exosystem.flow(-4)[0]),
        }
    )
    ideal = evaluate(
        model, predict(earlier, 40), sample_design, observer="none", screen=False, draws=NO_DRAWS
    )
    real = evaluate(model, sample, sample_design, observer="none", draws=NO_DRAWS)
    found, floor = (
        ideal.metrics.controllers["approximate"],
        real.metrics.controllers["approximate"].sweep.floor,
    )
    assert found.freq_rms_rad_s == pytest.approx(floor.freq_rms_rad_s, rel=0.3)
    assert found.freq_rms_rad_s < real.metrics.controllers["approximate"].freq_rms_rad_s / 2
    assert found.bound_held


def test_the_margin_to_the_limit_is_where_the_peak_meets_it(sample, sample_model, sample_design):
    def run(data):
        return evaluate(
            sample_model,
            data,
            sample_design,
            observer="none",
            screen=False,
            max_freq_mhz=20,
            draws=NO_DRAWS,
        )

    own = run(sample).metrics.controllers["classical"]
    assert next(p for p in own.sweep.curve if p.scale == 1).freq_peak_rad_s == pytest.approx(
        own.freq_peak_rad_s
    )
    assert 1 < own.sweep.margin_to_limit < own.sweep.margin_to_failure
    scaled, exosystem = sample.copy(), sample_model.exosystem
    means = exosystem.flow(np.arange(-1, 25), mean_over=1)
    rows = after(scaled, sample_model, -1, 24)
    for column in VALUES:
        forecast = (means @ exosystem.output(column[:-3]).T).T.ravel()
        scaled.loc[rows, column] = forecast + own.sweep.margin_to_limit * (
            scaled.loc[rows, column] - forecast
        )
    assert to_mhz(run(scaled).metrics.controllers["classical"].freq_peak_rad_s) == pytest.approx(
        20, rel=0.03
    )


def test_monte_carlo_is_seeded(evaluation, sample, sample_model, sample_design):
    def spread(seed):
        found = evaluate(
            sample_model,
            sample,
            sample_design,
            max_freq_mhz=8,
            draws=MonteCarlo(draws=8, seed=seed),
        )
        return found.metrics.controllers["approximate"].monte_carlo

    assert spread(0) == evaluation.metrics.controllers["approximate"].monte_carlo != spread(1)


def test_a_draw_reorders_the_mismatch_and_perturbs_the_plant(sample, sample_model, sample_design):
    replay, random = (
        PaperReplay.of(sample_model, sample_design, sample, 24),
        np.random.default_rng(0),
    )
    drawn = replay.resampled_injection(random, 4)
    assert drawn([0, 96]) == pytest.approx(replay.real([0, 96]), abs=1e-9)
    assert drawn(replay.t[1:-1] - 1e-7) == pytest.approx(drawn(replay.t[1:-1]), abs=1e-6)
    rates = [(signal - replay.modelled).rate()(replay.t) for signal in (drawn, replay.real)]
    assert rates[0].std() == pytest.approx(rates[1].std(), rel=0.4)
    assert np.abs(rates[0] - rates[1]).mean() > 0.3 * np.abs(rates[1]).mean()
    networks = [perturbed_network(sample_design.network, random, 0.1) for _ in range(200)]
    assert np.log([n.areas[0].inertia for n in networks]).std() == pytest.approx(0.1, rel=0.2)


def test_a_spike_is_masked_listed_and_bridged(evaluation, sample, sample_model, sample_design):
    data = sample.copy()
    data.loc[after(data, sample_model, 9, 9) & (data["region"] == "synthetic-FLA"), "load_mw"] = 2e9
    with pytest.warns(DataWarning, match="bridged"):
        found = evaluate(sample_model, data, sample_design, draws=NO_DRAWS).metrics
    assert [(m.region, m.time) for m in found.masked] == [
        ("synthetic-FLA", sample_model.until + 9 * HOUR)
    ]
    clean = evaluation.metrics.controllers["approximate"].freq_rms_rad_s
    assert found.controllers["approximate"].freq_rms_rad_s == pytest.approx(clean, rel=0.2)


def test_a_long_gap_and_foreign_regulators_are_refused(sample, sample_model, sample_design):
    data = sample.copy()
    data.loc[after(data, sample_model, 3, 12), "wind_mw"] = np.nan
    with pytest.raises(
        InputError, match=r"synthetic-CAL wind is missing or masked for 10 hours from 2020-08-29T03"
    ):
        evaluate(sample_model, data, sample_design)
    with pytest.raises(InputError, match="another model"):
        evaluate(fit(sample, "synthetic-CAR", until="2020-08-29"), sample, sample_design)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 0}, "`draws` should be .* MonteCarlo, not 0"),
        ({"draws": {"count": 5}}, "Unknown option 'count'. Choose from draws, seed"),
        ({"fluctuation": 0.3}, "`fluctuation` should be .* Fluctuation, not 0.3"),
        ({"fluctuation": {"percent": 50}}, "`percent` should be less"),
        ({"hours": 2.5}, "`hours` should be a whole number"),
        ({"hours": "24h"}, "`hours` should be a whole number"),
    ],
)
def test_an_option_of_the_wrong_kind_is_refused(sample, sample_model, options, message):
    with pytest.raises(InputError, match=message):
        evaluate(sample_model, sample, **options)


def test_options_may_come_as_a_config_file_gives_them(sample, sample_model):
    regulators = design(sample_model, controllers="consensus")
    given = {"hours": 2.0, "draws": {"draws": 1}, "max_freq_mhz": "500"}
    found = evaluate(sample_model, sample, regulators, **given).metrics
    assert (found.hours, found.monte_carlo.draws, found.gate.passed) == (2, 1, True)


def test_a_collapse_is_reported_with_its_time_and_no_nan(
    sample, sample_model, sample_design, tmp_path
):
    data = sample.copy()
    data.loc[after(data, sample_model, 10) & (data["region"] == "synthetic-CAL"), "load_mw"] *= 12
    found = evaluate(
        sample_model, data, sample_design, screen=False, max_freq_mhz=1e6, draws=MonteCarlo(draws=2)
    )
    page = found.save(tmp_path).read_text(encoding="utf-8")
    outcome = found.metrics.controllers["approximate"].outcome
    assert not outcome.completed
    assert 32 < outcome.time_s < 60
    assert outcome.status in page
    assert not found.metrics.gate.passed
    assert found.metrics.certificate.certified_freq_rad_s is None
    assert not pd.read_csv(tmp_path / "trajectories.csv").isna().any(axis=None)
    assert (
        Metrics.model_validate(json.loads((tmp_path / "metrics.json").read_text())) == found.metrics
    )


def test_one_area_with_a_hostile_name_stays_text(sample, tmp_path):
    name = "=<script>$\\x{ ../é"
    data = sample[sample["region"] == "synthetic-CENT"].assign(region="synthetic-" + name)
    model = fit(data, until="2020-08-29", wind_model="nonlinear")
    found = evaluate(
        model, data, design(model, controllers="classical,internal-model"), hours=6, draws=NO_DRAWS
    )
    page = found.save(tmp_path, figures="pdf").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "generated" in page
    figures = list((tmp_path / "figures").iterdir())
    assert len(figures) == page.count("<img")
    assert all(
        re.fullmatch(r"[a-z0-9-]+\.pdf", f.name) and f.read_bytes()[:4] == b"%PDF" for f in figures
    )
    assert score(found.runs["classical"]).outcome.completed


def test_a_negligible_series_may_be_missing_all_day(sample, sample_model, sample_design):
    data = sample.copy()
    data.loc[after(data, sample_model, -5) & (data["region"] == "synthetic-CENT"), "solar_mw"] = (
        np.nan
    )
    whole, gappy = (
        PaperReplay.of(sample_model, sample_design, table, 24) for table in (sample, data)
    )
    assert 0 < np.abs(whole.real(whole.t) - gappy.real(gappy.t)).max() < 0.02


def test_a_gap_at_the_end_follows_the_day_before(sample, sample_model, sample_design):
    short = sample[~after(sample, sample_model, 24)]
    whole, bridged = (
        PaperReplay.of(sample_model, sample_design, t, 24).truth.values for t in (sample, short)
    )
    assert np.array_equal(whole[:-1], bridged[:-1])
    assert np.abs(bridged[-1] - whole[-1]).sum() < np.abs(whole[-2] - whole[-1]).sum() / 2


def test_near_overload_the_linear_envelope_is_exceeded_and_the_metrics_say_so():
    time = pd.date_range("2020-01-01", periods=24 * 8, freq="h", tz="UTC")
    wave = 2 * np.pi * np.arange(len(time)) / 24
    data = pd.concat(
        pd.DataFrame(
            {"time": time, "region": f"synthetic-{i}", "load_mw": 1000 + 200 * np.sin(wave + i)}
        )
        for i in range(4)
    ).reset_index(drop=True)
    model = fit(data, until="2020-01-07", window="6d")
    data.loc[after(data, model, 7) & (data["region"] == "synthetic-0"), "load_mw"] += 2100
    found = evaluate(model, data, observer="none", screen=False, draws=NO_DRAWS).metrics.controllers
    assert {found[name].bound_held for name in ("classical", "approximate")} & {False}
