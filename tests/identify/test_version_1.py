"""A synthetic model and its exports as version 1 wrote them. Never regenerate these files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from exogrid.identify import describe, export, load_model, predict, predict_band, reanchor
from exogrid.ingest import read_data
from tests.identify.exported import hourly_injection, read_arrays

FIXTURE = Path(__file__).parents[1] / "fixtures" / "v1" / "model"
EXPORTS = {"model.npz": False, "model-per-unit.mat": True}


@pytest.fixture(scope="module")
def stored():
    return load_model(FIXTURE / "model.json")


def test_the_model_opens_and_predicts_as_it_did(stored):
    assert [one.family for one in stored.series] == ["daily", "oscillator"]
    assert "SYNTHETIC" in describe(stored, full=True)
    columns = ["mean_mw", "lower_mw", "upper_mw"]
    wanted = pd.read_csv(FIXTURE / "prediction.csv")[columns]
    np.testing.assert_allclose(predict_band(stored, 6)[columns], wanted, atol=1e-3)


def test_its_filter_carries_on(stored):
    new, columns = read_data(FIXTURE / "new-hours.csv"), ["load_mw", "wind_mw"]
    moved = reanchor(stored, new, new["time"].max(), screen=False)
    wanted = pd.read_csv(FIXTURE / "reanchored.csv")[columns]
    np.testing.assert_allclose(predict(moved, 6)[columns], wanted, atol=1e-3)


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_the_stored_prediction(name):
    wanted = pd.read_csv(FIXTURE / "prediction.csv").query("quantity == 'net'")["mean_mw"]
    (found,) = hourly_injection(read_arrays(FIXTURE / name), 6)
    np.testing.assert_allclose(found, wanted, atol=0.01)


@pytest.mark.parametrize("name", EXPORTS)
def test_a_new_export_keeps_every_array(stored, tmp_path, name):
    export(stored, tmp_path / name, per_unit=EXPORTS[name])
    old, new = read_arrays(FIXTURE / name), read_arrays(tmp_path / name)
    for key in (key for key in old if not key.startswith("__")):
        np.testing.assert_array_equal(new[key], old[key], err_msg=key)
