import json

import numpy as np
import pandas as pd
import pytest

import exogrid
from exogrid.control import GridLoop, Simulation, TypicalGrid, design, load_network
from exogrid.core.errors import InputError
from exogrid.core.signals import Signal
from exogrid.evaluate import MonteCarlo, Outcome, evaluate, verdict
from exogrid.evaluate.bounds._grid_gains import grid_gains
from exogrid.evaluate.replay.grid._replay import GridReplay
from exogrid.evaluate.replay.grid._standards import baal_minutes, cps1_percent, epsilon1

HOURS = 4
QUICK = {"draws": MonteCarlo(draws=0), "outlook_level": None}


@pytest.fixture(scope="module")
def typical(sample_model):
    return design(sample_model, "typical-60")


@pytest.fixture(scope="module")
def result(sample, sample_model, typical):
    options = {
        "hours": HOURS,
        "draws": MonteCarlo(draws=3),
        "max_freq_mhz": 50,
        "outlook_level": None,
    }
    return evaluate(sample_model, sample, typical, **options)


def net_load(data, model):
    table = data.assign(net=data.load_mw - data.wind_mw.fillna(0) - data.solar_mw.fillna(0))
    return table.pivot(index="time", columns="region", values="net")[list(model.regions)]


def test_the_files_have_the_agreed_keys_and_agree_with_each_other(result, tmp_path):
    page = result.save(tmp_path).read_text("utf-8")
    assert all(s in page for s in ("rules of thumb", "indicative", "perfect (oracle)", "Synthetic"))
    metrics = json.loads((tmp_path / "metrics.json").read_text("utf-8"))["controllers"]
    table = pd.read_csv(tmp_path / "trajectories.csv")
    assert ",".join(table) == (
        "controller,t_s,area,freq_hz,export_mw,ace_mw,generation_mw,base_point_mw,regulation_mw,"
        "injection_mw"
    )
    assert list(metrics) == ["droop", "agc", "dispatch", "classical", "approximate", "perfect"]
    assert set(np.diff(table.t_s.unique())) == {20} and table.t_s.max() == 3600 * HOURS
    for name, rows in table.groupby("controller"):
        own, first = metrics[name], rows[rows.t_s == 0]
        rms = (rows[["freq_hz", "ace_mw", "regulation_mw"]] ** 2).mean() ** 0.5 * [1000, 1, 1]
        keys = "freq_rms_mhz", "ace_rms_mw", "regulation_rms_mw"
        assert [own[key] for key in keys] == pytest.approx(list(rms), rel=0.02)
        assert 0.99999 < own["freq_peak_mhz"] / (1000 * rows.freq_hz.abs().max()) < 1.2
        assert rows.groupby("t_s").export_mw.sum().abs().max() < 1e-4
        assert (first.generation_mw + first.injection_mw - first.export_mw).abs().max() < 1e-3
        assert (first.export_mw.abs().max() > 1) == (name == "approximate")
        for area in result.design.network.areas:
            one = rows[(rows.area == area.name) & (rows.t_s < 3600 * HOURS)]
            means = one.groupby(one.t_s // 60)[["ace_mw", "freq_hz"]].mean()
            limit = epsilon1(result.design.network, area.name).mhz / 1000
            lost = 100 * (means.ace_mw / area.bias * means.freq_hz).mean() / limit**2
            assert 200 - own["cps1_percent"][area.name] == pytest.approx(lost, rel=0.05, abs=0.05)


def test_each_base_point_is_what_its_controller_says(result, sample, sample_model):
    runs, start = result.runs, sample_model.until
    means = net_load(sample, sample_model)[start - pd.Timedelta("1h") :].to_numpy()[: HOURS + 1]
    assert runs["dispatch"].base_point_mw[::180] == pytest.approx(means)
    assert runs["dispatch"].base_point_mw[90::180] == pytest.approx((means[1:] + means[:-1]) / 2)
    assert runs["perfect"].base_point_mw[::180] == pytest.approx(-runs["agc"].injection_mw[::180])
    assert not np.ptp(runs["agc"].base_point_mw, axis=0).any()
    assert not runs["droop"].regulation_mw.any()


@pytest.mark.parametrize("gap", [False, True])
def test_no_base_point_but_the_oracles_sees_the_future(sample, sample_model, typical, gap):
    cut = sample_model.until + pd.Timedelta("2h")
    data = sample.assign(load_mw=sample.load_mw.mask((sample.time == cut) & gap))
    changed = data.assign(load_mw=data.load_mw * np.where(data.time > cut, 1.03, 1))
    replays = [GridReplay.of(sample_model, typical, one, HOURS) for one in (data, changed)]
    for name in ("dispatch", "classical", "approximate", "perfect"):
        before, after = (replay.run(name).base_point_mw for replay in replays)
        same = np.abs(before - after).max(axis=1) < 1e-6
        assert same[: 3 * 180].all() == (name != "perfect") and not same.all()


def test_a_perfect_model_leaves_almost_nothing_and_the_error_grows_with_the_mismatch(result):
    for name in ("classical", "approximate"):
        own = result.metrics.controllers[name]
        ace = {point.scale: point.ace_rms_mw for point in own.sweep.curve}
        assert ace[0] < 0.05 * ace[1] and ace[2] == pytest.approx(2 * ace[1], rel=0.01)
        at_margin = result.study.replay.run(name, own.sweep.margin_to_limit)
        assert 1000 * at_margin.peak_hz == pytest.approx(50, rel=0.03)
        assert own.monte_carlo.ace_rms_mw.p05 < own.monte_carlo.ace_rms_mw.p95 < 2 * ace[1]


def test_only_regulators_are_judged(result):
    assert result.metrics.controllers["droop"].freq_peak_mhz > 50
    assert result.metrics.gate.passed
    (said,) = (one for one in verdict(result.metrics) if "would leave ±50 mHz" in one)
    margin = result.metrics.controllers["classical"].sweep.margin_to_limit
    assert float(said.split()[-5]) == pytest.approx(margin, rel=0.25)
    assert verdict(result.metrics)[1].startswith("The model helps: against dispatch")
    assert "classical has" in verdict(result.metrics)[1]
    assert "less area control error (ACE), " in verdict(result.metrics)[1]
    assert "perfect" not in " ".join(verdict(result.metrics))


def test_a_failed_regulator_comes_before_the_headline_and_a_failed_rival_after(result):
    metrics, lost = result.metrics, Outcome(status="loss of synchronism", time_s=60, where="a tie")
    failed = {
        name: metrics.controllers[name].model_copy(update={"outcome": lost})
        for name in ("droop", "approximate")
    }
    changes = {"controllers": metrics.controllers | failed, "gate": None}
    assert [one.split(":")[0] for one in verdict(metrics.model_copy(update=changes))[:3]] == [
        "The approximate controller failed",
        "The model helps",
        "The droop controller failed",
    ]


def test_the_verdict_says_when_the_model_does_not_help(sample, sample_model):
    """The data stands still while the model goes on with its daily cycle."""
    still = sample.copy()
    late = still.time >= sample_model.until - pd.Timedelta("1h")
    columns = ["load_mw", "wind_mw", "solar_mw"]
    still.loc[late, columns] = still[late].groupby("region")[columns].transform("first")
    still.loc[late, "load_mw"] += np.random.default_rng(0).normal(0, 20, late.sum())
    made = design(sample_model, "typical-60", controllers="dispatch,classical")
    found = evaluate(sample_model, still, made, hours=3, screen=False, **QUICK)
    assert verdict(found.metrics)[0].startswith("The model does not help: against dispatch")


def test_saturation_is_reported_with_its_time_and_noted_beside_the_gains(
    sample, sample_model, typical, result, tmp_path
):
    grid = typical.network.with_areas(ramp_mw_per_min=[5, None, None, None])
    made = design(sample_model, grid, controllers="classical", epsilon1_mhz=40)
    found = evaluate(sample_model, sample, made, hours=2, **QUICK).metrics
    (held,) = found.controllers["classical"].saturation
    assert (held.area, held.limit) == (grid.names[0], "ramp") and 60 < held.seconds <= 7200
    assert f"{held.area} saturated at its ramp limit" in " ".join(verdict(found))
    assert "add dispatch" in verdict(found)[-1]
    assert "active under classical" in found.linear_gains_note
    assert result.metrics.linear_gains_note is None
    assert {one.mhz for one in found.epsilon1.values()} == {40}


def test_a_controller_that_cannot_start_fails_alone(sample, sample_model, typical):
    lines = tuple(line.model_copy(update={"limit_mw": 500}) for line in typical.network.lines)
    grid = typical.network.model_copy(update={"lines": lines})
    made = design(sample_model, grid, controllers="classical,approximate")
    found = evaluate(sample_model, sample, made, hours=1, **QUICK).metrics
    outcome = found.controllers["approximate"].outcome
    assert (outcome.status, outcome.time_s) == ("loss of synchronism", 0)
    assert found.controllers["classical"].outcome.completed
    assert "knows no limit" in " ".join(verdict(found))


def test_noise_of_the_papers_plant_is_refused(sample, sample_model, typical):
    with pytest.raises(InputError, match="`noise_pu` belongs to the paper's plant"):
        evaluate(sample_model, sample, typical, hours=1, draws=MonteCarlo(noise_pu=0.1))


def test_the_standards_on_values_worked_by_hand():
    ace, f = np.array([-90.0, 36]), np.array([-0.018, -0.009])
    assert cps1_percent(ace, f, 2000, 0.018) == pytest.approx(100)
    # At −60 mHz and ε1 = 20 mHz, the limit is −60 MW.
    ace, f = np.array([-61, -61, -59, -61, -61, -61, 500, -61]), np.full(8, -0.06)
    assert (baal_minutes(ace, f, 1000, 0.02), baal_minutes(ace / 2, f, 1000, 0.02)) == (3, 0)
    known = [epsilon1(load_network("kundur"), area) for area in ("BPAT", "tex", "PJM", "Amprion")]
    assert [one.mhz for one in known] == [22.8, 30, 18, 18]
    assert [one.source for one in known] == ["Western", "ERCOT", "Eastern", "assumed"]


@pytest.mark.parametrize(
    "grid",
    [
        TypicalGrid(frequency_hz=60).sized("AB", [4000, 2000]).with_areas(ramp_mw_per_min=None),
        load_network("elgerd"),
    ],
)
def test_the_worst_mismatch_reaches_the_linear_gains_in_simulation(grid):
    """The worst input follows the sign of the response, backwards in time."""
    gains, dt = grid_gains(GridLoop(grid)).ace_mw, 0.1
    seconds = 1000 if grid.agc.cycle_s else 100

    def ace(w):
        terms = np.pad(w, ((0, 0), (0, 10 - w.shape[1]), (0, 0)))
        return Simulation(grid, Signal(terms, seconds), generation=0, sample_s=dt).finish().ace_mw

    steps = np.stack([ace(unit[None, None]) for unit in np.eye(2)], axis=2)
    reached = []
    for response in steps.swapaxes(0, 1):
        level = np.sign(np.diff(response, axis=0))[::-1]
        change = np.sign(response[1:] + response[:-1])[::-1] * dt
        ramps = np.stack([np.cumsum(change, axis=0) - change / 2, change / 2], axis=1)
        reached.append([np.abs(ace(w)).max() for w in (level[:, None], ramps)])
    ratios = np.max(reached, axis=0) / [gains.peak, gains.rate]
    assert (ratios > 0.85).all() and (ratios < 1.02).all()
    assert gains.peak / 2 < gains.h_infinity * 2 < 3 * gains.peak


@pytest.mark.parametrize("flag", [("--seconds-per-hour", 4), ("--base-mw", 1000)])
def test_the_command_line_refuses_the_papers_flags(cli, sample_model, tmp_path, flag):
    sample_model.save(tmp_path / "model.json")
    command = (
        "design",
        tmp_path / "model.json",
        "--network",
        "typical-60",
        "--out",
        tmp_path / "r",
    )
    refused = cli(*command, *flag)
    assert refused.code == 2 and flag[0] in refused.err
    assert "regulator equations, classical: holds" in cli(*command).out


def test_a_backtest_sizes_the_grid_for_each_fit(sample, tmp_path):
    regions = list(sample.region.unique()[:2])
    options = {"network": "typical-60", "controllers": "dispatch,classical,perfect"}
    fitting = {"window": "14d", "history": False}
    found = exogrid.backtest(
        sample,
        regions,
        "2020-08-28",
        "2020-08-29",
        tmp_path,
        jobs=1,
        window="14d",
        outlook_level=None,
        fit_options=fitting,
        design_options=options,
    )
    last = found.days[found.days.controller == "classical"].iloc[-1]
    model = exogrid.fit(sample, regions, until="2020-08-29", **fitting)
    replay = GridReplay.of(model, design(model, **options), sample, 24)
    alone = replay.score(replay.run("classical"))
    assert last.ace_rms_mw == pytest.approx(alone.ace_rms_mw)
    assert last[f"cps1_percent[{regions[0]}]"] == pytest.approx(alone.cps1_percent[regions[0]])
    assert found.verdict[0].startswith("The model helps over 2 days: against dispatch")
    assert found.summary.setup.seconds_per_hour == 3600
    assert "perfect (oracle)" in (tmp_path / "report.html").read_text("utf-8")
