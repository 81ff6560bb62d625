import contextlib
import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from exogrid.cli import main
from exogrid.core.csv import csv_text
from exogrid.identify import load_model, predict
from exogrid.ingest import synthetic_sample

REGIONS = "synthetic-CAL,synthetic-FLA"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "sample.csv"
    path.write_text(csv_text(synthetic_sample(days=16)))
    return path


@pytest.fixture(scope="module")
def model(data):
    path = data.with_name("model.json")
    options = ["--until", "2020-08-29", "--window", "2w", "--wind-model", "nonlinear"]
    assert main(["fit", "--data", str(data), "--regions", REGIONS, *options, f"--out={path}"]) == 0
    return path


def test_fit_records_its_options_and_source(model):
    loaded = load_model(model)
    assert (loaded.window_hours, loaded.sources) == (336, ("sample.csv",))
    assert not loaded.exosystem.is_linear


def test_fit_keeps_standard_output_empty(cli, data, tmp_path):
    out = tmp_path / "new" / "m.json"
    done = cli("fit", "--data", data, "--regions", "synthetic-fla", "--window", "7d", "--out", out)
    assert (done.code, done.out) == (0, "")
    assert "synthetic data" in done.err
    assert load_model(out).regions == ("synthetic-FLA",)


def test_predict_prints_tidy_csv(cli, model):
    done = cli("predict", model, "--hours", 3)
    lines = done.out.splitlines()
    assert lines[0] == "time,region,load_mw,wind_mw,solar_mw"
    assert lines[1].startswith("2020-08-29T01:00:00Z,synthetic-CAL,")
    assert lines[-1].split(",")[3] == ""
    printed = pd.read_csv(io.StringIO(done.out)).iloc[:, 2:]
    np.testing.assert_allclose(printed, predict(load_model(model), 3).iloc[:, 2:], rtol=1e-9)


def test_predict_writes_a_band(cli, model, tmp_path):
    assert cli("predict", model, "--band", 0.9, "--out", tmp_path / "band.csv").code == 0
    band = pd.read_csv(tmp_path / "band.csv")
    assert set(band["quantity"]) == {"load", "wind", "solar", "net"}
    assert (band["lower_mw"] < band["upper_mw"]).all()


def test_predict_writes_the_format_that_the_name_says(cli, model, tmp_path):
    assert cli("predict", model, "--out", tmp_path / "day.parquet").code == 0
    pd.testing.assert_frame_equal(
        pd.read_parquet(tmp_path / "day.parquet"), predict(load_model(model))
    )
    refused = cli("predict", model, "--out", tmp_path / "day.xlsx")
    assert refused.code == 2 and "day.csv" in refused.err


def test_show_gives_equations_and_quality(cli, model):
    text = cli("show", model).out
    for part in (
        "SYNTHETIC",
        "cos(2πt/24 ",
        "S = diag(0, W(",
        "Γ = [-1 -1 0",
        "Assumption 3 holds",
    ):
        assert part in text
    for part in ("Validation RMSE", "Paper's form", "Log Ornstein-Uhlenbeck", "Ljung-Box"):
        assert part in text
    assert "synthetic-CAL_wind_osc1_2" in cli("show", model, "--full").out


@pytest.mark.parametrize("command", ["predict", "show", "export", "design"])
@pytest.mark.parametrize("state", [[float("nan")], [1e300], [], None])
def test_a_damaged_model_exits_2(cli, model, tmp_path, command, state):
    content = json.loads(model.read_bytes())
    content["exosystem"]["blocks"][0]["state"] = state
    (tmp_path / "model.json").write_text(json.dumps(content))
    out = ["--out", tmp_path / "out.npz"] if command != "show" else []
    done = cli(command, tmp_path / "model.json", *out)
    assert (done.code, done.out) == (2, "")
    assert "is damaged" in done.err


def test_predict_to_a_stream_that_takes_only_text(cli, model):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        assert cli("predict", model).code == 0
    assert stream.getvalue() == csv_text(predict(load_model(model)))


def test_a_base_implies_per_unit(cli, model, tmp_path):
    assert cli("export", model, "--out", tmp_path / "m.mat", "--base-mw", "100,200").code == 0
    file = loadmat(tmp_path / "m.mat", squeeze_me=True)
    assert (file["power_unit"], file["Gamma"][0, 0]) == ("p.u.", -0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit --data DATA --regions CAL --out OUT", "Unknown region 'CAL'"),
        ("fit --data DATA --until 2022-01-01 --out OUT", "no usable data"),
        ("fit --data DATA --window 1d --out OUT", "too short"),
        ("fit --data DATA --out DATA", "would overwrite the input"),
        ("predict DATA", "not valid JSON"),
        ("predict MODEL --hours 0", "whole number of hours"),
        ("show OUT", "Cannot read"),
        ("export MODEL --out OUT", ".mat or .npz"),
        ("export MODEL --out OUT --base-mw big", "--base-mw"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, data, model, tmp_path, arguments, cause):
    paths = {"DATA": data, "MODEL": model, "OUT": tmp_path / "out.json"}
    done = cli(*(paths.get(word, word) for word in arguments.split()))
    assert (done.code, done.out) == (2, "")
    assert cause in done.err
    assert not list(tmp_path.iterdir())
