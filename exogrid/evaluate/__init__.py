"""Replay real data through the nonlinear loop, bound the effect of mismatch, and backtest."""

from exogrid.evaluate._backtest import Backtest, backtest
from exogrid.evaluate._certificate import Certificate, certificate
from exogrid.evaluate._evaluate import Evaluation, evaluate
from exogrid.evaluate._gains import LinearGains, linear_gains
from exogrid.evaluate._metrics import Metrics
from exogrid.evaluate._monte_carlo import MonteCarlo
from exogrid.evaluate._simulate import Outcome, Trajectory, simulate

__all__ = [
    "Backtest",
    "Certificate",
    "Evaluation",
    "LinearGains",
    "Metrics",
    "MonteCarlo",
    "Outcome",
    "Trajectory",
    "backtest",
    "certificate",
    "evaluate",
    "linear_gains",
    "simulate",
]
