import json

import control
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.linalg import solve_sylvester

from exogrid import InputError
from exogrid.control import CONTROLLERS, DesignOptions, design, load_design
from exogrid.control.designs._paper_checks import transmission_zeros
from exogrid.control.regulators._lattice import Lattice, strongest_terms
from exogrid.control.regulators._solution import pde_residual
from exogrid.core.signals import Spectrum
from exogrid.evaluate import simulate
from exogrid.identify import Block
from tests.reference import AMPLITUDES, loads, plant_rhs, scenario_one, steady_error


@pytest.fixture(scope="module")
def windy():
    return design(scenario_one(), controllers="all")


@pytest.mark.parametrize(
    ("times", "consensus", "classical", "start", "converged"),
    [(1, 0.101905, 0.316274, 0.0156018, 0.0156016), (4, 0.408888, 1.265097, 0.0739384, 0.0736214)],
)
def test_steady_errors_match_the_reference(times, consensus, classical, start, converged):
    result = design(loads(times * AMPLITUDES))
    measured = {name: steady_error(simulate(result[name], 390), 300) for name in result.laws}
    assert measured["consensus"] == pytest.approx(consensus, abs=5e-7)
    assert measured["classical"] == pytest.approx(classical, abs=5e-7)
    assert measured["approximate"] == pytest.approx(converged, rel=1e-3)
    history = np.sqrt(result.evidence["approximate"].penalty_history)
    assert history[0] == pytest.approx(start, abs=5e-8)
    assert np.all(np.diff(history) < 0)
    for name, found in result.evidence.items():
        assert found.penalty**0.5 == pytest.approx(measured[name], rel=1e-6)
        assert found.pde_residual < 1e-10


def test_six_times_the_amplitude_has_only_the_classical_orbit():
    with pytest.raises(InputError, match=r"no periodic orbit.*line 3-4.*`base_mw`"):
        design(loads(6 * AMPLITUDES))
    run = simulate(design(loads(6 * AMPLITUDES), controllers="classical")["classical"], 300)
    assert np.abs(run.omega[run.t > 250]).max() < 1e-8


def test_only_the_classical_regulator_converges_on_the_wind_oscillator(windy):
    runs = {name: simulate(windy[name], 260) for name in CONTROLLERS}
    late = {name: np.abs(run.omega[run.t > 200]).max() for name, run in runs.items()}
    assert late["classical"] < 1e-8
    assert late["consensus"] == pytest.approx(0.035, abs=1e-3)
    assert late["linearised"] == pytest.approx(0.2, abs=0.05)
    assert late["internal-model"] > 1e-5
    predicted = windy.evidence["approximate"].penalty ** 0.5
    assert steady_error(runs["approximate"], 140) == pytest.approx(predicted, rel=2e-3)
    assert windy.evidence["classical"].pde_residual < 1e-10
    assert windy.evidence["approximate"].pde_residual < 1e-6


@pytest.mark.parametrize("name", ["linearised", "internal-model"])
def test_the_comparisons_regulate_a_linear_exosystem(name):
    second = Block(area="2", quantity="solar", kind="sinusoid", rate=-0.9, state=(0.1, 0.05))
    run = simulate(design(loads(extra=[second]), controllers=name)[name], 900, sample_s=0.5)
    assert np.abs(run.omega[run.t > 850]).max() < 1e-8


def test_classical_gain_solves_the_sylvester_equation():
    exosystem = loads(means=[0, 0, 0, 0])
    result = design(exosystem, controllers="classical")
    plant, s = result.loop.plant, exosystem.matrix
    pc = -exosystem.gamma * s.any(axis=0)
    tau = plant.tau_delta[:, None]
    delta = solve_sylvester(plant.consensus / tau, s, pc / tau)
    expected = pc + plant.tau_c[:, None] * pc @ s - delta
    assert np.array(result.laws["classical"].gain) == pytest.approx(expected, abs=1e-12)


def test_the_residual_sees_a_wrong_solution():
    result = design(loads())
    nothing = Spectrum(np.zeros((1, 1)), np.zeros((1, 1, 19), dtype=complex))
    assert pde_residual(result["classical"], nothing) > 0.05


def test_few_terms_leave_a_residual_that_fails_the_check():
    result = design(loads(4 * AMPLITUDES), terms=2)
    assert [c.name for c in result.checks if c.required and not c.passed] == [
        "PDE residual, approximate"
    ]
    assert not result.passed


def test_the_tolerance_is_reached_only_when_variation_follows_the_cost_shares():
    shares = design(loads()).loop.plant.shares
    matched = design(loads(shares, phases=[1] * 4)).evidence["approximate"]
    assert (matched.stopped, matched.penalty < 1e-7) == ("tolerance", True)
    assert design(loads()).evidence["approximate"].stopped == "floor"


def test_no_small_change_of_the_approximate_law_lowers_the_measured_error():
    result = design(loads(4 * AMPLITUDES))
    law, random = result.laws["approximate"], np.random.default_rng(0)
    best = steady_error(simulate(result["approximate"], 240), 180)
    for _ in range(3):
        step = np.zeros_like(law.correction.real)
        step[:3] = random.normal(0, 3e-3, (3, 4))
        for sign in (1, -1):
            moved = law.correction.model_copy(update={"real": law.correction.real + sign * step})
            laws = {"approximate": law.model_copy(update={"correction": moved})}
            run = simulate(result.model_copy(update={"laws": laws})["approximate"], 240)
            assert steady_error(run, 180) > best


@pytest.mark.parametrize("name", ["classical", "approximate", "linearised"])
def test_v_is_a_function_of_the_state_alone(windy, name):
    t, exosystem = np.array([0.3, 7.1, 40.0]), windy.exosystem
    along_orbit = windy[name].spectrum(exosystem.d0[None]).at(t)[0]
    assert windy[name].v(exosystem.flow(t)) == pytest.approx(along_orbit, abs=1e-8)


