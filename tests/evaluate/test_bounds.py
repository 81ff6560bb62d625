import control
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.linalg import expm

from exogrid.control import design
from exogrid.core.signals import Signal
from exogrid.evaluate import PaperReplay, certificate, linear_gains
from exogrid.evaluate._options import ReplayOptions
from exogrid.evaluate.bounds._certificate import SmallGain
from exogrid.evaluate.bounds._envelope import MismatchAnalysis
from exogrid.evaluate.replay.paper._simulate import run_linear, run_loop
from tests.reference import AMPLITUDES, loads

DESIGN = design(loads(3 * AMPLITUDES), controllers="classical")
LOOP, PLANT = DESIGN.loop, DESIGN.loop.plant
GAINS, CERTIFICATE = linear_gains(LOOP), certificate(LOOP)
STEP, STEPS = 0.1, 1200
TIMES = STEP * np.arange(STEPS + 1)


def held(values):
    """One value for each step."""
    return Signal(np.pad(values[:, None], ((0, 0), (0, 9), (0, 0))), STEP * len(values))


def worst_input(c):
    """The sign of the impulse response to c x, run backwards."""
    response = control.impulse_response(control.ss(LOOP.a, LOOP.b_p, c, 0), TIMES).outputs
    return np.sign(response[0, :, 1:] + response[0, :, :-1]).T[::-1]


def test_gains_match_the_reference():
    assert GAINS.frequency.h_infinity == pytest.approx(0.641848, abs=1e-6)
    assert GAINS.frequency.peak == pytest.approx(1.5311, abs=2e-4)
    assert GAINS.frequency.rate == pytest.approx(5.7664, abs=2e-4)
    assert GAINS.decay_rate == pytest.approx(0.070928, abs=1e-6)


def test_dispatch_gains_agree_with_python_control():
    system, t = LOOP.to_control()[4:, 4:], np.linspace(0, 200, 20001)
    steps = np.asarray(control.step_response(system, t).outputs)
    response = control.frequency_response(system, np.linspace(0.01, 4, 2000)).complex
    largest = np.linalg.svd(np.moveaxis(response, 2, 0), compute_uv=False).max()
    peak = np.abs(np.diff(steps, prepend=0)).sum(axis=(1, 2)).max()
    rate = np.trapezoid(np.abs(steps), t).sum(axis=1).max()
    assert list(dict(GAINS.dispatch).values()) == pytest.approx([largest, peak, rate], rel=1e-3)


def test_the_worst_input_comes_within_two_percent_of_the_peak_gain():
    reached = []
    for area, row in enumerate(LOOP.c_e[:4]):
        w = held(worst_input(row))
        reached.append(run_linear(LOOP, w, w * 0, TIMES, np.zeros(19))[-1, PLANT.omega][area])
    assert 0.98 * GAINS.frequency.peak < max(reached) < 1.0001 * GAINS.frequency.peak


@given(st.floats(0, 80))
def test_the_transient_decays_as_stated(t):
    worst = np.abs(expm(LOOP.a * t)[PLANT.omega]).sum(axis=1).max()
    assert worst <= GAINS.transient_factor * np.exp(-GAINS.decay_rate * t)


@given(st.integers(0, 10_000), st.floats(1e-3, 0.5))
def test_the_remainder_bound_holds_on_the_box(seed, size):
    random, argument = np.random.default_rng(seed), SmallGain(LOOP)
    change = size * random.uniform(-1, 1, 7) * [1, 1, 1, 0.3, 0.3, 0.3, 0.3]
    box = np.abs(np.concatenate([PLANT.at_lines(change)[0], change[3:]]))
    flow, q = np.split(argument.remainder(box), 2)
    assert np.all(
        np.abs(LOOP.remainder(change)) <= np.r_[np.abs(PLANT.incidence) @ flow, q] + 1e-13
    )


def peak_under(mismatch):
    """The nonlinear loop under the classical regulator, from its solution x(d0)."""
    d0, regulator = DESIGN.exosystem.d0[None], DESIGN["classical"]
    spectra = (DESIGN.tones.injection(d0), regulator.spectrum(d0))
    injection, v = (Signal.from_spectrum(s, TIMES[-1], STEPS) for s in spectra)
    # A whole number of the load's 15 s periods, twice over, brings the loop onto x(d0).
    start = LOOP.state
    for _ in range(2):
        start = run_loop(regulator, injection, v, TIMES, start=start).x[-1]
    return np.abs(
        run_loop(regulator, injection + held(mismatch), v, TIMES, start=start).omega
    ).max()


@pytest.mark.parametrize("row", range(19 - 8))
@pytest.mark.parametrize("sign", [1, -1])
def test_the_certificate_survives_the_worst_input_for_each_angle_frequency_and_voltage(row, sign):
    mismatch = sign * CERTIFICATE.radius_pu * worst_input(np.eye(19)[row])
    assert peak_under(mismatch) <= CERTIFICATE.gain * CERTIFICATE.radius_pu


@given(st.integers(0, 10_000), st.floats(0.05, 1), st.floats(0.05, 3))
def test_the_certificate_survives_square_waves(seed, fraction, nu):
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, 4)
    size = fraction * CERTIFICATE.radius_pu
    assert (
        peak_under(size * np.sign(np.sin(nu * TIMES[1:, None] + phases))) <= CERTIFICATE.gain * size
    )


def test_the_certificate_is_not_empty_and_its_radius_matters():
    assert GAINS.frequency.peak < CERTIFICATE.gain < 2 * GAINS.frequency.peak
    assert CERTIFICATE.radius_pu > 0.01
    assert SmallGain(LOOP).frequency_bound(np.full(4, 1.1 * CERTIFICATE.radius_pu)) is None


@pytest.mark.parametrize(
    ("observer", "hour_s"), [("hourly", 4), ("none", 4), ("hourly", 3600), ("none", 0.5)]
)
def test_the_envelope_and_the_certified_bound_cover_the_replay(
    sample, sample_model, observer, hour_s
):
    regulators = design(sample_model, seconds_per_hour=hour_s)
    replay = PaperReplay.of(sample_model, regulators, sample, 24, ReplayOptions(observer=observer))
    analysis = MismatchAnalysis(replay)
    for name in ("approximate", "classical"):
        observed, envelope = np.abs(replay.run(name).omega), analysis.envelope(name)
        assert np.all(observed <= envelope)
        assert envelope.max() < 10 * observed.max()
    assert observed.max() <= analysis.certificate().certified_freq_rad_s


def test_a_planted_fault_is_named_as_the_cause(sample, sample_model, sample_design):
    data = sample.copy()
    late = (data["time"] > sample_model.until) & (data["region"] == "synthetic-CAR")
    data.loc[late, "solar_mw"] += 15000 * np.sin(np.arange(late.sum()) / 3) ** 2
    causes = MismatchAnalysis(
        PaperReplay.of(
            sample_model, sample_design, data, 24, ReplayOptions(observer="none", screen=False)
        )
    ).causes()
    assert (causes[0].region, causes[0].quantity) == ("synthetic-CAR", "solar")
    assert causes[0].share > 0.7
    assert sum(cause.share for cause in causes) == pytest.approx(1)
