"""Standard governor models, linearised, and the one governor that best stands for many."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from exogrid.core.aliases import Array

Response = Callable[[Any], Any]  # of the Laplace variable s, elementwise


class Governor(NamedTuple):
    """A turbine and its governor, which add −(response(s) + damping_mw) Δω, with Δω in p.u."""

    response: Response
    damping_mw: float = 0.0
    deadband: float = 0.0  # p.u. of speed, either side

    @property
    def droop_mw(self) -> float:
        return float(self.response(0.0))


class Lags(NamedTuple):
    """(1 + lead s) / ((1 + governor s)(1 + turbine s)), the shape of a grid's governor."""

    governor_s: float
    lead_s: float
    turbine_s: float

    def __call__(self, s: Any) -> Any:
        return (1 + self.lead_s * s) / ((1 + self.governor_s * s) * (1 + self.turbine_s * s))


# Each model gives its response and its damping in p.u. of its own rating, from the parameters of
# its block diagram and from its output, in the same unit.


def _tgov1(p: Any, output: float) -> tuple[Response, float]:
    return lambda s: Lags(p.T1, p.T2, p.T3)(s) / p.R, p.Dt


def _tg2(p: Any, output: float) -> tuple[Response, float]:
    return lambda s: Lags(0, p.T1, p.T2)(s) / p.R, 0


def _gast(p: Any, output: float) -> tuple[Response, float]:
    return lambda s: Lags(p.T1, 0, p.T2)(s) / p.R, p.Dt


def _ieeeg1(p: Any, output: float) -> tuple[Response, float]:
    stages = [(p.T4, p.K1 + p.K2), (p.T5, p.K3 + p.K4), (p.T6, p.K5 + p.K6), (p.T7, p.K7 + p.K8)]

    def response(s: Any) -> Any:
        steam, power = p.K * Lags(p.T3, p.T2, p.T1)(s), 0
        for lag, share in stages:
            steam = steam / (1 + lag * s)
            power = power + share * steam
        return power / sum(share for _, share in stages)

    return response, 0


def _ieesgo(p: Any, output: float) -> tuple[Response, float]:
    def response(s: Any) -> Any:
        reheated = p.K2 / (1 + p.T5 * s) * (1 - p.K3 + p.K3 / (1 + p.T6 * s))
        return p.K1 * Lags(p.T1, p.T2, p.T3)(s) / (1 + p.T4 * s) * (1 - p.K2 + reheated)

    return response, 0


def _hydro(p: Any, output: float, gate: Response, damping: float) -> tuple[Response, float]:
    """A rigid water column at rated head, about the flow that gives `output`."""
    useful = max(output, 0) / p.At
    flow = useful + p.qNL
    return (
        lambda s: p.At * gate(s) * (1 - useful * p.Tw * s) / (1 + flow * p.Tw * s / 2),
        damping * flow,
    )


def _hygov(p: Any, output: float) -> tuple[Response, float]:
    def gate(s: Any) -> Any:
        transient = p.r * p.Tr * s * (1 + p.Tf * s) / (1 + p.Tr * s)
        return 1 / ((p.R + transient) * (1 + p.Tg * s))

    return _hydro(p, output, gate, p.Dt)


def _hygov4(p: Any, output: float) -> tuple[Response, float]:
    def gate(s: Any) -> Any:
        return 1 / (p.Rperm + p.Rtemp * p.Tr * s / (1 + p.Tr * s) + p.Tg * s * (1 + p.Tp * s))

    return _hydro(p, output, gate, p.Dturb)


MODELS = {
    **dict.fromkeys(("TGOV1", "TGOV1N", "TGOV1DB", "TGOV1NDB"), _tgov1),
    **dict.fromkeys(("HYGOV", "HYGOVDB"), _hygov),
    "HYGOV4": _hygov4,
    "TG2": _tg2,
    "GAST": _gast,
    "IEEEG1": _ieeeg1,
    "IEESGO": _ieesgo,
}


def linearise(
    model: str, parameters: Mapping[str, Any], rating_mw: float, output_mw: float
) -> Governor | None:
    """One of `MODELS` at its output. None if its parameters give it no finite, positive droop."""
    band = (parameters.get("dbU", 0) - parameters.get("dbL", 0)) / 2
    try:
        with np.errstate(all="ignore"):
            response, damping = MODELS[model](SimpleNamespace(**parameters), output_mw / rating_mw)
            governor = Governor(lambda s: rating_mw * response(s), rating_mw * damping, band)
            return governor if 0 < governor.droop_mw < np.inf else None
    except ZeroDivisionError:
        return None


def fit_lags(s: Any, shape: Any, weight: Array, passive: bool) -> Lags:
    """The lags whose response at `s` is nearest to `shape`, in weighted least squares.

    The lead may be negative, as water makes it. Passive lags shift the phase by less than 90°,
    and so cannot feed a swing between areas.
    """
    from scipy.optimize import least_squares  # slow to import, and few commands need it

    def lags(x: Array) -> Lags:
        short, long = sorted(np.exp(x[:2]))
        least = short * long / (short + long) if passive else 0.0
        return Lags(short, least + x[2] * (long - least), long)

    def misfit(x: Array) -> Array:
        return (weight / np.linalg.norm(weight) * (lags(x)(s) - shape)).view(float)

    bounds = ([np.log(0.02)] * 2 + [0 if passive else -1], [np.log(10), np.log(100), 1])
    starts = ([np.log(short), np.log(long), 0.3] for short, long in ((0.1, 1), (0.5, 8), (2, 50)))
    fits = [least_squares(misfit, start, bounds=bounds, gtol=1e-12) for start in starts]
    return lags(min(fits, key=lambda fit: fit.cost).x)
