"""Fit exosystems to load, wind and solar, re-anchor them as data arrives, and store them."""

from typing import TYPE_CHECKING, Any

# Names imported as themselves are shared with the later stages. Only `__all__` is public.
from exogrid.identify._describe import describe, summarise as summarise
from exogrid.identify._export import export, state_names, to_arrays, to_control
from exogrid.identify._fit import fit
from exogrid.identify._model import (
    Hour as Hour,
    Instant as Instant,
    Model,
    load_model,
    model_schema,
    power_bases,
    to_per_unit,
)
from exogrid.identify._options import FitOptions
from exogrid.identify._predict import predict, predict_band
from exogrid.identify.correction._past import reach as reach
from exogrid.identify.exosystem._exosystem import (
    SIGNS as SIGNS,
    Block,
    Exosystem,
    Quantity as Quantity,
)
from exogrid.identify.exosystem._stability import check_stability
from exogrid.identify.exosystem._wind_orbit import (
    ENERGY_LIMIT as ENERGY_LIMIT,
    wind_energy as wind_energy,
)
from exogrid.identify.families._records import SeriesFit
from exogrid.identify.families._selection import FEWEST_HOURS as FEWEST_HOURS
from exogrid.identify.intrahour._hours import (
    at_step as at_step,
    hourly_means as hourly_means,
)
from exogrid.identify.observer._forecaster import (
    Forecaster as Forecaster,
    FreeRun as FreeRun,
    Observer as Observer,
)
from exogrid.identify.observer._observer import (
    observe,
    observe_each as observe_each,
    reanchor,
    resolve_level_gain as resolve_level_gain,
)

if TYPE_CHECKING:
    from exogrid.identify._estimators import SinusoidRegressor, WindOscillatorRegressor

__all__ = [
    "Block",
    "Exosystem",
    "FitOptions",
    "Model",
    "SeriesFit",
    "SinusoidRegressor",
    "WindOscillatorRegressor",
    "check_stability",
    "describe",
    "export",
    "fit",
    "load_model",
    "model_schema",
    "observe",
    "power_bases",
    "predict",
    "predict_band",
    "reanchor",
    "state_names",
    "to_arrays",
    "to_control",
    "to_per_unit",
]


def __getattr__(name: str) -> Any:
    """scikit-learn takes a second to import, and only the regressors need it."""
    if name in ("SinusoidRegressor", "WindOscillatorRegressor"):
        from exogrid.identify import _estimators

        return getattr(_estimators, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