def test_the_classical_law_holds_on_orbits_that_it_was_not_designed_for(windy):
    d = windy.exosystem.d0
    d[-2:], d[1:3] = (0.7, 1.3), (0.1, 0.4)
    moved = windy.model_copy(update={"exosystem": windy.exosystem.at_state(d)})
    fresh = type(moved).model_validate(moved.model_dump())
    run = simulate(fresh["classical"], 260)
    assert np.abs(run.omega[run.t > 240]).max() < 1e-8


def test_a_meshed_network_with_linear_costs_is_regulated():
    random = np.random.default_rng(1)
    result = design(
        loads(*random.uniform([[0.05], [0], [0.5]], [[0.2], [6], [0.9]], (3, 13))), "meshed"
    )
    run = simulate(result["classical"], 800)
    assert np.abs(run.omega[run.t > 780]).max() < 1e-8
    predicted = result.evidence["approximate"].penalty ** 0.5
    assert steady_error(simulate(result["approximate"], 660), 600) == pytest.approx(
        predicted, rel=1e-5
    )


def test_constant_injections_give_exact_dispatch():
    result = design(loads(np.zeros(4)))
    run = simulate(result["approximate"], 400, x0=result.loop.state * 1.05)
    assert np.abs(run.dispatch_error[-1]).max() < 1e-9


def test_zeros_agree_with_python_control_and_defeat_proposition_two():
    result = design(loads())
    theirs = control.zeros(result.loop.to_control(closed=False)[:4, :4])
    ours = transmission_zeros(result.loop)
    assert np.sort(ours.real) == pytest.approx(np.sort(theirs.real[np.abs(theirs) < 1e4]), abs=1e-6)
    failed = {check.name: check.value for check in result.checks if not check.passed}
    assert failed == {"Proposition 2": 3}
    assert result.passed


def test_a_saved_design_gives_the_same_control(windy, tmp_path):
    windy.save(tmp_path / "regulators.json")
    loaded = load_design(tmp_path / "regulators.json")
    x, d, plant = windy.loop.state * 1.1, windy.exosystem.flow(3.0)[0], windy.loop.plant
    eta = np.ones(len(windy.laws["internal-model"].feedback.a))
    for name in CONTROLLERS:
        assert np.array_equal(loaded[name](x, d, eta), windy[name](x, d, eta))
    assert np.array_equal(loaded["consensus"](x, d), x[plant.delta])
    rate = plant_rhs(loaded.network, x, loaded["classical"](x, d), loaded.exosystem.gamma @ d)
    assert rate[plant.generation] == pytest.approx(
        (x[plant.delta] + loaded["classical"].v(d) - x[plant.generation]) / plant.tau_c
    )


def test_a_damaged_design_is_refused(windy, tmp_path):
    content = windy.model_dump(mode="json")
    content["laws"]["classical"]["gain"][0].pop()
    (tmp_path / "regulators.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"damaged.*classical law.*exogrid design"):
        load_design(tmp_path / "regulators.json")


def test_wrong_arguments_are_named(windy):
    with pytest.raises(InputError, match="d must hold"):
        windy["classical"](windy.loop.state, [1.0])
    with pytest.raises(InputError, match="Pass eta"):
        windy["internal-model"](windy.loop.state, windy.exosystem.d0)
    with pytest.raises(InputError, match="Unknown controller 'pid'"):
        design(loads(), controllers="pid")


def test_controllers_are_named_as_on_a_grid():
    def named(controllers):
        return DesignOptions(controllers=controllers).controllers_on("paper")

    assert named("yesterday, all,") == [*CONTROLLERS, "yesterday"]
    with pytest.raises(InputError, match=r"No controller is named\. Choose from consensus"):
        named([])
    for collection in ({"classical": 1}.keys(), np.array(["classical"])):
        assert named(collection) == ["classical"]


def test_a_feedback_gain_of_zero_is_checked_as_one():
    result = design(loads(), controllers="consensus+feedback", feedback_gain=0)
    assert "a feedback gain of 0 " in result.checks[-1].detail


@given(st.integers(1, 9), st.integers(2, 60), st.integers(0, 1000))
def test_the_lattice_keeps_every_term_apart(tones, most, seed):
    random = np.random.default_rng(seed)
    terms = strongest_terms(np.eye(tones, dtype=np.int64), random.uniform(0.05, 0.6, tones), most)
    amplitude = random.normal(size=(len(terms), 2)) + 1j * random.normal(size=(len(terms), 2))
    amplitude[0] = amplitude[0].real
    lattice = Lattice(terms)
    samples = lattice.samples(amplitude)
    assert lattice.amplitudes(samples) == pytest.approx(amplitude, abs=1e-12)
    assert samples[0] == pytest.approx(amplitude.sum(axis=0).real)


def test_every_check_says_what_it_asks_before_its_numbers(windy):
    for check in windy.checks:
        asked = check.explanation.removesuffix(check.detail)
        assert "must" in asked, check.name
    assert "The loop must be stable" in str(windy)


def test_checks_measure_the_papers_conditions(windy):
    found = {check.name: check.value for check in design(loads()).checks}
    assert found["Assumption 2"] == pytest.approx(0.060634, abs=5e-7)
    assert found["relative degree"] == pytest.approx(1 / (5.23 * 8.9))  # the least 1/(τp τc)
    assert found["zeros of u → ω"] == pytest.approx(2 * np.pi / 15)
    energy = next(check.value for check in windy.checks if check.name == "Assumption 3")
    assert energy == pytest.approx(1.5**2 * (2 * np.log(1.5) - 1) / 4 + 0.25)
