import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from exogrid import InputError
from exogrid.control import Regulator, Yesterday, design, load_design, optimal_feedforward
from exogrid.evaluate import MonteCarlo, PaperReplay, evaluate, simulate, verdict
from exogrid.evaluate._options import ReplayOptions
from tests.reference import AMPLITUDES, loads

QUICK = {"draws": MonteCarlo(draws=0), "outlook_level": None}
ASKED = ["consensus", "classical", "approximate"]
RIVALS = ["consensus+feedback", "yesterday", "yesterday+feedback"]
HOUR = pd.Timedelta(hours=1)


@pytest.fixture(scope="module")
def metrics(sample, sample_model, sample_design):
    return evaluate(sample_model, sample, sample_design, max_freq_mhz=1.2, **QUICK).metrics


def test_rivals_run_by_default_and_are_not_judged(metrics, sample_design):
    assert list(sample_design.controllers) == ASKED
    assert list(metrics.controllers) == [*ASKED, *RIVALS, "approximate+feedback"]
    assert metrics.judged == ["classical", "approximate"]
    assert metrics.scoring.peak.shown(metrics.controllers["yesterday"]) > 1.2
    assert metrics.gate.passed


def test_named_controllers_are_the_ones_that_run_with_the_same_numbers(
    metrics, sample, sample_model
):
    named = evaluate(sample_model, sample, design(sample_model, controllers=ASKED), **QUICK).metrics
    assert list(named.controllers) == ASKED
    for name, own in named.controllers.items():
        assert own.freq_rms_rad_s == metrics.controllers[name].freq_rms_rad_s


def test_the_verdict_compares_with_the_best_rival(metrics):
    errors = {n: (c.freq_rms_rad_s, c.dispatch_rms_pu) for n, c in metrics.controllers.items()}
    best = min(RIVALS, key=lambda name: np.prod(errors[name]))
    change = errors["approximate"][0] / errors[best][0] - 1
    assert (
        f"The best rival without a fitted model is {best}. Against that, approximate has "
        f"{abs(change):.0%} {'more' if change > 0 else 'less'} frequency error"
    ) in " ".join(verdict(metrics))


def test_the_verdict_says_when_the_model_adds_nothing(metrics):
    scores = {"freq_rms_rad_s": 1e-5, "dispatch_rms_pu": 1e-5}
    better = {"yesterday": metrics.controllers["yesterday"].model_copy(update=scores)}
    changed = metrics.model_copy(update={"controllers": metrics.controllers | better})
    assert "So the fitted model adds nothing here." in verdict(changed)
    assert "So the fitted model adds nothing here." not in verdict(metrics)


@pytest.mark.parametrize("name", ["consensus", "classical", "approximate"])
def test_feedback_agrees_with_scipy(name):
    made = design(loads(AMPLITUDES), controllers=[name, f"{name}+feedback"], feedback_gain=10)
    plant, exosystem = made.loop.plant, made.exosystem

    def rate(t, x):
        d = exosystem.flow(t)[0]
        u = made[name](x, d) - 10 * x[plant.omega]
        return plant.derivative(x, u, exosystem.gamma @ d)

    end = solve_ivp(rate, (0, 1), made.loop.state, "LSODA", rtol=1e-8, atol=1e-10).y[:, -1]
    assert simulate(made[f"{name}+feedback"], 1).x[-1] == pytest.approx(end, abs=1e-6)
    u = made[f"{name}+feedback"](end, exosystem.d0)
    assert u == pytest.approx(made[name](end, exosystem.d0) - 10 * end[plant.omega])


@pytest.mark.parametrize("per_hour", [1, 4])
def test_on_a_repeating_day_yesterday_is_the_optimal_feedforward(sample_design, per_hour):
    loop, nu, step_s = sample_design.loop, 2 * np.pi / 48, 4 / per_hour
    p = np.array([0.1, 0.05j, -0.08, 0.03])
    middles = (np.arange(-48 * per_hour, 24 * per_hour) + 0.5) * step_s
    means = (np.exp(1j * nu * middles)[:, None] * p).real * np.sinc(nu * step_s / 2 / np.pi)
    found = Yesterday(smoothing_hours=0).spectrum(loop, means - 1, 24 * per_hour, step_s, 4.0)
    t = np.arange(24 * per_hour) * step_s + 0.3
    ideal = optimal_feedforward(loop, np.array([nu]), p[None, :, None])[0, :, 0]
    exact = (np.exp(1j * nu * t)[:, None] * ideal).real
    assert np.abs(found.at(np.array([0.3]))[:, 0] - exact).max() < 0.05 * np.abs(exact).max()


def test_yesterday_sees_neither_the_model_nor_the_last_hours(sample, sample_model, sample_design):
    changed = sample.copy()
    changed.loc[changed["time"] > sample_model.until + 4 * HOUR, "load_mw"] *= 1.08
    one, other = (
        PaperReplay.of(sample_model, sample_design, data, 24, options).v["yesterday"]
        for data, options in ((sample, ReplayOptions()), (changed, ReplayOptions(observer="none")))
    )
    t = np.linspace(0, 4 * 11, 200)[:-1]
    assert one(t) == pytest.approx(other(t), abs=1e-6)
    assert np.abs(one(t)).max() > 0.05


def test_without_the_day_before_yesterday_is_left_out_or_refused(
    sample, sample_model, sample_design
):
    data = sample[sample["time"] > sample_model.until - 2 * HOUR]
    assert "yesterday" not in PaperReplay.of(sample_model, sample_design, data, 24).controllers
    named = design(sample_model, controllers="yesterday")
    with pytest.raises(InputError, match="needs data of the day before"):
        evaluate(sample_model, data, named, **QUICK)
    with pytest.raises(InputError, match="follows data"):
        simulate(named["yesterday"], 1)


def test_a_stored_design_keeps_its_comparisons_and_gains(sample_model, tmp_path):
    design(sample_model, feedback_gain=20).save(tmp_path / "regulators.json")
    assert json.loads((tmp_path / "regulators.json").read_text())["version"] == 2
    stored = load_design(tmp_path / "regulators.json")
    assert isinstance(stored["yesterday"], Regulator)
    assert [law.frequency_gain for law in stored.comparisons.values()] == [20, None, 20, 20]
    with pytest.raises(InputError, match="`feedback_gain` is for"):
        design(sample_model, controllers="classical", feedback_gain=20)
