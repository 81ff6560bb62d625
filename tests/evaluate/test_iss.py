"""The ISS statement against adversaries: the worst signs, at the edge of the class."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from exogrid.control import design, equilibrium
from exogrid.core.signals import Signal
from exogrid.evaluate import PaperReplay, run_loop
from exogrid.evaluate._options import ReplayOptions
from exogrid.evaluate.bounds._certificate import SmallGain
from exogrid.evaluate.bounds._envelope import MismatchAnalysis
from exogrid.evaluate.bounds._hypotheses import Drive, judge, supremum
from exogrid.evaluate.bounds._iss import IssStatement
from tests.reference import AMPLITUDES, loads

DESIGN = design(loads(AMPLITUDES), controllers="consensus,classical,classical+feedback")
LOOP, PLANT, CLASSICAL = DESIGN.loop, DESIGN.loop.plant, DESIGN["classical"]
STEP, STEPS, PIECES = 4.0, 15, 20
STATEMENT = IssStatement(SmallGain(LOOP), STEP, STEPS)
T = np.linspace(0, STEP * STEPS, STEPS * PIECES + 1)
FLOW = DESIGN.exosystem.flow(STEP * np.arange(STEPS))
TRUE = Signal.from_spectrum(DESIGN.tones.injection(FLOW), STEP, PIECES)
NOTHING = np.zeros((len(T) - 1, 4))
ON_THE_SOLUTION = LOOP.state - Drive(CLASSICAL, DESIGN.tones, FLOW, TRUE, LOOP.state).start_error


def drive(size, rates=NOTHING, kicks=0.0, offset=0.0):
    """w has these rates between samples, d is off by `kicks`, and x(0) by `offset`."""
    corners = size * np.vstack([np.zeros(4), np.cumsum(rates, axis=0) * T[1]])
    w = Signal.from_function(
        lambda t: np.column_stack([np.interp(t, T, area) for area in corners.T]), T[-1], len(T) - 1
    )
    states, start = FLOW + size * kicks, ON_THE_SOLUTION + size * offset
    return Drive(CLASSICAL, DESIGN.tones, states, TRUE + w, start)


def at_the_edge(**shape):
    """The share is proportional to the size, since each norm is."""
    share = STATEMENT.share(drive(0.01, **shape).inputs(STATEMENT))
    return drive(0.01 * 0.999 / share, **shape)


def replayed(one, controller=CLASSICAL):
    one = replace(one, controller=controller)
    v = Signal.from_spectrum(controller.spectrum(one.states), STEP, PIECES)
    run = run_loop(controller, one.injection, v, T, start=one.start)
    return judge(STATEMENT, one, run), run


def box_used(run):
    return np.max(np.abs((run.x - LOOP.state) @ STATEMENT.outputs[4:].T) / STATEMENT.box)


def worst_rates(row):
    """In each pattern, the sign of the response of output `row` to the rate, run backwards."""
    patterns = np.linalg.inv(STATEMENT.to_patterns)
    modes = (STATEMENT.outputs[row] @ LOOP.modes) * np.exp(np.outer(T[-1] - T[1:], LOOP.poles))
    signs = np.sign((modes @ LOOP.modes_inverse @ -STATEMENT.steady @ patterns).real)
    return signs @ patterns.T


@pytest.mark.parametrize("row", range(12))
@pytest.mark.parametrize("sign", [1, -1])
def test_it_survives_the_worst_rate_for_each_frequency_angle_and_voltage(row, sign):
    offset = 0.3 * np.random.default_rng(row).normal(size=PLANT.size)
    offset[PLANT.voltage] *= 0.02
    record, run = replayed(at_the_edge(rates=sign * worst_rates(row), offset=offset))
    assert record.applies
    assert record.held
    assert box_used(run) <= 1


def test_the_worst_rate_comes_close_to_the_bound():
    rates = worst_rates(0) @ STATEMENT.to_patterns.T * [1, 0, 0, 0]
    record, _ = replayed(drive(0.002, rates=rates @ np.linalg.inv(STATEMENT.to_patterns).T))
    assert 0.9 < record.peak_over_bound <= 1


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.floats(0.1, 3), st.sampled_from(["all", "jumps", "start"]))
def test_it_survives_square_waves_jumps_and_starts_off_the_manifold(seed, nu, kind):
    random = np.random.default_rng(seed)
    rates = np.sign(np.sin(nu * T[1:, None] + random.uniform(0, 2 * np.pi, 4)))
    kicks = random.choice([-1.0, 1.0], FLOW.shape)
    offset = random.normal(size=PLANT.size)
    offset[PLANT.voltage] *= 0.02
    shapes = {"all": {"rates": rates, "kicks": kicks}, "jumps": {"kicks": kicks}, "start": {}}
    record, run = replayed(at_the_edge(offset=offset, **shapes[kind]))
    assert record.applies
    assert record.held
    assert box_used(run) <= 1
    assert (record.gamma_rad_s < 1e-8) == (kind == "start")


def test_beta_fades_and_both_functions_vanish_with_their_inputs():
    record, _ = replayed(drive(0.0))
    assert record.bound_rad_s < 1e-8
    beta = STATEMENT.beta(np.full(PLANT.size, 1e-3), np.linspace(0, 2000, 50))
    assert np.all(np.diff(beta, axis=0) < 0)
    assert beta[-1].max() < 1e-10 * beta[0].max()


@pytest.mark.parametrize("factor", [-1, 0, 0.8])
def test_a_wrong_regulator_breaks_the_bound_and_fails_its_hypothesis(factor):
    gain = (factor * np.array(CLASSICAL.law.gain)).tolist()
    wrong = replace(CLASSICAL, law=CLASSICAL.law.model_copy(update={"gain": gain}))
    record, _ = replayed(drive(0.001, rates=worst_rates(0)), wrong)
    assert record.held is False
    assert [check.name for check in record.hypotheses if not check.passed] == [
        "regulator equations"
    ]


def test_each_other_hypothesis_can_fail():
    def failing(record):
        assert not record.applies
        return [check.name for check in record.hypotheses if not check.passed]

    outside, _ = replayed(drive(0.1, rates=worst_rates(4)))
    assert (failing(outside), outside.bound_rad_s) == (["inputs in the class"], None)
    stepped = TRUE.plus(1e-4 * (T[:-1, None] > 30))
    assert failing(replayed(replace(drive(0.0), injection=stepped))[0]) == ["continuous injection"]
    assert failing(replayed(drive(0.0), DESIGN["classical+feedback"])[0]) == ["regulator equations"]


@given(st.integers(0, 10_000))
def test_the_supremum_holds_between_samples(seed):
    signal = Signal(np.random.default_rng(seed).normal(size=(3, 10, 2)), 3.0)
    dense = np.abs(signal(np.linspace(0, 3, 3001)[:-1])).max(axis=0)
    assert np.all(dense <= supremum(signal, np.eye(2))[0])


@pytest.mark.parametrize(("observer", "hour_s"), [("hourly", 4), ("none", 4), ("hourly", 3600)])
def test_a_replay_keeps_the_bound_and_a_negated_gain_does_not(
    sample, sample_model, observer, hour_s
):
    right = design(sample_model, controllers="classical", seconds_per_hour=hour_s)
    law = right.laws["classical"]
    negated = law.model_copy(update={"gain": (-np.array(law.gain)).tolist()})
    found = []
    for one in (right, right.model_copy(update={"laws": {"classical": negated}})):
        replay = PaperReplay.of(sample_model, one, sample, 24, ReplayOptions(observer=observer))
        found.append(MismatchAnalysis(replay).iss(replay.run("classical")))
    assert (found[0].applies, found[0].held) == (True, True)
    assert found[1].bound_rad_s == found[0].bound_rad_s
    assert not found[1].applies
    if hour_s == 4:  # in true time the observer's jumps set the bound, and the peak
        assert found[1].held is False


def test_the_radius_applies_only_from_the_solution_and_without_jumps(sample, sample_model):
    assert drive(0.0).from_rest
    assert not replace(drive(0.0), start=equilibrium(PLANT, TRUE(0.0)[0])).from_rest
    assert not drive(0.01, kicks=np.arange(STEPS)[:, None]).from_rest
    large = design(sample_model, controllers="classical", base_mw=4e6)
    found = MismatchAnalysis(PaperReplay.of(sample_model, large, sample, 24)).certificate()
    assert found.mismatch_peak_pu < found.radius_pu
    assert not found.within_radius
