import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import exogrid
from exogrid.control import Agc, load_network

NETWORKS = Path(exogrid.__file__).parent / "control" / "networks"
KUNDUR = load_network("kundur")


@pytest.fixture
def command(cli, tmp_path, monkeypatch):
    """Run `step` on a bundled grid with some text replaced. Only one test draws the page."""

    def run(name, mw, seconds, controller, *edits):
        monkeypatch.setattr("exogrid.evaluate.report._step._overview", lambda *_: None)
        monkeypatch.setattr("exogrid.evaluate.report._page.Page.html", lambda *_: "")
        if edits:
            text = (NETWORKS / f"{name}.toml").read_text(encoding="utf-8")
            for old, new in edits:
                text = text.replace(old, new)
            (name := tmp_path / "grid.toml").write_text(text, encoding="utf-8")
        options = ("--mw", mw, "--seconds", seconds, "--controllers", controller)
        done = cli("step", "--network", name, "--area", 1, *options, "--out", tmp_path)
        assert done.code == 0, done.err
        metrics = json.loads((tmp_path / "metrics.json").read_text(encoding="utf-8"))
        table = pd.read_csv(tmp_path / "trajectories.csv").set_index(["area", "t_s"])
        return metrics["controllers"][controller], table

    return run


def test_elgerds_itae(command):
    assert command("elgerd", 100, 50, "agc")[0]["itae"] == pytest.approx(1.8379, rel=1e-3)
    found, _ = command("elgerd", 100, 50, "agc", ("-0.4207", "-0.2346"), ("0.2795", "0.2662"))
    assert found["itae"] == pytest.approx(2.7475, rel=1e-3)


def test_saadats_example(command):
    found, _ = command("saadat", 187.5, 60, "droop")
    first, second = found["areas"].values()
    assert found["settled_freq_mhz"] == pytest.approx(-300, rel=1e-5)
    last = first["final_generation_mw"], second["final_generation_mw"], first["final_export_mw"]
    assert last == pytest.approx((100, 80, -84.5), abs=0.01)
    assert found["rocof_hz_per_s"] == pytest.approx(-187.5 * 60 / 18_000)


def test_kundurs_centre_of_inertia(command):
    found, _ = command("kundur", 27.34, 10, "droop")
    assert found["nadir_mhz"] == pytest.approx(-54.57, abs=0.02)
    assert found["nadir_at_s"] == pytest.approx(2.92, abs=0.03)
    swing = max(mode["frequency_hz"] for mode in found["modes"])
    assert swing == pytest.approx(np.sqrt(2 * np.pi * 661.5 * sum(1 / KUNDUR.mass)) / 6.283, 0.02)


def test_kundur_with_a_deadband_and_a_ramp(command):
    edit = ("damping_mw_per_hz = 0", "damping_mw_per_hz = 25\ndeadband_hz = 0.017")
    found, table = command("kundur", 100, 300, "agc", edit)
    rows = table.loc[1].loc[[60, 120, 300]]
    assert found["areas"]["1"]["nadir_mhz"] == pytest.approx(-220.9, abs=0.1)
    assert 1e3 * rows["freq_hz"].to_numpy() == pytest.approx([-69.50, -44.76, 18.17], abs=0.05)
    assert rows["export_mw"].to_numpy() == pytest.approx([-42.27, -26.75, 5.09], abs=0.03)
    assert max(mode["frequency_hz"] for mode in found["modes"]) == pytest.approx(0.759, abs=0.002)
    assert found["saturation"][0]["limit"] == "ramp"
    assert found["settling_time_s"] is None


