"""Mask the values that a meter or a filing got wrong."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import AwareDatetime

from exogrid._files import Record
from exogrid.ingest._tidy import QUANTITIES


class MaskedHour(Record):
    """One value that screening removed, and why."""

    time: AwareDatetime
    region: str
    quantity: str
    value_mw: float
    reason: str


@dataclass(frozen=True)
class Screened:
    """The rows given, with masked values NaN, and the list of those values."""

    data: pd.DataFrame
    masked: tuple[MaskedHour, ...]


def screen(data: pd.DataFrame, *, causal: bool = False) -> Screened:
    """Mask overflow values, and zeros and spikes in load, in a tidy table."""
    clean = data.copy()
    masked = []
    for quantity in QUANTITIES:
        values = data[f"{quantity}_mw"]
        reason = np.where(values.abs() > 2e6, "overflow", "")
        if quantity == "load":
            before = values.groupby(data["region"]).transform(lambda x: x.rolling(3).median())
            reason = np.where(~(values / before).fillna(1).between(0.6, 1.5), "spike", reason)
            reason = np.where(values <= 0, "zero", reason)
        clean.loc[reason != "", f"{quantity}_mw"] = np.nan
        masked += [
            MaskedHour(
                time=data["time"].iloc[row],
                region=data["region"].iloc[row],
                quantity=quantity,
                value_mw=values.iloc[row],
                reason=str(reason[row]),
            )
            for row in np.flatnonzero(reason != "")
        ]
    return Screened(clean, tuple(masked))
