from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from exogrid.control import design
from exogrid.workflows.reproduce import scenario_1_exosystem
from exogrid.workflows.reproduce._scenarios import FAR_FREQUENCIES, SETUPS


def test_scenario_1_matches_the_reference(offline):
    runs = offline.experiments["standard"].runs
    final = {name: run.measures.freq_final_rad_s for name, run in runs.items()}
    assert final["classical"] < 1e-8
    assert final["consensus"] == pytest.approx(0.035, abs=5e-4)
    assert final["linearised"] == pytest.approx(0.2, abs=0.05)
    floors = {point.amplitude: point.evidence.penalty**0.5 for point in offline.floor}
    assert (floors[1], floors[4]) == pytest.approx((0.0156016, 0.0736214), rel=5e-4)


def test_the_far_start_agrees_with_scipy(labs):
    run, exosystem = labs["far"].trajectories["far"]["linearised"], scenario_1_exosystem()
    made = design(exosystem, controllers="linearised")
    plant, gain = made.loop.plant, np.array(made.laws["linearised"].gain)
    gamma = exosystem.gamma

    def field(_, state):
        x, d = np.split(state, [plant.size])
        u = x[plant.delta] + gain @ (d - rest)
        return np.concatenate([plant.derivative(x, u, gamma @ d), exosystem.vector_field(d)])

    rest = np.concatenate([[b.kind == "wind"] * len(b.state) for b in exosystem.blocks])
    start = np.concatenate([made.loop.state, exosystem.d0])
    start[plant.omega] = FAR_FREQUENCIES
    end = solve_ivp(field, (0, 3), start, "DOP853", rtol=1e-9, atol=1e-10).y[plant.omega, -1]
    np.testing.assert_allclose(run.omega[np.isclose(run.t, 3)][0], end, atol=1e-7)


@pytest.mark.parametrize("controller", ["classical", "approximate"])
def test_the_simulated_penalty_is_the_designed_one(offline, controller):
    run = offline.experiments["standard"].runs[controller]
    assert run.measures.error_final_rms == pytest.approx(run.evidence.penalty**0.5, rel=0.02)


@pytest.mark.parametrize("controller", ["linearised", "internal-model"])
def test_the_compared_controllers_fail_only_on_the_nonlinear_exosystem(offline, controller):
    assert offline.experiments["linear"].runs[controller].measures.freq_final_rad_s < 1e-7
    assert offline.experiments["standard"].runs[controller].measures.freq_final_rad_s > 1e-3


def test_algorithm_1_reaches_its_tolerance_only_without_a_floor(offline):
    found = {
        name: offline.experiments[name].runs["approximate"].evidence
        for name in ("standard", "proportional")
    }
    assert (found["standard"].stopped, found["proportional"].stopped) == ("floor", "tolerance")


@pytest.mark.parametrize(
    ("name", "controller"), [("constant", "approximate"), ("printed-offset", "classical")]
)
def test_a_step_is_really_applied_and_then_rejected(offline, name, controller):
    measures = offline.experiments[name].runs[controller].measures
    assert measures.freq_peak_rad_s > 0.01
    assert measures.freq_final_rad_s < 1e-9


def test_collapse_and_refusal_are_outcomes(offline):
    runs = offline.experiments["literal-orbit"].runs
    assert runs["classical"].outcome.status == "loss of synchronism"
    assert runs["classical"].measures.freq_final_rad_s is None
    assert "no periodic orbit" in runs["approximate"].refused
    refusals = [run.refused for e in offline.experiments.values() for run in e.runs.values()]
    assert not any("--" in text for text in refusals if text)


def test_the_noise_follows_its_seed():
    setup = replace(SETUPS["noise"], duration=5)
    first, again, other = (setup.trial("classical", seed)[0].omega for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert np.abs(first - other).max() > 1e-6
