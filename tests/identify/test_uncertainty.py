import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from exogrid.core.errors import InputError
from exogrid.identify import fit, predict, predict_band
from exogrid.identify.families._free import finish
from exogrid.identify.families._log_ou import fit_log_ou
from exogrid.identify.families._uncertainty import diagnose, sinusoid_estimates
from exogrid.identify.forecast._projection import day_gain
from exogrid.ingest import synthetic_sample
from tests.identify.planted import WINDOW, red_noise, sinusoids


def test_parameter_intervals_cover_under_strong_autocorrelation():
    """Intervals that took this noise as white would be under half as wide."""
    rng, covered = np.random.default_rng(0), []
    for _ in range(150):
        load = sinusoids(WINDOW, [(55, 900, 0.4)]) + red_noise(rng, len(WINDOW), 150, 0.85)
        found, covariance = finish(WINDOW, load, np.array([2 * np.pi / 55]))
        estimates = sinusoid_estimates(found.rates, found.state, covariance)
        wanted = zip(estimates, (10_000, 55, 900, 0.4), strict=True)
        covered.append([one.lower < value < one.upper for one, value in wanted])
    assert np.mean(covered, axis=0) == pytest.approx(0.9, abs=0.08)


def test_the_band_and_the_daily_intervals_cover_unseen_days():
    data, inside, held = synthetic_sample(days=88), [], []
    load = data.loc[data["region"] == "synthetic-CAR", ["time", "region", "load_mw"]]
    for end in range(28 * 24, len(load) - 24, 36):
        model = fit(load.iloc[end - 672 : end], frequencies="daily", screen=False)
        band = predict_band(model).query("quantity == 'load'")
        real = load["load_mw"].to_numpy()[end : end + 24]
        inside.append((band["lower_mw"] < real) & (real < band["upper_mw"]))

        # The states that the projection would have given, had it known the day.
        rates = tuple(block.rate for block in model.exosystem.blocks[1:])
        d = model.exosystem.d0 + day_gain(rates)[:, :24] @ (real - band["mean_mw"].to_numpy())
        found = {one.name: one for one in model.series[0].estimates}
        for name, value in (("constant", d[0]), ("amplitude 24 h", np.hypot(*d[5:7]))):
            held.append(found[name].lower < value < found[name].upper)
    assert 0.82 < np.mean(inside) < 0.97
    assert 0.78 < np.mean(held) < 0.98


def test_the_band_is_centred_on_the_prediction_and_widens(either_model):
    table = predict(either_model, 96).fillna(0)
    net = predict_band(either_model, 96).query("quantity == 'net'")
    np.testing.assert_allclose(net["mean_mw"], table.eval("wind_mw + solar_mw - load_mw"))
    width = (net["upper_mw"] - net["lower_mw"]).to_numpy().reshape(2, 4, 24).mean(axis=2)
    assert np.all(width[:, 3] > width[:, 0])
    narrow = predict_band(either_model, 96, level=0.5).query("quantity == 'net'")
    assert np.all(narrow["upper_mw"] < net["upper_mw"])


def test_a_level_in_percent_is_refused(model):
    with pytest.raises(InputError, match="between 0 and 1"):
        predict_band(model, level=90)


def test_diagnostics_agree_with_statsmodels():
    errors = red_noise(np.random.default_rng(1), 500, 3.0, 0.15)
    found = diagnose(errors, np.ones(500))
    assert (found.autocorrelation_1h, found.autocorrelation_24h) == pytest.approx(
        acf(errors, nlags=24)[[1, 24]]
    )
    assert found.ljung_box_p == pytest.approx(acorr_ljungbox(errors, [24])["lb_pvalue"].item())


def test_the_log_ou_regression_agrees_with_that_of_statsmodels():
    shocks = np.random.default_rng(4).normal(0, 0.2, 600)
    logs = 7 + np.convolve(shocks, 0.9 ** np.arange(60), "valid")
    design = np.column_stack([np.ones(len(logs) - 1), logs[:-1]])
    theirs = OLS(logs[1:], design).fit(cov_type="HAC", cov_kwds={"maxlags": 24})
    slope, found = theirs.params[1], fit_log_ou(np.exp(logs))
    kappa, spread = -np.log(slope), 1.6448536269514722 * theirs.bse[1] / slope
    assert found.kappa_per_h.value == pytest.approx(kappa, rel=1e-9)
    assert found.kappa_per_h.upper == pytest.approx(kappa + spread, rel=1e-9)
    assert found.s.value**2 == pytest.approx(2 * kappa * theirs.scale / (1 - slope**2), rel=1e-9)
