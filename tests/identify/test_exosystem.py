import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import solve_ivp

from exogrid.core.errors import InputError
from exogrid.identify import Block, Exosystem, check_stability
from exogrid.identify.exosystem._wind_orbit import wind_orbit

SYSTEM = Exosystem(
    areas=("A", "B"),
    blocks=(
        Block(area="A", quantity="load", kind="constant", state=(5.0,)),
        Block(area="A", quantity="load", kind="sinusoid", state=(1.0, -2.0), rate=0.3),
        Block(area="B", quantity="wind", kind="wind", state=(1.5, 0.9), rate=-0.4, gain=3.0),
    ),
)


@pytest.mark.parametrize(("peak", "period"), [(1.2, 6.376644), (1.5, 7.202394), (1.64, 10.114484)])
def test_wind_period_matches_the_reference(peak, period):
    assert wind_orbit((peak, 1.0))[0] == pytest.approx(period, abs=1e-6)


def test_flow_and_its_means_agree_with_an_ode_solver():
    def field(_, x):
        return np.append(SYSTEM.vector_field(x[:5]), x[:5])

    t = np.arange(41.0)
    x = solve_ivp(field, (0, 40), [*SYSTEM.d0, *[0] * 5], "DOP853", t, rtol=1e-11, atol=1e-12).y.T
    np.testing.assert_allclose(SYSTEM.flow(t), x[:, :5], atol=1e-7)
    np.testing.assert_allclose(
        SYSTEM.flow(t[1:], mean_over=1), np.diff(x[:, 5:], axis=0), atol=1e-7
    )


@pytest.mark.parametrize("shape", [4, 7, (5, 5)])
def test_a_state_of_another_system_is_refused(shape):
    with pytest.raises(InputError, match=r"not \(5,\)"):
        SYSTEM.flow(1.0, np.ones(shape))
    with pytest.raises(InputError, match=r"not \(5,\)"):
        SYSTEM.at_state(np.ones(shape))


def test_gamma_subtracts_load_and_adds_wind():
    np.testing.assert_array_equal(SYSTEM.gamma, [[-1, -1, 0, 0, 0], [0, 0, 0, 3, 0]])


def test_an_open_orbit_is_refused():
    with pytest.raises(ValidationError, match="no closed orbit"):
        Block(area="A", quantity="wind", kind="wind", state=(1.66, 1.0), rate=1.0)


def test_assumption_3_holds_for_blocks():
    found = check_stability(SYSTEM)
    assert found.holds
    assert 0.1 < found.largest_wind_energy < 0.25


@pytest.mark.parametrize(
    "matrix",
    [[[0, 1], [0, 0]], [[0.01, -1], [1, 0.01]], [[-0.01, -1], [1, -0.01]]],
    ids=["ramp", "growing", "damped"],
)
def test_assumption_3_fails_where_points_do_not_recur(matrix):
    assert not check_stability(matrix).holds


@pytest.mark.parametrize("matrix", [[[0, 1]], [[np.nan]], []])
def test_only_a_finite_square_matrix_is_checked_for_stability(matrix):
    with pytest.raises(InputError, match="square"):
        check_stability(matrix)
