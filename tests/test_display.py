"""Summaries and figures in a notebook, which calls `_repr_html_` and `_repr_png_`."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import exogrid
from exogrid.core.summary import number
from exogrid.evaluate import MonteCarlo, evaluate

NAME = "_<b>$x^$&"  # markup to a browser, bad maths to matplotlib, and hidden from its legends
REGIONS = [NAME, "synthetic-FLA"]


@pytest.fixture(scope="module")
def data(sample):
    return sample.assign(region=sample["region"].replace("synthetic-CAR", NAME))


@pytest.fixture(scope="module")
def results(data):
    fitting = {"window": "14d", "frequencies": "daily", "max_harmonics": 3}
    model = exogrid.fit(data, REGIONS, until="2020-08-28T22:00", **fitting)
    paper = exogrid.design(model, controllers="consensus,classical,yesterday")
    grid = exogrid.design(model, "typical-60", controllers="dispatch,classical")
    brief = {"hours": 4, "draws": MonteCarlo(draws=0), "outlook_level": None}
    return {
        "model": model,
        "paper design": paper,
        "grid design": grid,
        "paper replay": evaluate(model, data, paper, **brief),
        "grid replay": evaluate(model, data, grid, **brief),
        "backtest": exogrid.backtest(
            data,
            REGIONS,
            "2020-08-29",
            "2020-08-29",
            window=fitting.pop("window"),
            jobs=1,
            outlook_level=None,
            fit_options=fitting,
            design_options={"controllers": "consensus,classical"},
        ),
    }


def drawn(axes, label):
    return next(line for line in axes.lines if line.get_label().strip() == label).get_ydata()


@pytest.mark.parametrize(
    "kind", ["model", "paper design", "grid design", "paper replay", "grid replay", "backtest"]
)
def test_a_result_shows_itself_briefly_with_names_as_text_and_its_data_labelled(results, kind):
    result = results[kind]
    html, figure = result._repr_html_(), result.plot()
    assert "_&lt;b&gt;$x^$&amp;" in html
    assert "<b>" not in html
    assert "Synthetic data" in html
    assert "Synthetic data" in str(result)
    assert repr(result).endswith("(synthetic data)>")
    assert len(repr(result)) < 160
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert all("synthetic" in [text.get_text() for text in axes.texts] for axes in figure.axes)


def test_real_data_is_not_labelled_synthetic(results):
    model = results["model"].model_copy(update={"synthetic": False})
    assert "ynthetic data" not in model._repr_html_() + repr(model) + str(model)
    assert not any(axes.texts for axes in model.plot().axes)


def test_a_model_draws_its_prediction_and_the_data_by_the_clock(results, data):
    model = results["model"]
    axes = model.plot(data, hours=4).axes[0]
    predicted, real = exogrid.predict(model, 4), data[data["time"] > model.until]
    assert drawn(axes, "load") == pytest.approx(predicted[predicted.region == NAME].load_mw.values)
    assert axes.lines[1].get_ydata() == pytest.approx(real[real.region == NAME].load_mw.values[:4])
    shouted = model.plot(data.assign(region=data["region"].str.upper()), hours=4).axes[0]
    assert shouted.lines[1].get_ydata() == pytest.approx(axes.lines[1].get_ydata())
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert labels == ["22:00", "23:00", "29 Aug", "01:00", "02:00"]


def test_a_design_draws_what_its_regulators_do(results):
    paper, grid = results["paper design"], results["grid design"]
    end = paper.exosystem.flow([24 * paper.scale.seconds_per_hour])[0]
    figure = paper.plot()
    assert drawn(figure.axes[1], NAME)[-1] == pytest.approx(paper["classical"].v(end)[0])
    assert [text.get_text().strip() for text in figure.legends[0].texts] == REGIONS
    net_load = -grid.exosystem.gamma[0] @ grid.exosystem.d0
    assert drawn(grid.plot().axes[1], NAME)[0] == pytest.approx(net_load, rel=1e-3)


@pytest.mark.parametrize("kind", ["paper replay", "grid replay"])
def test_a_replay_shows_the_peak_that_it_scores(results, kind):
    metrics = results[kind].metrics
    peak = metrics.scoring.peak.shown(metrics.controllers["classical"])
    assert f">{number(peak)}<" in results[kind]._repr_html_()
    assert np.max(drawn(results[kind].plot().axes[0], "classical")) == pytest.approx(peak, rel=0.05)


def test_a_backtest_of_one_day_draws_that_day_alone(results):
    axes = results["backtest"].plot().axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["29 Aug"]


def test_a_load_step_shows_its_nadir():
    result = exogrid.step("elgerd", seconds=20)
    nadir = result.metrics.controllers["agc"].nadir_mhz
    assert f">{number(nadir)}<" in result._repr_html_()
    assert np.min(drawn(result.plot().axes[0], "agc")) == pytest.approx(nadir, rel=0.01)


def test_only_a_figure_imports_matplotlib_and_none_imports_pyplot(results):
    script = (
        "import pickle, sys, exogrid.evaluate\n"
        "model = pickle.load(sys.stdin.buffer)\n"
        "model._repr_html_()\n"
        "assert 'matplotlib' not in sys.modules\n"
        "model.plot()._repr_png_()\n"
        "assert 'matplotlib.pyplot' not in sys.modules\n"
    )
    subprocess.run([sys.executable, "-c", script], input=pickle.dumps(results["model"]), check=True)
