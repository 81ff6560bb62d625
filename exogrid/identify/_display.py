"""A model's summary and its figure."""

from typing import TYPE_CHECKING

import pandas as pd

from exogrid.core.summary import Summary, number
from exogrid.core.times import HOUR, iso, step_text
from exogrid.identify._describe import what_was_used
from exogrid.identify._model import Model
from exogrid.identify._predict import predict_band
from exogrid.identify.intrahour._hours import at_step

if TYPE_CHECKING:
    from exogrid.core.plotting import Plot

_FAMILIES = {"daily": "daily harmonics", "free": "free sinusoids", "oscillator": "wind oscillator"}


def model_summary(model: Model) -> Summary:
    rows = [("region", "series", "form", "states", "mean, MW", "error, MW", "yesterday's, MW")]
    for one in model.series:
        states = sum(len(block.state) for block in model.blocks_of(one))
        sizes = one.mean_mw, one.validation_rmse_mw, one.validation.yesterday_rmse_mw
        mean, error, naive = map(number, sizes)
        form = _FAMILIES.get(one.family, one.family)
        rows.append((one.region, one.quantity, form, str(states), mean, error, naive))
    about = (
        f"An exosystem of {len(model.exosystem.d0)} states, fitted on {model.window_hours} hours "
        f"up to {iso(model.fitted_until)} at a step of {step_text(model.step)}. Beyond those it "
        f"uses {what_was_used(model)}. Faulty values left out: {len(model.masked)}."
    )
    note = (
        "The error is the RMS of day-ahead forecasts of held-out days. Yesterday's is that of "
        "repeating the day before. exogrid.describe(model) gives the equations."
    )
    return Summary([about], rows, text_columns=3, note=note)


def model_plot(model: Model, data: pd.DataFrame | None, hours: int) -> "Plot":
    from exogrid.core.plotting import QUANTITY_COLOURS, Plot, label_clock

    bands = predict_band(model, hours)
    if data is not None:
        spelt = {region.casefold(): region for region in model.regions}
        data = at_step(data, model.regions, model.step)
        data = data.assign(region=data["region"].str.casefold().map(spelt))
        data = data.dropna(subset="region").set_index(["region", "time"])
    plot = Plot(model.synthetic)
    for region in model.regions:
        with plot.panel(f"{region}: prediction", "", "MW") as axes:
            for quantity, colour in QUANTITY_COLOURS.items():
                band = bands[(bands["region"] == region) & (bands["quantity"] == quantity)]
                if band.empty:
                    continue
                t = (band["time"] - model.step / 2 - model.until) / HOUR
                axes.fill_between(t, band["lower_mw"], band["upper_mw"], fc=colour, alpha=0.15)
                axes.plot(t, band["mean_mw"], color=colour, label=quantity)
                if data is not None:
                    stamps = pd.MultiIndex.from_frame(band[["region", "time"]])
                    real = data[f"{quantity}_mw"].reindex(stamps)
                    axes.plot(t, real, "o", color=colour, ms=3 if len(t) <= 72 else 1)
            axes.fill_between([], [], fc="k", alpha=0.15, label="90% band")
            if data is not None:
                axes.plot([], [], "ko", ms=3, label="data")
            label_clock(axes, model.until, hours)
    return plot.arranged()
