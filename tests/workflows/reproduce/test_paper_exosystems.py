from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from exogrid.control import equilibrium, load_design
from exogrid.evaluate import simulate
from exogrid.ingest import read_data
from exogrid.workflows.reproduce import (
    _exosystems,
    _printed,
    printed_exosystem,
    scenario_1_exosystem,
)

SHIPPED = Path(__file__).parents[3] / "data" / "paper-scenario-3.regulators.json"
TABLE = [(-8.78, 0.23, 9.63), (-8.82, 0.24, 9.71), (-8.69, 0.25, 9.59), (-8.58, 0.21, 9.68)]


def output(exosystem, quantity, t):
    return exosystem.flow(t) @ exosystem.output(quantity).T


def test_the_printed_exosystem_gives_the_papers_formulas():
    t, sin = np.linspace(0, 900, 50), np.sin
    loads = [
        11.88 * sin(0.059 * t + 0.89) + 11.19 * sin(0.063 * t + 3.96) + 0.0375,
        0.814 * sin(0.032 * t + 1.27) + 0.262 * sin(0.121 * t + 3.56) + 0.05,
        0.968 * sin(0.016 * t + 1.75) + 0.211 * sin(0.134 * t + 3.28) + 0.0375,
        1.129 * sin(0.011 * t + 0.65) + 0.168 * sin(0.209 * t + 2.42) + 0.0125,
    ]
    wind = 0.19 * sin(0.007 * t + 1.22) + 0.071 * sin(0.117 * t + 1.26) + 0.05
    exosystem = printed_exosystem()
    np.testing.assert_allclose(exosystem.gamma @ exosystem.flow(t).T, wind - loads, atol=1e-12)


@pytest.mark.parametrize("area", range(4))
def test_literal_wind_solves_the_papers_equation(area):
    kappa, s, h = TABLE[area]

    def field(_, z):
        bracket = kappa * np.log(z) - kappa * h + s**2 / 2
        return [z[1] * bracket[1], -z[0] * bracket[0]]

    t, rest = np.linspace(0, 2, 30), _exosystems.WIND_REST[area]
    start = [(1.2 + 0.1 * area) * rest, rest]
    z1 = solve_ivp(field, (0, 2), start, "DOP853", t, rtol=1e-11).y[0]
    literal = output(_exosystems.literal_no_offset(), "wind", t)[:, area]
    scaled = output(scenario_1_exosystem(), "wind", t)[:, area]
    np.testing.assert_allclose(literal, z1, rtol=1e-7)
    np.testing.assert_allclose(scaled, 0.2 + 0.1 * (z1 / rest - 1), rtol=1e-7)


def test_literal_readings_keep_scenario_1s_level():
    swing = output(_exosystems.literal_same_swing(), "wind", 0)[0]
    np.testing.assert_allclose(swing, [0.22, 0.23, 0.24, 0.25], atol=1e-6)
    mean = _exosystems.literal_same_orbit().mean_injection
    np.testing.assert_allclose(mean, [-1.0, -0.5, -1.2, -0.6], atol=1e-8)


def test_the_shipped_regulators_hold_the_printed_exosystem_and_regulate_it():
    shipped, printed = load_design(SHIPPED), printed_exosystem()
    np.testing.assert_allclose(shipped.exosystem.d0, printed.d0, rtol=1e-12)
    np.testing.assert_array_equal(shipped.exosystem.matrix, printed.matrix)
    np.testing.assert_array_equal(shipped.exosystem.gamma, printed.gamma)
    start = equilibrium(shipped.loop.plant, printed.gamma @ printed.d0)
    run = simulate(shipped["classical"], 250, x0=start)
    assert run.outcome.completed
    assert np.abs(run.omega[run.t > 200]).max() < 1e-8


def test_least_squares_on_the_real_day_gives_the_printed_scale(real_data):
    data = read_data([real_data / "regions" / f"{r}.csv" for r in ("CAL", "CAR", "CENT", "FLA")])
    load = data.pivot(index="time", columns="region", values="load_mw")
    day = load.loc["2020-08-29T04:00Z":"2020-08-30T03:00Z"].to_numpy()

    def error(guess):
        seconds_per_hour, first_hour, gigawatts = guess
        t = seconds_per_hour * (np.arange(3, 27) + 0.5 - first_hour)
        return (_printed.printed_series("load", t) - day / (1000 * gigawatts)).ravel()

    seconds_per_hour, first_hour, gigawatts = least_squares(error, [2, 0, 50]).x
    assert seconds_per_hour == pytest.approx(_printed.SECONDS_PER_HOUR, abs=0.05)
    assert first_hour == pytest.approx(_printed.FIRST_HOUR, abs=0.5)
    assert 1000 * gigawatts == pytest.approx(_printed.BASE_MW, rel=0.025)
