import json
import re
import tomllib
from pathlib import Path

import pytest

from exogrid import InputError, load_model
from exogrid.core.csv import csv_text
from exogrid.ingest import synthetic_sample
from exogrid.workflows.update import init_config
from exogrid.workflows.update._config import load_config

EXAMPLE = Path(__file__).parents[3] / "data" / "update.toml"


def test_init_then_update_from_another_folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "it's 100% ü.csv"
    sample = synthetic_sample(days=9).query("region == 'synthetic-FLA'")
    Path(name).write_text(csv_text(sample))
    assert cli("init", "site/config.toml", "--data", name).code == 0
    monkeypatch.chdir(tmp_path.parent)
    result = cli("update", tmp_path / "site/config.toml", "--now", "2020-09-01")
    status = json.loads(result.out)
    assert (result.code, status["outcome"]) == (0, "promoted")
    assert status["anchored_at"] == "2020-08-31T00:00:00Z"
    assert Path(status["model"]) == tmp_path / "site/registry/current/model.json"
    for page in ("status.html", "versions/v0001/report.html"):
        assert "Synthetic data" in (tmp_path / "site/registry" / page).read_text(encoding="utf-8")
    quiet = cli("update", tmp_path / "site/config.toml", "--now", "2020-09-02", "--quiet")
    assert (quiet.code, quiet.out, quiet.err) == (0, "", "")
    stopped = cli("update", tmp_path / "site/config.toml", "--now", "2020-09-04", "--quiet")
    assert (stopped.code, json.loads(stopped.out)["outcome"]) == (1, "late-data")


def test_the_generated_config_states_the_defaults(tmp_path):
    (tmp_path / "bare.toml").write_text('regions = "TEX, CENT"\ndata.max_delay = "3d"')
    generated = init_config(tmp_path / "config.toml", "tex,cent")
    assert load_config(generated).model_dump() == load_config(tmp_path / "bare.toml").model_dump()


def test_each_commented_key_works_once_uncommented(tmp_path):
    path = init_config(tmp_path / "config.toml")
    path.write_text(re.sub(r"(?m)^# (\w+ = |\[data)", r"\1", path.read_text(encoding="utf-8")))
    config = load_config(path)
    assert config.data.paths == (tmp_path / "my-data.csv",)
    assert (config.data.read.tz, config.refit.max_freq_mhz) == ("Europe/Berlin", 20)


def test_a_file_that_names_no_region_takes_the_name_asked_for(cli, tmp_path, plain_reports):
    sample = synthetic_sample(days=9).query("region == 'synthetic-FLA'")
    data, config = tmp_path / "meter.csv", tmp_path / "config.toml"
    data.write_text(csv_text(sample.drop(columns="region")))
    assert cli("init", config, "--data", data, "--regions", "A,B").code == 2
    assert cli("init", config, "--data", data, "--regions", "Island").code == 0
    status = json.loads(cli("update", config, "--now", "2020-09-01").out)
    assert status["outcome"] == "promoted"
    assert load_model(status["model"]).regions == ("Island",)


def test_init_keeps_the_reading_options(cli, new_site):
    path = new_site.folder / "other.toml"
    cli("init", path, "--data", new_site.folder / "data.csv", "--duplicates", "last")
    assert tomllib.loads(path.read_text(encoding="utf-8"))["data"]["read"] == {"duplicates": "last"}


@pytest.mark.parametrize("name", ["Typical-60", Path("typical-60")])
def test_init_takes_a_bundled_network_as_other_commands_do(tmp_path, name):
    config = load_config(init_config(tmp_path / "config.toml", network=name))
    assert config.network(config.regions).kind == "grid"


def test_a_site_can_be_moved_with_its_publishers(cli, new_site, monkeypatch):
    monkeypatch.chdir(new_site.folder)
    Path("mine.toml").write_text("publisher = []")
    assert cli("init", "other.toml", "--data", "data.csv", "--publishers", "mine.toml").code == 0
    assert 'publishers = "mine.toml"' in Path("other.toml").read_text(encoding="utf-8")


def test_init_never_overwrites_and_checks_regions(cli, new_site):
    before = new_site.config.read_bytes()
    assert cli("init", new_site.config).code == 2
    assert new_site.config.read_bytes() == before
    result = cli("init", new_site.folder / "other.toml", "--regions", "ERCOT")
    assert (result.code, "ERCO?" in result.err) == (2, True)
    assert not (new_site.folder / "other.toml").exists()


def test_the_example_loads():
    assert load_config(EXAMPLE).regions == ("TEX", "CENT")


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("regions", None, "required"),
        ("regions", [], "No region"),
        ("regions", ["A", "a"], "twice"),
        ("registry", 3, "path"),
        ("status_file", "registry/status.json", "outside"),
        ("status_file", "data.csv", "in use"),
        ("version", 2, "Upgrade"),
        ("window", "28d", "Did you mean fit.window?"),
        ("data.paths", [], "name a file"),
        ("data.source", "web", "'balance'"),
        ("data.api_key", "s3cr3t", "EIA_API_KEY"),
        ("data.read.time_colum", "t", "Did you mean data.read.time_column?"),
        ("data.read.tz", "Mars", "IANA"),
        ("fit.window", 28, "unit"),
        ("fit.window", "1d", "2d or more"),
        ("fit.wind_model", "gusty", "'nonlinear'"),
        ("design.controllers", ["pid"], "classical"),
        ("design.base_mw", [1, 2, 3], "each region"),
        ("refit.max_agee", "7d", "Did you mean refit.max_age?"),
        ("refit.drift_ratio", True, "number"),
        ("refit.drift_ratio", -1, "greater than 0"),
        ("refit.holdout", "1h", "12h"),
    ],
)
def test_a_mistake_names_its_key(new_site, key, value, remedy):
    new_site.configure({key: value})
    with pytest.raises(InputError) as caught:
        load_config(new_site.config)
    message = str(caught.value)
    assert f"{key}:" in message
    assert remedy in message
    assert "s3cr3t" not in message


@pytest.mark.parametrize("key", ["data.paths", "design.network", "regions"])
def test_a_mistake_that_shows_later_names_its_key_too(new_site, cli, key):
    new_site.configure({key: "nowhere"})
    result = cli("update", new_site.config, "--quiet")
    assert (result.code, json.loads(result.out)["outcome"]) == (2, "bad-input")
    assert result.err.startswith(f"Error: {key}: ")


def test_a_missing_config_still_gives_a_status(cli, tmp_path):
    result = cli("update", tmp_path / "config.toml", "--quiet")
    assert (result.code, json.loads(result.out)["outcome"]) == (2, "bad-input")


def test_an_own_controller_is_found_beside_the_config(tmp_path):
    (tmp_path / "mine.py").write_text("def hold(tick): return tick.dispatch_mw")
    design = 'design = {network = "typical-60", controllers = "dispatch, mine.py:hold"}'
    (tmp_path / "config.toml").write_text(f'regions = "TEX"\n{design}')
    found = load_config(tmp_path / "config.toml").design.controllers
    assert found == ("dispatch", str(tmp_path / "mine.py:hold"))
