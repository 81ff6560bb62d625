import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import exogrid
from exogrid.core.csv import csv_text

PAPER_DAY = ("--regions", "CAL,CAR,CENT,FLA", "--day", "2020-08-29", "--draws", "2")


@pytest.fixture(scope="module")
def files(tmp_path_factory, sample, sample_model):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "data.csv").write_text(csv_text(sample))
    sample_model.save(folder / "model.json")
    (folder / "damaged.json").write_bytes((folder / "model.json").read_bytes()[:900])
    return folder


def controllers(out):
    return json.loads((out / "metrics.json").read_text(encoding="utf-8"))["controllers"]


def test_the_demo_writes_every_file_and_labels_it_synthetic(cli, tmp_path):
    done = cli("demo", "--out", tmp_path)
    assert (done.code, "Synthetic data" in done.out) == (0, True)
    names = {
        "report.html",
        "model.json",
        "regulators.json",
        "metrics.json",
        "trajectories.csv",
        "synthetic-data.csv",
    }
    assert {path.name for path in tmp_path.iterdir()} == names | {"grid"}
    assert all("synthetic" in path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.*"))
    assert "against dispatch" in (tmp_path / "grid" / "report.html").read_text(encoding="utf-8")
    rows = pd.read_csv(tmp_path / "trajectories.csv")
    assert (
        ",".join(rows)
        == "controller,t_s,area,freq_rad_s,voltage_pu,generation_pu,injection_pu,model_injection_pu"
    )
    assert rows.groupby(["controller", "area"]).size().min() >= 20 * 24
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert controllers(tmp_path)["classical"]["bound_held"]


def test_the_papers_real_day(cli, real_data, tmp_path):
    assert cli("run", *PAPER_DAY, "--data", real_data / "regions", "--out", tmp_path).code == 0
    found = controllers(tmp_path)
    for name in ("classical", "approximate"):
        assert found[name]["freq_rms_rad_s"] < found["consensus"]["freq_rms_rad_s"] / 2
        assert found[name]["freq_peak_rad_s"] <= found[name]["freq_bound_rad_s"]
    assert min(found, key=lambda name: found[name]["dispatch_rms_pu"]) == "approximate"
    design = exogrid.load_design(tmp_path / "regulators.json")
    assert design.evidence["approximate"].pde_residual < 1e-3


def test_the_function_names_a_file_of_one_region_as_the_command_does(sample, tmp_path):
    one = sample[sample["region"] == "synthetic-FLA"].drop(columns="region")
    (path := tmp_path / "meter.csv").write_text(csv_text(one.tail(9 * 24)))
    quick = {"evaluate_options": {"draws": {"draws": 0}, "outlook_level": 0}, "hours": 1}
    assert exogrid.run(["Lab"], "2020-08-29", path, window="4d", **quick).model.regions == ("Lab",)


def test_a_local_day_follows_its_clock():
    data = exogrid.ingest.synthetic_sample(0, last_day="2020-11-03")
    options = {"draws": exogrid.evaluate.MonteCarlo(draws=0)}
    found = exogrid.run(
        "synthetic-CAR", "2020-11-01", data, tz="america/new_york", evaluate_options=options
    ).metrics
    assert (found.start, found.hours) == ("2020-11-01T04:00:00Z", 25)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"--regions": "synthetic-CAX"}, "Unknown region 'synthetic-CAX'. Did you mean"),
        ({"--day": "2031-01-01"}, "outside the data"),
        ({"--day": "1999-01-01"}, "outside the data"),
        ({"--day": "29/08/2020"}, "Cannot read day"),
        ({"--hours": "200000"}, "--hours from 1 to 100,000"),
        ({"--window": "3h"}, "window"),
        ({"--tz": "Mars/Olympus"}, "Unknown time zone"),
        ({"--observer": "daily"}, "--observer should be"),
        ({"--base-mw": "big"}, "--base-mw"),
        ({"--network": "absent.toml"}, "Cannot read absent.toml"),
        ({"--figures": "gif"}, "svg, pdf"),
        ({"--max-freq-mhz": "-1"}, "--max-freq-mhz should be greater than 0"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(cli, files, tmp_path, changed, cause):
    options = {
        "--regions": "synthetic-CAR",
        "--day": "2020-08-29",
        "--data": files / "data.csv",
    } | changed
    done = cli(
        "run", *[part for pair in options.items() for part in pair], "--out", tmp_path / "out"
    )
    assert (done.code, done.out) == (2, "")
    assert cause in done.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", ["design", "evaluate"])
def test_a_damaged_model_exits_2(cli, files, tmp_path, command):
    data = ["--data", files / "data.csv"] * (command == "evaluate")
    done = cli(command, files / "damaged.json", *data, "--out", tmp_path / "out")
    assert (done.code, "damaged.json is damaged" in done.err) == (2, True)


def test_design_does_not_replace_its_network(cli, files, tmp_path):
    text = next(Path(exogrid.__file__).parent.rglob("networks/paper.toml")).read_bytes()
    (network := tmp_path / "network.toml").write_bytes(text)
    done = cli("design", files / "model.json", "--network", network, "--out", network)
    assert (done.code, network.read_bytes()) == (2, text)
    assert "would replace the network" in done.err


def test_design_then_evaluate_with_a_gate(cli, files, tmp_path):
    stored = tmp_path / "regulators.json"
    designed = cli(
        "design",
        files / "model.json",
        "--controllers",
        "linearised,internal-model",
        "--out",
        stored,
    )
    assert designed.code == 0
    for condition in (
        "Assumption 1",
        "Assumption 2",
        "Assumption 3",
        "relative degree",
        "zeros",
        "Proposition 2",
    ):
        assert condition in designed.out
    arguments = [
        "evaluate",
        files / "model.json",
        "--data",
        files / "data.csv",
        "--regulators",
        stored,
    ]
    done = cli(
        *arguments, "--hours", "5", "--draws", "0", "--max-freq-mhz", "0.001", "--out", tmp_path
    )
    assert (done.code, "Fail" in done.out) == (3, True)
    assert list(controllers(tmp_path)) == ["linearised", "internal-model"]
    assert cli(*arguments, "--base-mw", "1", "--out", tmp_path).code == 2


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import exogrid.cli", {"numpy", "pandas", "pydantic"}),
        ("import exogrid.evaluate", {"matplotlib", "requests", "typer", "jinja2"}),
    ],
)
def test_imports_stay_in_their_layer(statement, unwanted):
    script = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not unwanted & set(loaded.stdout.split())
