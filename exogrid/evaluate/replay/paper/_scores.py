"""The numbers by which a run on the paper's plant is judged."""

import numpy as np

from exogrid.control import RIVALS
from exogrid.core.aliases import Array
from exogrid.core.simulation import to_mhz
from exogrid.evaluate.replay.paper._simulate import Trajectory
from exogrid.evaluate.results._scores import Measure, Scores, Scoring

_MHZ = to_mhz(1.0)
_PEAK = Measure(
    "freq_peak_rad_s",
    "peak deviation",
    "mHz",
    "the largest in any area",
    _MHZ,
    outlook="freq_outlook_rad_s",
)
SCORING = Scoring(
    measures=(
        Measure(
            "freq_rms_rad_s",
            "frequency error",
            "RMS, mHz",
            "the deviation ω/2π from nominal",
            _MHZ,
            "freq_rms",
        ),
        _PEAK,
        Measure(
            "dispatch_rms_pu",
            "dispatch error",
            "RMS, p.u.",
            "generation less its cheapest sharing",
            1,
            "dispatch_rms",
        ),
        Measure("excess_cost_percent", "excess cost", "%", "over the cheapest for the same total"),
        Measure("effort_rms_pu", "control effort", "RMS, p.u.", "the command less that sharing"),
        Measure("voltage_min_pu", "lowest voltage", "p.u."),
        Measure("voltage_max_pu", "highest voltage", "p.u."),
    ),
    peak=_PEAK,
    signals=(
        Measure(
            "omega", "frequency", "deviation, mHz", "A grey band is the widest envelope.", _MHZ
        ),
        Measure("dispatch_error", "dispatch error", "Pc − Pc_opt, p.u."),
        Measure("voltage", "voltage", "V, p.u."),
    ),
    controllers={
        "consensus": "Integral control in which areas agree on one marginal cost. No model.",
        "classical": "Each area cancels the change that the model predicts for it.",
        "approximate": "The predicted change is shared so as to trade frequency against cost.",
        "linearised": "The classical design, on the linearised plant and model.",
        "internal-model": "Feedback that is tuned to the model's frequencies.",
        "consensus+feedback": "Consensus, with tuned feedback of the frequency. No model.",
        "yesterday": "Yesterday's curve, shared out as by the approximate regulator. No model.",
        "yesterday+feedback": "Yesterday's curve and tuned frequency feedback. No model.",
        "classical+feedback": "The classical regulator, with frequency feedback.",
        "approximate+feedback": "The approximate regulator, with frequency feedback.",
    },
    baseline="consensus",
    featured="approximate",
    failure="loses synchronism or its voltage collapses",
    rivals=RIVALS,
)


class PaperScores(Scores):
    """RMS values are over areas and time."""

    freq_rms_rad_s: float
    freq_peak_rad_s: float
    dispatch_rms_pu: float
    excess_cost_percent: float | None = None  # None where the optimal cost is not positive
    effort_rms_pu: float  # of u − Pc_opt: how far the set-point strays from the dispatch
    voltage_min_pu: float
    voltage_max_pu: float


def score(run: Trajectory) -> PaperScores:
    """Excess cost is against the cheapest dispatch of the same total generation.

    Against Pc_opt itself, a controller that falls short of the load would look thrifty.
    """
    plant, weights = run.plant, time_weights(run.t)
    omega, generation, voltage = run.omega.copy(), run.generation.copy(), run.voltage.copy()
    optimal = plant.optimal_dispatch(run.injection)
    cheapest = float(weights @ plant.cost(plant.optimal_dispatch(-generation)))
    excess = max(float(weights @ plant.cost(generation)) - cheapest, 0.0)
    return PaperScores(
        outcome=run.outcome,
        freq_rms_rad_s=rms(weights, omega),
        freq_peak_rad_s=np.abs(omega).max(),
        dispatch_rms_pu=rms(weights, generation - optimal),
        excess_cost_percent=100 * excess / cheapest if cheapest > 0 else None,
        effort_rms_pu=rms(weights, run.control - optimal),
        voltage_min_pu=voltage.min(),
        voltage_max_pu=voltage.max(),
    )


def time_weights(t: Array) -> Array:
    """Each sample's share of a mean over time, by the trapezoid rule, since they may be uneven."""
    spans = np.convolve(np.diff(t), [1, 1]) if len(t) > 1 else np.ones(1)
    return spans / spans.sum()


def rms(weights: Array, values: Array) -> float:
    return float(np.mean(weights @ values**2) ** 0.5)
