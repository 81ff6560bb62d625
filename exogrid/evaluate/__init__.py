"""Replay real data through a closed loop, bound the effect of mismatch, and backtest.

Names imported as themselves are shared with the later stages. Only `__all__` is public.
"""

from exogrid.core.simulation import Outcome
from exogrid.evaluate._evaluate import Evaluation, evaluate
from exogrid.evaluate._load_step import LoadStep, step
from exogrid.evaluate._options import (
    EvaluateOptions,
    check_figure_format as check_figure_format,
    fit_options_for as fit_options_for,
)
from exogrid.evaluate.backtest._backtest import Backtest, backtest
from exogrid.evaluate.bounds._certificate import Certificate, certificate
from exogrid.evaluate.bounds._gains import LinearGains, linear_gains
from exogrid.evaluate.bounds._hypotheses import IssRecord as IssRecord
from exogrid.evaluate.outlook._earlier import outlook_history as outlook_history
from exogrid.evaluate.outlook._outlook import outlook
from exogrid.evaluate.replay._truth import (
    LEAD_STEPS as LEAD_STEPS,
    require_coverage as require_coverage,
)
from exogrid.evaluate.replay.paper._replay import PaperReplay as PaperReplay
from exogrid.evaluate.replay.paper._scores import rms as rms, time_weights as time_weights
from exogrid.evaluate.replay.paper._simulate import Trajectory, run_loop as run_loop, simulate
from exogrid.evaluate.results._metrics import (
    Fluctuation,
    MonteCarlo,
    ReplayMetrics as ReplayMetrics,
)
from exogrid.evaluate.results._outlook import Outlook
from exogrid.evaluate.results._step_response import StepMetrics
from exogrid.evaluate.results._verdict import verdict as verdict
from exogrid.evaluate.studies._grid import GridMetrics
from exogrid.evaluate.studies._paper import Metrics

__all__ = [
    "Backtest",
    "Certificate",
    "EvaluateOptions",
    "Evaluation",
    "Fluctuation",
    "GridMetrics",
    "LinearGains",
    "LoadStep",
    "Metrics",
    "MonteCarlo",
    "Outcome",
    "Outlook",
    "StepMetrics",
    "Trajectory",
    "backtest",
    "certificate",
    "evaluate",
    "linear_gains",
    "outlook",
    "simulate",
    "step",
]
