import pandas as pd
import pytest

from exogrid.identify import fit
from exogrid.ingest import synthetic_sample

REGIONS = ["synthetic-CENT", "synthetic-CAR"]


@pytest.fixture(scope="session")
def sample():
    data = synthetic_sample(days=42, last_day="2020-09-08")
    return data[data["region"].isin(REGIONS)].reset_index(drop=True)


@pytest.fixture(scope="session")
def model(sample):
    return fit(sample, REGIONS, until=pd.Timestamp("2020-08-29", tz="UTC"), wind_model="sinusoid")


@pytest.fixture(scope="session")
def nonlinear_model(sample):
    return fit(sample, REGIONS, until="2020-08-29", wind_model="nonlinear")


@pytest.fixture(params=["model", "nonlinear_model"])
def either_model(request):
    return request.getfixturevalue(request.param)