def test_the_files_and_the_page(cli, tmp_path):
    text = (NETWORKS / "elgerd.toml").read_text(encoding="utf-8").replace('"2"', '"=<b>$x$"')
    (tmp_path / "grid.toml").write_text(text, encoding="utf-8")
    done = cli("step", "--network", tmp_path / "grid.toml", "--seconds", 30, "--out", tmp_path)
    assert done.code == 0
    assert "more delay" in done.out
    table = pd.read_csv(tmp_path / "trajectories.csv")
    assert ",".join(table) == (
        "controller,t_s,area,freq_hz,export_mw,ace_mw,generation_mw,base_point_mw,regulation_mw,"
        "injection_mw"
    )
    assert list(table["controller"].unique()) == ["droop", "agc"]
    assert list(table["area"].unique()) == ["1", "'=<b>$x$"]
    assert table["t_s"].unique() == pytest.approx(np.arange(601) * 0.05)
    metrics = json.loads((tmp_path / "metrics.json").read_text(encoding="utf-8"))
    assert (metrics["format"], metrics["version"]) == ("exogrid-step", 1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 9
    assert "=&lt;b&gt;$x$" in page


def test_a_first_order_grid_settles_in_ln_50_time_constants():
    area = KUNDUR.with_areas(governor_s=0, lead_s=0, turbine_s=0).areas[:1]
    grid = KUNDUR.model_copy(update={"areas": area, "lines": ()})
    constant_s = grid.mass[0] / 600

    def droop(seconds, mw=60):
        return exogrid.step(grid, "1", mw, seconds, controllers="droop").metrics.controllers[
            "droop"
        ]

    assert droop(10).settling_time_s == pytest.approx(constant_s * np.log(50), abs=0.05)
    assert droop(10).modes[0].real_per_s == pytest.approx(-1 / constant_s)
    assert droop(1).settling_time_s is None
    assert droop(1).settled_freq_mhz == pytest.approx(-100)
    assert droop(10, -60).nadir_mhz == pytest.approx(100, rel=1e-4)
    assert (droop(10, 0).nadir_mhz, droop(10, 0).settling_time_s) == (0, 0)


def test_the_initial_rocof_is_the_slope_of_the_trace():
    result = exogrid.step("kundur", 2, seconds=1, controllers="droop")
    slope = result.runs["droop"].freq_hz[1] / 0.05
    areas = result.metrics.controllers["droop"].areas.values()
    assert [one.rocof_hz_per_s for one in areas] == pytest.approx(slope, abs=0.003)


def test_the_delay_margin_divides_decay_from_growth():
    grid = load_network("elgerd")
    margin = exogrid.step(grid, seconds=1).metrics.controllers["agc"].delay_margin_s
    for share, grows in ((0.9, False), (1.1, True)):
        late = grid.model_copy(update={"agc": Agc(cycle_s=0, delay_s=share * margin)})
        if grows:
            with pytest.raises(exogrid.InputError, match="unstable"):
                exogrid.step(late)
        else:
            swing = np.abs(exogrid.step(late, controllers="agc").runs["agc"].freq_hz)
            assert swing[-1000:].max() < 0.5 * swing[1000:2000].max()


def test_the_load_before_the_step_decides_the_headroom():
    grid = KUNDUR.with_areas(min_mw=500, max_mw=1500)
    free = exogrid.step(grid, seconds=20, controllers="droop").metrics
    assert free.load_mw == {"1": 1000, "2": 1000}
    assert not free.controllers["droop"].saturation
    full = exogrid.step(grid, seconds=20, controllers="droop", load_mw=[1500, 800])
    assert full.runs["droop"].generation_mw[:, 0].max() == 1500
    assert full.metrics.controllers["droop"].settled_freq_mhz == pytest.approx(-1e5 / 600, 1e-3)
    with pytest.raises(exogrid.InputError, match="Area 2 cannot start"):
        exogrid.step(grid, load_mw=[1500, 0])
    with pytest.raises(exogrid.InputError, match="one number"):
        exogrid.step(grid, load_mw="much")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--network", "paper"), "physical grid"),
        (("--network", "typical-60"), "sized from data"),
        (("--area", "3"), "Choose --area from 1, 2"),
        (("--mw", "nan"), "--mw"),
        (("--seconds", "0"), "--seconds"),
        (("--controllers", "classical"), "need data and a model"),
        (("--controllers", ","), "Choose from droop"),
        (("--load-mw", "1,2,3"), "each of 2 areas"),
        (("--load-mw", "x"), "--load-mw"),
    ],
)
def test_bad_input(cli, tmp_path, options, message):
    done = cli("step", "--network", "kundur", "--out", tmp_path / "out", *options)
    assert done.code == 2
    assert message in done.err
    assert not (tmp_path / "out").exists()
